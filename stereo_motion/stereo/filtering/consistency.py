"""The t-test on every point-and-filter residual (equation 15), and what follows from it.

A residual is the gap between a point's motion vector and what its filter predicts for it from
the past and from the other members. Its variance is that of the vector plus that of the
prediction, times a noise level that is estimated from the residuals of all filters.

For one whitened component z = h^T x + noise, and the filter's posterior (x, P), that is

    t = (z - h^T x) / sqrt(1 - h^T P h)

which is Student's t with as many degrees of freedom as the noise level rests on.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import stdtrit

from stereo_motion.arrays import Array, which
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.filtering.local_filters import LocalFilters
from stereo_motion.stereo.filtering.vectors import MotionVectors
from stereo_motion.stereo.table import middle

_MEDIAN_OF_HALF_NORMAL = 0.6745
_SAMPLED_FILTERS = 200  # about; more would not change the median
_MEDIAN_EFFICIENCY = 0.37  # a median of n residuals is worth this many in a variance


@dataclass(frozen=True, eq=False)
class Verdict:
    """The outcome of one frame's tests."""

    testable: Array  # (F,)
    rejected: Array  # (F, M)
    passed: Array  # (F,): tested, and no member rejected
    vouched: Array  # (N,): in a filter that passed
    false: Array  # (N,): vouched for by none, and the worst member of most of its filters
    level: Array  # (3,): the residuals' spread over the expected, by component


_NONE = np.zeros(0, bool)
NO_VERDICT = Verdict(_NONE, _NONE, _NONE, _NONE, _NONE, np.ones(3))


@lru_cache(maxsize=1024)
def critical_value(significance: float, freedom: float) -> float:
    """The |t| past which any of a residual's three components rejects it, at that joint level."""
    if significance == 0:
        return np.inf
    return float(-stdtrit(freedom, (1 - (1 - significance) ** (1 / 3)) / 2))


@twin_of("t_statistics")
def _t(members: Array, mean: Array, covariance: Array, system: Array) -> Array:
    """(F, M, 3): for each component of each member of each filter."""
    count, size = members.shape
    system = system.take(members, axis=0).reshape(count, 3 * size, 7)
    model, observed = system[..., :6].copy(), system[..., 6]
    residual = observed - np.einsum("fri,fi->fr", model, mean)
    # Dividing by what the fit left of the variance gives the left-out residual's statistic.
    leverage = np.einsum("fri,fri->fr", model @ covariance, model)
    return (residual / np.sqrt(np.maximum(1 - leverage, 1e-9))).reshape(count, size, 3)


def judge(
    filters: LocalFilters, vectors: MotionVectors, significance: float, samples: float
) -> Verdict:
    """Test the updated filters. The noise level rests on `samples` earlier residuals."""
    members, testable = filters.members, filters.testable(vectors.valid)
    t = _t(members, filters.mean, filters.covariance, vectors.system)
    tested = vectors.valid.take(members) & testable[:, None]
    critical = critical_value(significance, round(_MEDIAN_EFFICIENCY * samples))
    rejected, failed, (blamed, trials, passes) = _tally(
        members, t, tested, len(vectors.valid), critical
    )
    sample = t.reshape(-1, 3).take(which(tested.ravel())[:: len(t) // _SAMPLED_FILTERS + 1], 0)
    level = middle(np.abs(sample)) / _MEDIAN_OF_HALF_NORMAL if len(sample) else np.ones(3)
    false = (passes == 0) & (2 * blamed > trials)
    return Verdict(testable, rejected, testable & ~failed, passes > 0, false, level)


@twin_of("tally")
def _tally(
    members: Array, t: Array, tested: Array, points: int, critical: float
) -> tuple[Array, Array, Array]:
    """The rejected members, their filters, and how often each point is worst, tested and passed."""
    worst = np.abs(t).max(axis=2) * tested
    rejected = worst > critical
    failed = rejected.any(axis=1)
    culprit = members[np.arange(len(members)), worst.argmax(axis=1)][failed]
    counted = culprit, members[tested], members[tested & ~failed[:, None]]
    return rejected, failed, np.array([np.bincount(rows, minlength=points) for rows in counted])
