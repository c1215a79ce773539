"""Whole recorded tracks, as rows of (frame, id, position) in any order."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.filters.trajectories.adaptive import Adaptive
from stereo_motion.filters.trajectories.model import TrackModel
from stereo_motion.filters.trajectories.tracks import (
    MAX_GAP,
    TrackEstimates,
    TrackFilter,
    checked_positions,
    whole_numbers,
)

_STATES_AT_ONCE = 300_000  # bounds the memory, whatever the number of tracks


@dataclass(frozen=True)
class Runs:
    """Stretches of track without a long gap, each shifted to start at step 0."""

    ids: Array
    positions: Array
    run: Array
    """Of each row. Run 0 is the longest."""
    step: Array
    """Of each row."""
    lengths: Array

    @classmethod
    def of(cls, frames: ArrayLike, ids: ArrayLike, positions: ArrayLike, max_gap: int) -> "Runs":
        """Cut each track where more than `max_gap` steps in a row are left out."""
        frames, ids = whole_numbers(frames, "frames"), whole_numbers(ids, "ids")
        if len(frames) != len(ids) or not len(ids):
            raise InputError(f"each row needs a frame and an id; got {len(frames)} and {len(ids)}")
        if max_gap < 0:
            raise InputError(f"max_gap must be 0 or more, not {max_gap}")
        order = np.lexsort((frames, ids))
        same_id, advance = np.diff(ids[order]) == 0, np.diff(frames[order])
        if np.any(repeated := same_id & (advance == 0)):
            row = order[repeated.argmax()]
            raise InputError(f"id {ids[row]} has frame {frames[row]} twice")
        # Tracks sampled at every tenth frame have one step between rows, not nine gaps.
        stride = max(np.gcd.reduce(advance[same_id], initial=0), 1)
        starts = np.r_[True, ~same_id | (advance // stride > max_gap + 1)]
        run = starts.cumsum() - 1
        step = (frames[order] - frames[order][starts][run]) // stride
        lengths = step[np.r_[starts[1:], True]] + 1
        longest_first, back = np.argsort(-lengths, kind="stable"), np.argsort(order)
        return cls(
            ids,
            checked_positions(positions, len(ids)),
            np.argsort(longest_first)[run][back],
            step[back],
            lengths[longest_first],
        )

    def batches(self, model: TrackModel, lag: int) -> Iterator[list[tuple[Array, Array]]]:
        """For each batch of runs and each step: the runs still going, and their rows or -1."""
        size = max(_STATES_AT_ONCE // (getattr(model, "particles", 1) * (lag + 3)), 1)
        firsts = np.r_[0, self.lengths.cumsum()]
        rows = np.full(firsts[-1], -1)
        rows[firsts[self.run] + self.step] = np.arange(len(self.run))
        for first in range(0, len(self.lengths), size):
            lengths = self.lengths[first : first + size]
            going = (first + np.flatnonzero(lengths > step) for step in range(lengths[0]))
            yield [(runs, rows[firsts[runs] + step]) for step, runs in enumerate(going)]

    def observed(self, rows: Array) -> Array:
        """The positions of rows, and NaN for row -1."""
        return np.where(rows[:, None] < 0, np.nan, self.positions[rows])


def smooth_tracks(
    frames: ArrayLike,
    ids: ArrayLike,
    positions: ArrayLike,
    model: TrackModel | None = None,
    *,
    lag: int = 0,
    max_gap: int = MAX_GAP,
    seed: int = 0,
    progress: Callable[[int], object] | None = None,
) -> TrackEstimates:
    """An estimate for each row, from its track up to `lag` frames later.

    NaN in a position, or a frame left out, is a gap. `progress` gets each count of rows done.
    """
    model, runs = model or Adaptive(), Runs.of(frames, ids, positions, max_gap)
    lag = min(lag, int(runs.lengths[0]) - 1)
    result = TrackEstimates(runs.ids, runs.positions.copy(), *np.zeros((3, len(runs.ids))))

    def store(rows: Array, estimates: TrackEstimates) -> None:
        given = rows >= 0
        for column in fields(result)[1:]:
            getattr(result, column.name)[rows[given]] = getattr(estimates, column.name)[given]
        if progress:
            progress(int(given.sum()))

    for batch in runs.batches(model, max(lag, 0)):
        tracks = TrackFilter(model, lag=lag, max_gap=0, seed=seed)
        for step, (going, rows) in enumerate(batch + [(runs.run[:0], runs.run[:0])] * lag):
            tracks.advance(going, runs.observed(rows))
            if step >= lag:
                store(batch[step - lag][1], tracks.smoothed())
    return result
