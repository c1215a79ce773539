"""The static world's flow in the image, as far as the tracker needs to know it."""

from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array, how_many, which
from stereo_motion.geometry import StereoCamera
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.rig.model import flow_slopes
from stereo_motion.stereo.table import middle
from stereo_motion.stereo.tracking import flow

# How far a static point's flow may be from the fitted one: px, and a share of its parallax.
_TOLERANCE_PX, _TOLERANCE_SHARE = 0.25, 0.04
_MOST_POINTS = 120


def fit(camera: StereoCamera, tracks: Array, old: Array, dt: float) -> Array | None:
    """The step (a twist times dt) of the static `tracks`; where none are known, of most."""
    followed = tracks["located"] & old["seen"]
    rows = which(followed & old["static"] if how_many(old["static"]) else followed)
    if len(rows) < 2 * FEWEST_POINTS:
        return None
    rows = rows[:: len(rows) // _MOST_POINTS + 1]
    start = middle(old["twist"][rows]) * dt
    return _fit(camera, old["pixel"][rows], tracks["pixel"][rows], start, _TOLERANCE_PX)


@twin_of("fit_step")
def _fit(camera: StereoCamera, before: Array, now: Array, step: Array, tolerance: float) -> Array:
    u, v, disparity = before.T.astype(float)
    x, y = (u - camera.cx) / camera.fx, (v - camera.cy) / camera.fy
    along_x, along_y, _ = flow_slopes(x, y, disparity / (camera.fx * camera.baseline))
    jacobian = np.hstack([camera.fx * along_x, camera.fy * along_y])
    for _ in range(4):
        residual = (now - flow.carry(camera, before, step)).T[:2]
        squared = residual[0] ** 2 + residual[1] ** 2
        width = 2 * middle(squared) + tolerance**2
        weighted = jacobian * np.tile((width / (width + squared)) ** 2, 2)
        step = step + np.linalg.solve(
            weighted @ jacobian.T + np.eye(6), weighted @ residual.ravel()
        )
    return step


class Comparison(NamedTuple):
    """How points differ from static ones, in px."""

    own_flow: Array  # the length of what they do beyond them in the image
    own_approach: Array  # and in disparity
    parallax: Array  # the part of a static point's flow that is due to its nearness
    left_over: Array  # of their own flow, at the depth at which it is least
    disparity: Array  # which they would then have

    @property
    def tolerance(self) -> Array:
        """How far off a static point may be."""
        return _TOLERANCE_PX + _TOLERANCE_SHARE * self.parallax


@twin_of("compare_with_world")
def compare(camera: StereoCamera, before: Array, now: Array, step: Array) -> Array:
    """The rows of a `Comparison`, for points that came from `before` (N, 3) during the `step`."""
    before = before.astype(float)
    there = flow.carry(camera, before, step)
    per_disparity = (flow.carry(camera, before + np.eye(3)[2], step) - there)[:, :2]
    own, slope = (now - there).T, np.hypot(*per_disparity.T)
    parallax = slope * np.abs(before[:, 2])
    for _ in range(2):
        along = ((now - there)[:, :2] * per_disparity).sum(axis=1)
        before[:, 2] = np.maximum(before[:, 2] + along / (slope**2 + 1e-6), 0)
        there = flow.carry(camera, before, step)
    left_over = np.hypot(*(now - there).T[:2])
    return np.array([np.hypot(*own[:2]), own[2], parallax, left_over, there[:, 2]])
