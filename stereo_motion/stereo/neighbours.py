"""Nearest neighbours among a few hundred or a few thousand points."""

from scipy.spatial import cKDTree

from stereo_motion.arrays import Array


def _tree(places: Array) -> cKDTree:
    # Each tree answers one query, so a quick build beats a tidy one.
    return cKDTree(places, balanced_tree=False, compact_nodes=False)


def nearest(places: Array, queries: Array, count: int = 1) -> Array:
    """The rows (Q, count) of the places nearest to each query. There must be that many."""
    return _tree(places).query(queries, count)[1].reshape(len(queries), count)


def nearest_within(places: Array, queries: Array, reach: float) -> Array:
    """The row of the place nearest to each query, or len(places) if none is within reach."""
    return _tree(places).query(queries, distance_upper_bound=reach)[1]
