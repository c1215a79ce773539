"""Points, filters and bodies are rows of structured arrays; these keep such tables cheap."""

import numpy as np

from stereo_motion.arrays import Array


def keep(table: Array, wanted: Array) -> Array:
    """The rows where `wanted` is true. Indexing would copy them field by field."""
    return table.take(np.flatnonzero(wanted))


def join(first: Array, second: Array) -> Array:
    """Two tables of one dtype, end to end."""
    return np.concatenate([first.view(np.uint8), second.view(np.uint8)]).view(first.dtype)


def find(ids: Array, wanted: Array) -> Array:
    """The row of each wanted id among `ids`, or -1."""
    if not len(ids):
        return np.full(len(wanted), -1)
    order = np.argsort(ids, kind="stable")
    rows = order[np.searchsorted(ids[order], wanted).clip(max=len(ids) - 1)]
    return np.where(ids[rows] == wanted, rows, -1)


def rank_in_group(groups: Array) -> Array:
    """For each entry, how many earlier entries have the same group."""
    order = np.argsort(groups, kind="stable")
    ordered, position = groups[order], np.arange(len(groups))
    starts = np.ones(len(groups), bool)
    starts[1:] = ordered[1:] != ordered[:-1]
    rank = np.empty(len(groups), int)
    rank[order] = position - np.maximum.accumulate(position * starts)
    return rank


def middle(values: Array) -> Array:
    """The upper median along the first axis, at a tenth of np.median's overhead."""
    return np.partition(values, len(values) // 2, axis=0)[len(values) // 2]
