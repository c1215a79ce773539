"""The static world's flow in the image, as far as the tracker needs to know it."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera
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
    rows = np.flatnonzero(followed & (old["static"] if old["static"].any() else True))
    if len(rows) < 2 * FEWEST_POINTS:
        return None
    rows = rows[:: len(rows) // _MOST_POINTS + 1]
    before, now = (each["pixel"][rows].T.copy() for each in (old, tracks))
    x, y = (before[0] - camera.cx) / camera.fx, (before[1] - camera.cy) / camera.fy
    along_x, along_y, _ = flow_slopes(x, y, before[2] / (camera.fx * camera.baseline)).astype(float)
    jacobian = np.hstack([camera.fx * along_x, camera.fy * along_y])
    step = middle(old["twist"][rows]).astype(float) * dt
    for _ in range(4):
        residual = now[:2] - flow.carry(camera, before, step)[:2]
        squared = residual[0] ** 2 + residual[1] ** 2
        width = 2 * middle(squared) + _TOLERANCE_PX**2
        weighted = jacobian * np.tile((width / (width + squared)) ** 2, 2)
        step += np.linalg.solve(weighted @ jacobian.T + np.eye(6), weighted @ residual.ravel())
    return step


class WorldFlow:
    """Where a step carries static points that are at `before` (N, 3)."""

    def __init__(self, camera: StereoCamera, before: Array, step: Array) -> None:
        self._camera, self._before, self._step = camera, before, step
        self.pixels = self.at(before[:, 2])
        self._per_disparity = (self.at(before[:, 2] + 1) - self.pixels)[:, :2]
        self._parallax = np.hypot(*self._per_disparity.T)
        self.tolerance = _TOLERANCE_PX + _TOLERANCE_SHARE * self._parallax * np.abs(before[:, 2])

    def at(self, disparity: Array) -> Array:
        """Their pixels (N, 3) after the step, had they had this disparity before it."""
        return flow.carry(self._camera, np.array([*self._before.T[:2], disparity]), self._step).T

    def nearest(self, centres: Array) -> Array:
        """The pixels (N, 3) that come nearest to `centres` at any depth."""
        disparity, pixels = self._before[:, 2], self.pixels
        for _ in range(2):
            along = ((centres - pixels[:, :2]) * self._per_disparity).sum(axis=1)
            disparity = np.maximum(disparity + along / (self._parallax**2 + 1e-6), 0)
            pixels = self.at(disparity)
        return pixels
