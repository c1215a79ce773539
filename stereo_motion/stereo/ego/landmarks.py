"""Polish the camera's motion on the static points, over all the frames that saw them.

Each point carries a Kalman filter on its (u, v, disparity), which sums up its earlier sightings.
Reprojecting those instead of the last sighting does the work of a sliding window at the price of
two frames: depth sharpens with age, and a camera at rest is held by the same points for good.

With the landmark (l, L) carried into this frame as (p, A L A^T), and the sighting (z, R):

    S = A L A^T + (1 + slide) R      r = z - p - J step
    l' = z - R S^-1 r                L' = R - R S^-1 R

The step, a small twist with Jacobian J, minimises the Cauchy loss of r^T S^-1 r over all points.
"""

from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters import kalman
from stereo_motion.geometry import StereoCamera, se3
from stereo_motion.stereo.filtering.points import restart_landmarks
from stereo_motion.stereo.filtering.twists import Gaussian
from stereo_motion.stereo.filtering.vectors import projection_jacobian, twist_jacobian, whitener
from stereo_motion.stereo.rig.offset import DisparityOffset
from stereo_motion.stereo.rig.relief import is_too_flat

_KERNEL = 6.0  # Cauchy, on the squared residual
_SLIDE_FLOW = 3.0  # px of image motion at which a point may wander by a sighting's variance


@dataclass(frozen=True, eq=False)
class Polished:
    """A small twist to apply after the given motion, and the landmarks moved on to this frame."""

    step: Array
    covariance: Array
    offset: Array  # (information, evidence) on an error in the disparity offset
    per_offset: Array  # how the step changes with the correction for it
    pixels: Array
    pixel_covariance: Array


def refine(
    camera: StereoCamera,
    points: Array,
    rows: Array,
    noise_scale: Array,
    offset: DisparityOffset,
    motion: Array,
    prior: Gaussian,
    dt: float,
) -> Gaussian:
    """The twist to add to the world's `motion`, by the static `rows` of the points.

    Moves their landmarks on, restarts all others, and lets the disparity offset learn.
    """
    old = points.take(rows)
    restart_landmarks(points)
    if not len(rows):
        return prior
    correction = offset.correction
    polished = _polish(
        camera,
        (old["landmark"] + correction, old["landmark_covariance"] * noise_scale),
        (old["pixel"] + correction, old["covariance"] * noise_scale),
        motion,
        (prior.mean * dt, prior.covariance * dt**2),
    )
    points["landmark"][rows] = polished.pixels - correction
    points["landmark_covariance"][rows] = polished.pixel_covariance / noise_scale
    sweep = camera.fx * float(np.hypot(motion[0, 2], motion[1, 2]))
    information, evidence = polished.offset * (not is_too_flat(polished.pixels[:, 2]))
    mended = offset.learn(information, evidence, sweep, dt)
    lever = polished.per_offset
    covariance = polished.covariance + offset.variance * np.outer(lever, lever)
    return Gaussian((polished.step + mended * lever) / dt, covariance / dt**2)


def _polish(
    camera: StereoCamera,
    landmarks: tuple[Array, Array],
    sightings: tuple[Array, Array],
    motion: Array,
    prior: tuple[Array, Array],
) -> Polished:
    """One linearisation about `motion`, which is near, solved by reweighted least squares.

    Landmarks and sightings are (pixels, covariances).
    `prior` is the step's mean and covariance.
    """
    pixels = landmarks[0].copy()
    pixels[:, 2] = np.copysign(np.maximum(np.abs(pixels[:, 2]), 1e-3), pixels[:, 2])
    points = se3.apply(motion, camera.triangulate(pixels))
    predicted = camera.project(points)
    to_pixels = projection_jacobian(camera, points)
    carried = to_pixels @ motion[:3, :3].copy() @ camera.triangulation_jacobian(pixels)
    flow = np.hypot(*(predicted - pixels)[:, :2].T)
    slide = np.minimum(flow / _SLIDE_FLOW, 1) ** 2
    white = whitener(
        kalman.sandwich(carried, landmarks[1]) + (1 + slide)[:, None, None] * sightings[1]
    )

    columns = (
        to_pixels @ twist_jacobian(points),
        carried[:, :, 2:] - [[0], [0], [1]],
        (sightings[0] - predicted)[:, :, None],
    )
    system = white @ np.concatenate(columns, axis=2)
    system = system.reshape(-1, system.shape[2])
    across = kalman.transposed(system)
    known = np.linalg.inv(prior[1])
    residual = across[-1]
    for _ in range(3):
        weights = _KERNEL / (_KERNEL + (residual * residual).reshape(-1, 3) @ np.ones(3))
        square = (across * np.repeat(weights, 3)) @ system
        covariance = np.linalg.inv(square[:6, :6] + known)
        step = covariance @ (square[:6, -1] + known @ prior[0])
        residual = across[-1] - step @ across[:6]
    offset = square[6, 6:] - square[6, :6] @ covariance @ square[:6, 6:]

    gain = sightings[1] @ kalman.transposed(white)  # S^-1 = white^T white
    return Polished(
        step,
        covariance * (2 - slide.mean()),  # against firm landmarks, the last pose's error counts too
        offset,
        -covariance @ square[:6, 6],
        sightings[0] - kalman.times(gain, residual.reshape(-1, 3)),
        sightings[1] - gain @ kalman.transposed(gain),
    )
