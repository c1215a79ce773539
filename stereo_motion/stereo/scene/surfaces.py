"""The depth map less the ground and the background, in clusters that may each be a body."""

import numpy as np

from stereo_motion.arrays import Array, which
from stereo_motion.geometry import StereoCamera
from stereo_motion.stereo import depth_map
from stereo_motion.stereo.ego.ground import Ground
from stereo_motion.stereo.scene.memory import SceneMemory, View
from stereo_motion.stereo.scene.plan import Plan

CLEARANCE = 0.12  # m: anything lower may be the ground itself, or a shadow on it
_CEILING = 2.7  # m: anything higher is left out of the plan
_FARTHEST = 2.5  # px of disparity; beyond that, a metre is within the noise
_FEWEST_CELLS, _LEAST_AREA = 30, 0.04  # and m^2: any less may be a false match
_STANDOFF = 8.0  # m: the plan has a column for each direction, so one from above is drawn from afar

CLUSTER = np.dtype(
    [
        ("centre", "f8", 3),
        ("axes", "f8", (3, 3)),  # across the line of sight, down, and along it
        ("size", "f8", 3),
        ("top", "f8"),  # m above the ground, or inf
        ("new", "f8"),  # the share of it that stands where space was free
    ]
)


class Surfaces:
    """One frame's `clusters`, in the camera. `cluster_of` gives each feature's, or -1.

    `raised`, `new` and `background` mark cells of the `view`'s depth map.
    """

    def __init__(self, memory: SceneMemory, view: View, ground: Ground, features: Array) -> None:
        self.camera, self.view, self.ground = memory.camera, view, ground
        self.cell = depth_map.cell_size(self.camera)
        self._noise = depth_map.NOISE / (self.camera.fx * self.camera.baseline)
        self.new, self.background = memory.compare(view)
        self.raised = _above_ground(self.camera, view.disparity, ground)
        self._cluster(view.disparity * (self.raised & ~self.background), features)

    def smear(self, points: Array) -> Array:
        """The standard deviation of these points (..., 3), as a vector along the line of sight."""
        return points * (self._noise * points[..., 2:])

    def _cluster(self, disparity: Array, features: Array) -> None:
        ground, level, from_above = self.ground, self.ground.level_from_camera, self.ground.is_ahead
        ceiling = ground.height - _CEILING if ground.is_known else -np.inf
        origin = np.array([[0], [0], [_STANDOFF * from_above]], np.float32)
        points, new = (
            depth_map.points_below(self.camera, cells, self.cell, _FARTHEST, level, ceiling)
            for cells in (disparity, disparity * self.new)
        )
        angle = self.cell / self.camera.fx
        # From above only the top of a body shows, so it must count for more.
        areas = (level[:, 2] * angle * (1 + from_above)).astype(np.float32) @ points
        plan = Plan(points + origin, areas**2, angle, 1e-6 if from_above else self._noise)
        piles = plan.piles()
        solid = (piles.samples >= _FEWEST_CELLS) & (~plan.stacked(piles) | from_above)
        depths = level[:, 2] @ (np.array(piles[1:4]) - origin)
        solid &= piles.samples * (depths * angle) ** 2 > _LEAST_AREA
        samples, x, y, z, _, height, length, tangents = np.array(piles)[:, which(solid)]
        self.clusters = clusters = np.zeros(len(x), CLUSTER)
        clusters["centre"] = centres = (np.array([x, y, z]) - origin).T @ level
        ray = np.array([x, 0 * y, z]).T / np.hypot(x, z)[:, None]
        across = ray[:, ::-1] * (1, 0, -1)
        clusters["axes"] = level.T @ np.stack([across, 0 * ray + (0, 1, 0), ray], axis=2)
        length = np.maximum(length - 4 * self.smear(centres)[:, 2], 0)
        clusters["size"] = np.array([tangents * z * ray[:, 2], height, length]).T
        clusters["top"] = ground.height - y + height / 2
        found = plan.find(new + origin, solid)
        clusters["new"] = np.bincount(found + 1, minlength=len(x) + 1)[1:] / samples
        features = level @ features.T + origin
        lowest = ground.height + (-CLEARANCE if from_above else CLEARANCE)
        upright = (ceiling < features[1]) & (features[1] < lowest)
        self.cluster_of = np.where(upright, plan.find(features, solid), -1)


def _above_ground(camera: StereoCamera, shown: Array, ground: Ground) -> Array:
    """The cells that stand clear of the ground, in metres and beyond their noise."""
    if not ground.is_known:
        return shown > 0
    cell = depth_map.cell_size(camera)
    v, u = (np.arange(side, dtype=np.float32) * cell for side in shown.shape)
    u0, v0 = np.subtract(depth_map.cell_centre(cell), (camera.cx, camera.cy)).tolist()
    x, y, z = (ground.down * camera.fx * camera.baseline / ground.height).tolist()
    plane = x / camera.fx * (u + u0) + (y / camera.fy * (v + v0) + z)[:, None]
    clear = np.maximum(shown * (CLEARANCE / ground.height), depth_map.tolerance(shown))
    return (shown > 0) & (shown - plane > clear)
