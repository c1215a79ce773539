"""A model's two free settings, fitted to tracks by coarse-to-fine likelihood search."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from stereo_motion.errors import InputError
from stereo_motion.filters.trajectories.model import TrackModel
from stereo_motion.filters.trajectories.recorded import Runs
from stereo_motion.filters.trajectories.tracks import MAX_GAP, TrackFilter

Model = TypeVar("Model", bound=TrackModel)

_COARSE_POINTS = 5
_REFINEMENTS = 6
_MOST_PARTICLES = 2000
_MOST_STEPS = 300  # of one track, so that the sample holds several
_FEWEST_POSITIONS = 4  # of the longest track
CANDIDATES = _COARSE_POINTS**2 + 8 * _REFINEMENTS


def fit_model(
    frames: ArrayLike,
    ids: ArrayLike,
    positions: ArrayLike,
    model: Model,
    *,
    rows: int = 1500,
    max_gap: int = MAX_GAP,
    seed: int = 0,
    progress: Callable[[int], object] | None = None,
) -> Model:
    """`model` with the `fitted` settings under which about `rows` of the rows are most likely.

    A logarithmic grid covers the settings' whole ranges; then its step is halved about the best
    point, six times. Every candidate draws the same random numbers, from at most 2,000 particles.
    `progress` gets a 1 for each candidate.
    """
    sample = _sample(Runs.of(frames, ids, positions, max_gap), rows, max_gap)
    quick = model
    if getattr(model, "particles", 1) > _MOST_PARTICLES:
        quick = replace(model, **{"particles": _MOST_PARTICLES})
    low, high = np.array([model.specs()[name].within for name in model.fitted], float).T

    def settings(point: tuple[float, ...]) -> dict[str, float]:
        values = np.clip(low * (high / low) ** np.array(point), low, high)
        return dict(zip(model.fitted, values, strict=True))

    scores: dict[tuple[float, ...], float] = {}
    spacing = 1 / _COARSE_POINTS
    axes = [(np.arange(_COARSE_POINTS) + 0.5) * spacing] * 2
    for _ in range(_REFINEMENTS + 1):
        for point in itertools.product(*axes):
            if point not in scores:
                scores[point] = _log_likelihood(sample, replace(quick, **settings(point)), seed)
                if progress:
                    progress(1)
        best = max(scores, key=scores.__getitem__)
        spacing /= 2
        axes = [centre + spacing * np.arange(-1, 2) for centre in best]
    return replace(model, **settings(best))


def _sample(runs: Runs, rows: int, max_gap: int) -> Runs:
    """About `rows` rows, from the starts of the longest runs."""
    lengths = np.minimum(runs.lengths, _MOST_STEPS)
    used = (lengths.cumsum() - lengths < rows)[runs.run] & (runs.step < _MOST_STEPS)
    seen = used & ~np.isnan(runs.positions).any(1)
    if np.bincount(runs.run[seen], minlength=1).max() < _FEWEST_POSITIONS:
        raise InputError("fitting needs a track with at least four positions")
    return Runs.of(runs.step[used], runs.run[used], runs.positions[used], max_gap)


def _log_likelihood(runs: Runs, model: TrackModel, seed: int) -> float:
    total = 0.0
    for batch in runs.batches(model, lag=0):
        tracks = TrackFilter(model, max_gap=0, seed=seed)
        for going, rows in batch:
            tracks.advance(going, runs.observed(rows))
        total += tracks.log_likelihood
    return total
