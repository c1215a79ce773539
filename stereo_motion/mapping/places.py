"""Which keyframes look like a view, by hashing descriptors. It needs no vocabulary.

Ten slices of three bytes are a descriptor's words. The same corner seen twice often has one word
unchanged, and two others almost never. Words are kept sorted, so a query is a binary search.
"""

import numpy as np

from stereo_motion.arrays import Array

_WORDS = 10
_COMMONEST = 16  # keyframes; a word that more have says little, and would cost the most


class PlaceIndex:
    """Keyframes are numbered as they are added."""

    def __init__(self) -> None:
        # Sorted runs of word << 32 | keyframe. Each is several times as long as the next.
        self._runs: list[Array] = []
        self._count = 0

    def add(self, descriptors: Array) -> None:
        """Take a keyframe's descriptors (N, 32)."""
        run = _words(descriptors) | self._count
        while self._runs and len(self._runs[-1]) <= 4 * len(run):
            run = np.sort(np.concatenate([self._runs.pop(), run]), kind="stable")
        self._runs.append(run)
        self._count += 1

    def votes(self, descriptors: Array) -> Array:
        """For each keyframe, the words that it shares with these; rare ones count for more."""
        words, votes = _words(descriptors), np.zeros(self._count)
        spans = [
            (run.searchsorted(words), run.searchsorted(words + (1 << 32))) for run in self._runs
        ]
        holders = sum((last - first for first, last in spans), np.zeros(len(words), int))
        for run, (first, last) in zip(self._runs, spans, strict=True):
            counts = (last - first) * (holders <= _COMMONEST)
            rows = np.repeat(first - counts.cumsum() + counts, counts) + np.arange(counts.sum())
            votes += np.bincount(
                run[rows] & 0xFFFFFFFF, holders.repeat(counts) ** -0.5, self._count
            )
        return votes


def _words(descriptors: Array) -> Array:
    slices = descriptors[:, : 3 * _WORDS].reshape(-1, 3, _WORDS).astype(np.int64)
    words = slices[:, 0] | slices[:, 1] << 8 | slices[:, 2] << 16 | np.arange(_WORDS) << 24
    return np.unique(words) << 32
