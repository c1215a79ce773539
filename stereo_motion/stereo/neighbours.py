"""Which points are near each other."""

import numpy as np

from stereo_motion.arrays import Array, clip, which
from stereo_motion.geometry import StereoCamera
from stereo_motion.kernels import twin_of

# Coordinates count 1 for this angle, this share of the depth, and this many px of flow.
_UNIT_ANGLE, _UNIT_DEPTH, _UNIT_FLOW = 0.08, 0.16, 2.0
# Points touch within 1, but never over more than about a metre: that is the gap between cars.
_METRE_AT = 13.0  # m, the range at which the two agree
_LEAST_REACH = 0.3
# Pieces that move alike are one body over this many units, with the same limit in metres.
_WIDEST_BOND = 3.0
_PARTING = 1.25  # they part only at this much more, so as not to flicker
_PARTS_ACROSS, _LARGEST_SHARE, _ALWAYS_KEPT = 10, 0.04, 3
_DISPARITY_SOFTENING = 2.0  # px, so that depth noise does not scatter far points


@twin_of("nearest")
def _nearest(places: Array, queries: Array, count: int) -> tuple[Array, Array]:
    """The distances and rows (Q, count), nearest first."""
    from scipy.spatial import cKDTree  # slow to import, and not needed with the kernels

    # Each tree answers one query, so a quick build beats a tidy one.
    tree = cKDTree(places, balanced_tree=False, compact_nodes=False)
    return tree.query(queries, range(1, count + 1))


def nearest(places: Array, queries: Array, count: int = 1) -> Array:
    """The rows (Q, count) of the places nearest to each query. There must be that many."""
    return _nearest(places, queries, count)[1]


class Places:
    """A frame's points in `coordinates`, with how far each can `reach` and `bond`."""

    def __init__(self, camera: StereoCamera, pixels: Array) -> None:
        self.coordinates = pixels / (_UNIT_ANGLE * camera.fx)
        self.coordinates[:, 2] = np.log(pixels[:, 2] + _DISPARITY_SOFTENING) / _UNIT_DEPTH
        nearness = pixels[:, 2] / (camera.fx * camera.baseline)
        self.bond = clip(_METRE_AT * nearness, _LEAST_REACH, _WIDEST_BOND)
        self.reach = np.minimum(self.bond, 1)

    def with_flow(self, flow: Array) -> Array:
        """Coordinates in which points are near only if they also move alike."""
        return np.concatenate([self.coordinates.T, flow.T / _UNIT_FLOW]).T

    def touching(self, anchors: Array, rows: Array, reach: Array | None = None) -> Array:
        """For each of the `rows`, the nearest of the `anchors` within its reach, or -1."""
        reach = (self.reach if reach is None else reach)[rows]
        if not len(anchors):
            return np.full(len(rows), -1)
        distance, index = _nearest(
            self.coordinates.take(anchors, 0), self.coordinates.take(rows, 0), 1
        )
        return np.where(distance[:, 0] < reach, anchors[index[:, 0]], -1)

    def thinned(self, chosen: Array, preferred: Array) -> Array:
        """The `chosen` points, with no part of the view holding more than a small share."""
        rows, kept = which(chosen), chosen.copy()
        if len(rows):
            side = np.ptp(self.coordinates[:, :2], axis=0).max() / _PARTS_ACROSS + 1e-6
            part = np.floor(self.coordinates[rows, :2] / side) @ (4 * _PARTS_ACROSS, 2)
            order = (part + ~preferred[rows]).argsort(kind="stable")
            rank = np.arange(len(rows)) - part[order].searchsorted(part[order])
            kept[rows[order]] = rank < max(_LARGEST_SHARE * len(rows), _ALWAYS_KEPT)
        return kept

    def pieces(self, rows: Array) -> list[Array]:
        """The rows in groups that have parted from each other, the largest first."""
        piece = _joined(self.coordinates.take(rows, 0), _PARTING * self.bond[rows])
        return sorted(
            (rows[piece == each] for each in range(piece.max() + 1)), key=len, reverse=True
        )


@twin_of("joined")
def _joined(places: Array, gaps: Array) -> Array:
    """Each place's piece, from 0. Two are joined within the geometric mean of their gaps."""
    from scipy.sparse.csgraph import connected_components

    square = (places**2).sum(axis=1)
    bonded = square + square[:, None] - 2 * places @ places.T.copy() < gaps * gaps[:, None]
    return connected_components(bonded, directed=False)[1]
