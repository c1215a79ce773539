"""Polish the camera's motion on the static points, over all the frames that saw them.

Each point carries a Kalman filter on its (u, v, disparity), which sums up its earlier sightings.
Reprojecting those instead of the last sighting does the work of a sliding window at the price of
two frames: depth sharpens with age, and a camera at rest is held by the same points for good.
"""

from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters import kalman
from stereo_motion.geometry import StereoCamera, se3
from stereo_motion.stereo.vectors import projection_jacobian, twist_jacobian, whitener

_KERNEL = 6.0  # Cauchy, on the squared residual
_SLIDE = 0.5  # share of a sighting's variance by which a point may wander in a frame
_SLIDE_FLOW = 3.0  # px of image motion at which it does so in full


@dataclass(frozen=True, eq=False)
class Polished:
    """The static world's motion, and the landmarks moved on to this frame."""

    motion: Array
    covariance: Array  # of a small twist applied after `motion`
    offset_information: float  # what this frame says of an error in the disparity offset,
    offset_evidence: float  # in information form
    pixels: Array
    pixel_covariance: Array


def polish(
    camera: StereoCamera,
    landmarks: tuple[Array, Array],
    sightings: tuple[Array, Array],
    motion: Array,
    prior: tuple[Array, Array],
) -> Polished:
    """Robust Gauss-Newton from `motion`, which is near. `prior` is (a motion, its covariance).

    Landmarks and sightings are (pixels, covariances).
    """
    pixels = landmarks[0].copy()
    pixels[:, 2] = np.copysign(np.maximum(np.abs(pixels[:, 2]), 1e-3), pixels[:, 2])
    points = se3.apply(motion, camera.triangulate(pixels))
    predicted = camera.project(points)
    to_pixels = projection_jacobian(camera, points)
    carried = to_pixels @ motion[:3, :3].copy() @ camera.triangulation_jacobian(pixels)
    flow = np.hypot(*(predicted - pixels)[:, :2].T)
    slide = _SLIDE * np.minimum(flow / _SLIDE_FLOW, 1) + 1e-3
    expected = kalman.sandwich(carried, landmarks[1]) + slide[:, None, None] * sightings[1]
    white = whitener(expected + sightings[1])

    system = np.empty((len(points), 3, 8))
    system[:, :, :6] = to_pixels @ twist_jacobian(points)
    system[:, :, 6] = carried[:, :, 2] - (0, 0, 1)
    system[:, :, 7] = sightings[0] - predicted
    system = (white @ system).reshape(-1, 8)
    prior_information = np.linalg.inv(prior[1])
    prior_evidence = prior_information @ se3.log(prior[0] @ se3.invert(motion))
    step = np.zeros(6)
    for _ in range(4):
        residual = (system @ np.r_[-step, 0, 1]).reshape(-1, 3)
        weights = 1 / (1 + np.einsum("ni,ni->n", residual, residual) / _KERNEL)
        square = (system.T * np.repeat(weights, 3)) @ system
        covariance = np.linalg.inv(square[:6, :6] + prior_information)
        step = covariance @ (square[:6, 7] + prior_evidence)
    offset_information, offset_evidence = (
        square[6, 6:] - square[6, :6] @ covariance @ square[:6, 6:]
    )

    # x = z - R S^-1 (z - predicted) and P = R - R S^-1 R, with S^-1 = white^T white.
    gain = sightings[1] @ kalman.transposed(white)
    residual = (system @ np.r_[-step, 0, 1]).reshape(-1, 3)
    return Polished(
        se3.exp(step) @ motion,
        covariance,
        float(offset_information),
        float(offset_evidence),
        sightings[0] - kalman.times(gain, residual),
        sightings[1] - gain @ kalman.transposed(gain),
    )
