"""Many tracks filtered online: each starts, has gaps and ends on its own."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.filters.particle import ParticleFilter
from stereo_motion.filters.trajectories.adaptive import Adaptive
from stereo_motion.filters.trajectories.model import TrackModel

MAX_COORDINATE = 1e9
MAX_GAP = 30
_SHORTEST_STEP, _LONGEST_STEP = 0.01, 100.0  # frames; within these, variances stay finite


@dataclass(frozen=True)
class TrackEstimates:
    """A row for each row given, in the same order. NaN before a track's first position."""

    ids: Array
    positions: Array
    outlier: Array
    """The probability that the position given was a false match."""
    system_scale: Array
    """tau: how sharply the track changes its velocity, in px / frame^2."""
    observation_scale: Array
    """sigma: the noise of its positions, in px."""


class _Frame(NamedTuple):
    ids: Array
    serials: Array  # of the track of each row, or -1
    dt: float


class TrackFilter:
    """Filters the tracks of `update`, and with a `lag` smooths them that many frames back.

    A new id starts a track. One that is left out of more than `max_gap` frames in a row ends,
    and its id is free again. Positions have any number of axes, the same in every frame.
    """

    def __init__(
        self,
        model: TrackModel | None = None,
        *,
        lag: int = 0,
        max_gap: int = MAX_GAP,
        seed: int = 0,
    ) -> None:
        if min(lag, max_gap, seed) < 0:
            raise InputError(
                f"lag, max_gap and seed must be 0 or more, not {lag}, {max_gap} and {seed}"
            )
        self.model = model or Adaptive()
        self.log_likelihood = 0.0
        """The log marginal likelihood of every position so far, but each track's first."""
        self._lag = lag
        self._max_gap = max_gap
        self._rng = np.random.default_rng(seed)
        self._frames: deque[_Frame] = deque(maxlen=lag + 1)
        self._cloud: ParticleFilter | None = None
        self._ids = np.zeros(0, np.int64)
        self._serials = np.zeros(0, np.int64)  # rising; unlike an id, never used twice
        self._absences = np.zeros(0, np.int64)
        self._origins = np.zeros((0, 0))
        self._started = 0

    def update(self, ids: ArrayLike, positions: ArrayLike, dt: float = 1.0) -> TrackEstimates:
        """Take whole-number ids (n,) and positions (n, D), `dt` frames after the last.

        A row that holds NaN is a gap: its track goes on, and its estimate is the prediction.
        """
        self.advance(ids, positions, dt)
        return self.smoothed(0)

    def advance(self, ids: ArrayLike, positions: ArrayLike, dt: float = 1.0) -> None:
        """As `update`, without the cost of an estimate: for when only `smoothed` is wanted."""
        ids, positions = self._checked(ids, positions, dt)
        dt = min(max(float(dt), _SHORTEST_STEP), _LONGEST_STEP)
        if self._cloud is None and len(ids):
            self._cloud = self.model.new_cloud(positions.shape[1], self._lag, self._rng)
            self._origins = positions[:0]
        serials = ids if self._cloud is None else self._step(self._cloud, ids, positions, dt)
        self._frames.append(_Frame(ids, serials, dt))

    def smoothed(self, lag: int | None = None) -> TrackEstimates:
        """The rows given `lag` updates ago (the filter's lag by default), in today's light.

        No rows while there were not yet that many updates. Ask for each smaller lag at the end.
        """
        lag = self._lag if lag is None else lag
        if not 0 <= lag <= self._lag:
            raise InputError(f"this filter was made with lag={self._lag}, so not a lag of {lag}")
        if self._cloud is None or lag >= len(self._frames):
            return TrackEstimates(self._ids[:0], self._origins[:0], *np.zeros((3, 0)))
        frame, *since = list(self._frames)[-1 - lag :]
        reading = self.model.read(self._cloud, [later.dt for later in since])
        reading = reading._replace(positions=reading.positions + self._origins)
        started = frame.serials >= 0
        rows = np.searchsorted(self._serials, frame.serials[started])
        columns = [np.full((len(started), *column.shape[1:]), np.nan) for column in reading]
        for column, values in zip(columns, reading, strict=True):
            column[started] = values[rows]
        return TrackEstimates(frame.ids.copy(), *columns)

    def _step(self, cloud: ParticleFilter, ids: Array, positions: Array, dt: float) -> Array:
        """End, step and start tracks. Returns the serial of each row's track."""
        rows = self._rows_of(ids)
        known = rows >= 0
        serials = np.full(len(ids), -1)
        serials[known] = self._serials[rows[known]]
        observed = np.full(self._origins.shape, np.nan)
        observed[rows[known]] = positions[known]
        self._absences += 1
        self._absences[rows[known]] = 0

        # An ended track stays until its last frame has left the smoother.
        needed = self._absences <= max(self._max_gap, self._lag)
        if not needed.all():
            self._keep(cloud, needed)
        observed = observed[needed] - self._origins
        seen = ~np.isnan(observed).any(axis=1)
        before = cloud.log_likelihood
        self.model.step(cloud, np.where(seen[:, None], observed, 0), seen, dt)
        self.log_likelihood += float((cloud.log_likelihood - before).sum())

        new = ~known & ~np.isnan(positions).any(axis=1)
        if new.any():
            serials[new] = self._start(cloud, ids[new], positions[new])
        return serials

    def _rows_of(self, ids: Array) -> Array:
        """The row of each id's running track, or -1."""
        running = np.flatnonzero(self._absences <= self._max_gap)
        _, given, held = np.intersect1d(
            ids, self._ids[running], assume_unique=True, return_indices=True
        )
        rows = np.full(len(ids), -1)
        rows[given] = running[held]
        return rows

    def _keep(self, cloud: ParticleFilter, rows: Array) -> None:
        cloud.keep(rows)
        self._ids, self._serials = self._ids[rows], self._serials[rows]
        self._absences, self._origins = self._absences[rows], self._origins[rows]

    def _start(self, cloud: ParticleFilter, ids: Array, positions: Array) -> Array:
        cloud.extend(self.model.spawn(len(ids), positions.shape[1], self._rng))
        serials = self._started + np.arange(len(ids))
        self._started += len(ids)
        self._ids = np.concatenate([self._ids, ids])
        self._serials = np.concatenate([self._serials, serials])
        self._absences = np.concatenate([self._absences, np.zeros_like(ids)])
        self._origins = np.concatenate([self._origins, positions])
        return serials

    def _checked(self, ids: ArrayLike, positions: ArrayLike, dt: float) -> tuple[Array, Array]:
        if not (math.isfinite(dt) and dt > 0):
            raise InputError(f"dt must be a positive number of frames, not {dt}")
        ids = whole_numbers(ids, "ids")
        axes = self._origins.shape[1]
        if not len(ids) and not np.size(positions):
            return ids, np.zeros((0, axes))
        positions = checked_positions(positions, len(ids))
        if self._cloud is not None and positions.shape[1] != axes:
            raise InputError(f"positions had {axes} axes before, and now {positions.shape[1]}")
        ordered = np.sort(ids)
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        if len(repeated):
            raise InputError(f"id {repeated[0]} is given twice in one frame")
        return ids, positions


def whole_numbers(values: ArrayLike, name: str) -> Array:
    """The values as int64 (n,), or an InputError."""
    array = np.asarray(values)
    whole = array.dtype.kind in "iu" or (
        array.dtype.kind == "f" and np.all((np.abs(array) < 2**53) & (array == np.round(array)))
    )
    if array.ndim != 1 or not whole:
        raise InputError(f"{name} must be one row of whole numbers")
    return array.astype(np.int64)


def checked_positions(positions: ArrayLike, count: int) -> Array:
    """The positions as floats (count, D), or an InputError."""
    try:
        array = np.array(positions, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"positions must be rows of numbers: {error}") from error
    if array.ndim != 2 or len(array) != count or not array.shape[1]:
        raise InputError(f"{count} ids need positions of shape ({count}, D), not {array.shape}")
    if np.any(np.abs(array) > MAX_COORDINATE):
        raise InputError(f"a coordinate lies beyond {MAX_COORDINATE:g}; mark a gap with NaN")
    return array
