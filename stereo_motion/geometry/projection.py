"""Where a ray meets the image plane, for each lens model, in focal lengths from the centre."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from stereo_motion.arrays import Array

_NO_MOTION = (np.zeros(3), np.zeros(3))


class Model(NamedTuple):
    """How many coefficients a model may have, and its projection of rays (N, 3)."""

    counts: tuple[int, ...]
    project: Callable[[Array, Sequence[float]], Array]


def _pinhole(rays: Array, coefficients: Sequence[float]) -> Array:
    distortion = np.array(coefficients or (0, 0, 0, 0), dtype=float)
    return cv2.projectPoints(rays[:, None], *_NO_MOTION, np.eye(3), distortion)[0][:, 0]


def _fisheye(rays: Array, coefficients: Sequence[float]) -> Array:
    distortion = np.array(coefficients, dtype=float)
    return cv2.fisheye.projectPoints(rays[:, None], *_NO_MOTION, np.eye(3), distortion)[0][:, 0]


def _behind_sphere(rays: Array, xi: float) -> Array:
    """The rays' points on the unit sphere, seen from `xi` behind its centre."""
    return rays / np.linalg.norm(rays, axis=1, keepdims=True) + (0, 0, xi)


def _unified(rays: Array, coefficients: Sequence[float]) -> Array:
    # Written out, as OpenCV would also compute a Jacobian for every pixel of a map.
    xi, k1, k2, p1, p2 = coefficients
    shifted = _behind_sphere(rays, xi)
    plane = shifted[:, :2] / shifted[:, 2:]
    squared = (plane**2).sum(axis=1, keepdims=True)
    tangential = np.array([p2, p1])
    scale = 1 + k1 * squared + k2 * squared**2 + 2 * plane @ tangential[:, None]
    return scale * plane + squared * tangential


def _extended_unified(rays: Array, coefficients: Sequence[float]) -> Array:
    alpha, beta = coefficients
    distance = np.sqrt(rays**2 @ (beta, beta, 1))
    return rays[:, :2] / (alpha * distance + (1 - alpha) * rays[:, 2])[:, None]


def _double_sphere(rays: Array, coefficients: Sequence[float]) -> Array:
    xi, alpha = coefficients
    return _extended_unified(_behind_sphere(rays, xi), (alpha, 1))


OPENCV_MODELS = {"pinhole": Model((0, 4, 5, 8, 12, 14), _pinhole), "fisheye": Model((4,), _fisheye)}
SPHERE_MODELS = {
    "unified": Model((5,), _unified),
    "extended_unified": Model((2,), _extended_unified),
    "double_sphere": Model((2,), _double_sphere),
}
MODELS = OPENCV_MODELS | SPHERE_MODELS


def sphere_terms(model: str, coefficients: Sequence[float]) -> tuple[float, ...]:
    """(xi, alpha, beta), with a pinhole's values for those that a model lacks."""
    return {
        "unified": (*coefficients[:1], 0, 1),
        "extended_unified": (0, *coefficients),
        "double_sphere": (*coefficients, 1),
    }.get(model, (0, 0, 1))
