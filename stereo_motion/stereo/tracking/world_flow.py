"""The static world's flow in the image, as far as the tracker needs to know it."""

import numpy as np

from stereo_motion.arrays import Array, how_many, which
from stereo_motion.geometry import StereoCamera
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.rig.model import flow_slopes
from stereo_motion.stereo.table import middle
from stereo_motion.stereo.tracking import flow

_TOLERANCE_PX = 0.25  # by which a static point's flow may be off the fitted one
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
