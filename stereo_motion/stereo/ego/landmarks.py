"""Polish the camera's motion on the static points, over all the frames that saw them.

Each point carries a Kalman filter on its (u, v, disparity), which sums up its earlier sightings.
Reprojecting those instead of the last sighting does the work of a sliding window at the price of
two frames: depth sharpens with age, and a camera at rest is held by the same points for good.

With the landmark (l, L) carried into this frame as (p, A L A^T), and the sighting (z, R):

    S = A L A^T + (1 + slide) R      r = z - p - J step
    l' = z - R S^-1 r                L' = R - R S^-1 R

The step, a small twist with Jacobian J, minimises the Cauchy loss of r^T S^-1 r over all points.
"""

import math

import numpy as np

from stereo_motion.arrays import Array, how_many
from stereo_motion.filters import kalman
from stereo_motion.geometry import StereoCamera, se3
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.ego import unseen_motion
from stereo_motion.stereo.filtering.points import is_corner, restart_landmarks
from stereo_motion.stereo.filtering.twists import Gaussian
from stereo_motion.stereo.filtering.vectors import projection_jacobian, twist_jacobian, whiten
from stereo_motion.stereo.result import STATIC
from stereo_motion.stereo.rig.offset import DisparityOffset
from stereo_motion.stereo.rig.relief import is_too_flat

_KERNEL = 6.0  # Cauchy, on the squared residual
_SLIDE_FLOW = 3.0  # px of image motion at which a point may wander by a sighting's variance
# Errors that stay with their points pass for an offset, unless there are this many corners.
_FEWEST_FOR_OFFSET = 80
# So does the noise of the disparities, unless some are sharper than this, in px. A depth image's
# are not.
_SHARP = 0.1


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
    step, covariance, square, pixels, spread, slide = _polish(
        camera,
        (old["landmark"] + correction, old["landmark_covariance"] * noise_scale),
        (old["pixel"] + correction, old["covariance"] * noise_scale),
        motion,
        (prior.mean * dt, prior.covariance * dt**2),
        _KERNEL,
        _SLIDE_FLOW,
    )
    doubt = 2 - slide  # against firm landmarks, the last pose's error counts too
    if (unseen := unseen_motion.directions(camera, points, rows)).size:
        square, doubt = unseen_motion.without(square, unseen) / doubt, 1.0
        known = np.linalg.inv(prior.covariance * dt**2)
        covariance = np.linalg.inv(square[:6, :6] + known)
        step = covariance @ (square[:6, -1] + known @ prior.mean * dt)
    points["landmark"][rows] = pixels - correction
    points["landmark_covariance"][rows] = spread / noise_scale
    lever = -covariance @ square[:6, 6]  # how the step changes with a correction of the offset
    corners = how_many(is_corner(points) & points["valid"] & (points["label"] == STATIC))
    shows_offset = corners >= _FEWEST_FOR_OFFSET and not is_too_flat(pixels[:, 2])
    shows_offset &= old["covariance"][:, 2, 2].min() < _SHARP**2
    information, evidence = (square[6, 6:] + lever @ square[:6, 6:]) * shows_offset
    sweep = camera.fx * math.hypot(motion[0, 2], motion[1, 2])
    mended = offset.learn(information, evidence, sweep, dt)
    covariance = covariance * doubt + offset.variance * lever * lever[:, None]
    return Gaussian((step + mended * lever) / dt, covariance / dt**2)


@twin_of("polish")
def _polish(
    camera: StereoCamera,
    landmarks: tuple[Array, Array],
    sightings: tuple[Array, Array],
    motion: Array,
    prior: tuple[Array, Array],
    kernel: float,
    slide_flow: float,
) -> tuple[Array, Array, Array, Array, Array, float]:
    """One linearisation about `motion`, which is near, solved by reweighted least squares.

    Landmarks and sightings are (pixels, covariances), and `prior` is the step's. Returns the step
    and its covariance; the normal equations of step and offset; the new landmarks; the mean slide.
    """
    pixels = landmarks[0].copy()
    pixels[:, 2] = np.copysign(np.maximum(np.abs(pixels[:, 2]), 1e-3), pixels[:, 2])
    points = se3.apply(motion, camera.triangulate(pixels))
    predicted = camera.project(points)
    to_pixels = projection_jacobian(camera, points)
    carried = to_pixels @ motion[:3, :3].copy() @ camera.triangulation_jacobian(pixels)
    flow = np.hypot(*(predicted - pixels)[:, :2].T)
    slide = np.minimum(flow / slide_flow, 1) ** 2
    spread = kalman.sandwich(carried, landmarks[1]) + (1 + slide)[:, None, None] * sightings[1]
    white = whiten(spread, np.broadcast_to(np.eye(3), spread.shape))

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
        weights = kernel / (kernel + (residual * residual).reshape(-1, 3) @ np.ones(3))
        square = (across * np.repeat(weights, 3)) @ system
        covariance = np.linalg.inv(square[:6, :6] + known)
        step = covariance @ (square[:6, -1] + known @ prior[0])
        residual = across[-1] - step @ across[:6]

    gain = sightings[1] @ kalman.transposed(white)  # S^-1 = white^T white
    pixels = sightings[0] - kalman.times(gain, residual.reshape(-1, 3))
    spread = sightings[1] - gain @ kalman.transposed(gain)
    return step, covariance, square, pixels, spread, float(slide.mean())
