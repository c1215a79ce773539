"""Closed outlines: an ellipse or a spline, as a centre and a few control vectors."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.filters.contours.likelihoods import EdgeImage, edge_log_likelihood

_ELLIPSE_POINTS = 32
_POINTS_A_SPAN = 4
_INNER_RINGS = np.array([0.2, 0.45, 0.65, 0.85])
_TILT_COST = 4  # log likelihood, times the tilt squared: with no edges, the upright ellipse wins


@dataclass(frozen=True, eq=False)
class Contour:
    """The points `centre + basis @ controls`. Make one with `ellipse`, `in_box` or `spline`.

    An ellipse's two controls are conjugate semi-axes. Unlike two lengths and an angle, they can
    be averaged, even for a circle.
    """

    centre: Array
    controls: Array
    basis: Array

    @classmethod
    def ellipse(cls, centre: ArrayLike, semi_axes: ArrayLike, angle: float = 0.0) -> "Contour":
        """The first axis is turned by `angle` radians from x towards y."""
        lengths = _pairs([semi_axes], "the semi-axes")[0]
        if lengths.min() <= 0 or not np.isfinite(angle):
            raise InputError("an ellipse needs positive semi-axes and a finite angle")
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        around = np.linspace(0, 2 * np.pi, _ELLIPSE_POINTS, endpoint=False)
        basis = np.c_[np.cos(around), np.sin(around)]
        return cls(_pairs([centre], "the centre")[0], lengths[:, None] * turn, basis)

    @classmethod
    def in_box(cls, box: ArrayLike, image: Array) -> "Contour":
        """Of the ellipses that touch a box (left, top, width, height), the one on most edges."""
        corner, size = _pairs(np.reshape(box, (-1, 2)) if np.size(box) == 4 else [], "a box")
        upright = cls.ellipse(corner + size / 2 - 0.5, size / 2)
        tilts = np.linspace(-0.9, 0.9, 37)
        controls = np.tile(upright.controls, (len(tilts), 1, 1))
        controls[:, :, 1] = np.c_[tilts, np.sqrt(1 - tilts**2)] * size[1] / 2
        outlines = upright.outline(upright.centre, controls)
        scores = edge_log_likelihood(EdgeImage(image), *outlines, sigma=2.0) - _TILT_COST * tilts**2
        return cls(upright.centre, controls[scores.argmax()], upright.basis)

    @classmethod
    def spline(cls, points: ArrayLike) -> "Contour":
        """The closed cubic spline through points (M, 2), which move each on their own."""
        knots = _pairs(points, "a spline's points")
        count = len(knots)
        if count < 4 or np.linalg.matrix_rank(knots - knots[0]) < 2:
            raise InputError("a spline needs at least four points, and not all on one line")
        along = np.arange(count * _POINTS_A_SPAN)[:, None] / _POINTS_A_SPAN
        distance = np.abs((along - np.arange(count) + count / 2) % count - count / 2)
        b_spline = ((2 - distance).clip(0) ** 3 - 4 * (1 - distance).clip(0) ** 3) / 6
        basis = b_spline @ np.linalg.inv(b_spline[::_POINTS_A_SPAN])
        return cls(knots.mean(0), knots - knots.mean(0), basis)

    @property
    def points(self) -> Array:
        """Points along the outline, (K, 2)."""
        return self.centre + self.basis @ self.controls

    def outline(self, centres: Array, controls: Array) -> tuple[Array, Array]:
        """Points and unit normals (..., K, 2) for other centres (..., 2) and controls."""
        tangents = (np.roll(self.basis, -1, 0) - np.roll(self.basis, 1, 0)) @ controls
        lengths = np.maximum(np.hypot(tangents[..., :1], tangents[..., 1:]), 1e-12)
        normals = tangents[..., ::-1] * [1, -1] / lengths
        points = centres[..., None, :] + self.basis @ controls
        return points, np.broadcast_to(normals, points.shape)

    def inside(self, centres: Array, controls: Array) -> Array:
        """Points on rings within the outline, for a template."""
        rings = np.concatenate([ring * self.basis[::2] for ring in _INNER_RINGS])
        return centres[..., None, :] + rings @ controls


def _pairs(values: object, name: str) -> Array:
    try:
        pairs = np.array(values, float)
    except (TypeError, ValueError):
        pairs = np.zeros(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not np.all(np.abs(pairs) < 1e6):
        raise InputError(f"{name} must be finite (x, y) pairs, in pixels")
    return pairs
