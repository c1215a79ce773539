"""Which points are near each other."""

import numpy as np
from scipy.spatial import cKDTree

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera

# Points touch within this angle and this share of their depth, out to _FULL_REACH metres.
# Further away that would span the gap between two cars, so the reach shrinks.
_TOUCH_ANGLE, _TOUCH_DEPTH = 0.08, 0.12
_FULL_REACH, _LEAST_REACH = 15.0, 0.35
_DISPARITY_SOFTENING = 2.0  # px, so that depth noise does not scatter far points


def _tree(places: Array) -> cKDTree:
    # Each tree answers one query, so a quick build beats a tidy one.
    return cKDTree(places, balanced_tree=False, compact_nodes=False)


def nearest(places: Array, queries: Array, count: int = 1) -> Array:
    """The rows (Q, count) of the places nearest to each query. There must be that many."""
    return _tree(places).query(queries, count)[1].reshape(len(queries), count)


class Places:
    """A frame's points in `coordinates` where they touch when less than their `reach` apart."""

    def __init__(self, camera: StereoCamera, pixels: Array) -> None:
        self.coordinates = pixels / (_TOUCH_ANGLE * camera.fx)
        self.coordinates[:, 2] = np.log(pixels[:, 2] + _DISPARITY_SOFTENING) / _TOUCH_DEPTH
        nearness = pixels[:, 2] / (camera.fx * camera.baseline)
        self.reach = (_FULL_REACH * nearness).clip(_LEAST_REACH, 1)

    def with_flow(self, flow: Array, scale: float) -> Array:
        """Coordinates in which `scale` px of difference in flow also count as 1."""
        return np.hstack([self.coordinates, flow / scale])

    def touching(self, anchors: Array, rows: Array, reaches: float = 1.0) -> Array:
        """For each of the `rows`, the nearest of the `anchors` within that many reaches, or -1."""
        tree = _tree(self.coordinates[anchors])
        distance, index = tree.query(self.coordinates[rows], distance_upper_bound=reaches)
        return np.where(distance < reaches * self.reach[rows], anchors.take(index, mode="clip"), -1)
