"""Points, filters and bodies are rows of structured arrays; these keep such tables cheap."""

import numpy as np

from stereo_motion.arrays import Array, which
from stereo_motion.kernels import twin_of


def keep(table: Array, wanted: Array) -> Array:
    """The rows where `wanted` is true. Indexing would copy them field by field."""
    return table.take(which(wanted))


def copy(table: Array) -> Array:
    """A copy, row by row."""
    return table.take(np.arange(len(table)))


def join(first: Array, second: Array) -> Array:
    """Two tables of one dtype, end to end."""
    if not len(first):
        return copy(second)
    rows = np.arange(len(first) + len(second))
    joined = first.take(rows, mode="clip")
    joined.put(rows[len(first) :], second)
    return joined


@twin_of("find")
def find(ids: Array, wanted: Array) -> Array:
    """The row of each wanted id among `ids`, or -1."""
    if not len(ids):
        return np.full(len(wanted), -1)
    order = np.argsort(ids, kind="stable")
    rows = order.take(np.searchsorted(ids[order], wanted), mode="clip")
    return np.where(ids[rows] == wanted, rows, -1)


def rank_in_group(groups: Array) -> Array:
    """For each entry, how many earlier entries have the same group."""
    # NumPy sorts 16-bit keys by radix, several times faster.
    small = groups.max(initial=0) < 2**16
    order = np.argsort(groups.astype(np.uint16) if small else groups, kind="stable")
    ordered, position = groups[order], np.arange(len(groups))
    starts = np.ones(len(groups), bool)
    starts[1:] = ordered[1:] != ordered[:-1]
    rank = np.empty(len(groups), int)
    rank[order] = position - np.maximum.accumulate(position * starts)
    return rank


@twin_of("middle")
def middle(values: Array, share: float = 0.5) -> Array:
    """The median, or another quantile, along the first axis."""
    index = int(share * len(values))
    return np.partition(values.astype(float), index, axis=0)[index]


@twin_of("middle_where")
def middle_where(values: Array, wanted: Array) -> Array:
    """The median of the `wanted` values in each row, or inf."""
    ranked = np.sort(np.where(wanted, values, np.inf), axis=1)
    return np.pad(ranked, ((0, 0), (0, 1)), constant_values=np.inf)[
        np.arange(len(ranked)), wanted.sum(axis=1) // 2
    ]
