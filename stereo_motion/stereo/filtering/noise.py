"""How noisy the features are: the tracker's own estimate, scaled to what the residuals show."""

import math

import numpy as np

from stereo_motion.arrays import Array, clip, lengths
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.features import FARTHEST_DISPARITY, SPREAD_FIELDS, columns

_FLOOR = 0.013  # px
_PER_FLOW = 0.002  # blur and changing perspective
_LEVEL_RANGE = (1.0, 30.0)  # the tracker knows only of errors that it can see
_MEMORY = 0.7
# A frame whose residuals are this many times the usual has a level of its own, up to the second.
_SURGE, _LARGEST_RATIO = 2.0, 4.0
_PRIOR_SAMPLES = 20.0

Sightings = tuple[Array, Array]  # pixels (N, 3) and their covariances


class NoiseModel:
    """Covariances of (u, v, disparity), with one learnt level for tracking and one for stereo."""

    def __init__(self) -> None:
        self.level = np.array([1.5, 1.5])
        self.samples = _PRIOR_SAMPLES  # how many residuals the level rests on
        self._surge = np.ones(2)  # this frame's level, over the lasting one

    def sightings(
        self, features: Array, points: Array, correction: Array
    ) -> tuple[Sightings, Sightings]:
        """The last and the new, corrected and at the current level, of these rows of POINT.

        Their `covariance` becomes that of the `features`, at level 1.
        """
        spreads, rules = columns(features, SPREAD_FIELDS), (_FLOOR, _PER_FLOW, FARTHEST_DISPARITY)
        return _sightings(points, spreads, self.scale, correction, rules)

    @property
    def scale(self) -> Array:
        """The 3x3 factors that bring a covariance from level 1 to the current level."""
        level = (self.level * self._surge).take((0, 0, 1))
        return level[:, None] * level

    def surges(self, spread: Array) -> bool:
        """Whether this frame is far noisier than the last, as a video's key frame is.

        If so, the level is raised for this frame alone, which must then be observed again.
        """
        ratio = _ratio(spread)
        if ratio.max() < _SURGE:
            return False
        self._surge = np.maximum(ratio, 1)
        return True

    def learn(self, spread: Array, count: int) -> None:
        """Follow the residuals' `spread` by component, which `count` points showed."""
        self.samples = max(_MEMORY * self.samples + count, _PRIOR_SAMPLES)
        ratio, self._surge = _ratio(spread * self._surge.take((0, 0, 1))), np.ones(2)
        self.level = clip(self.level * ratio ** (count / self.samples), *_LEVEL_RANGE)


def _ratio(spread: Array) -> Array:
    """For tracking and for stereo."""
    ratio = np.array([math.hypot(*spread[:2]) / math.sqrt(2), spread[2]])
    return clip(ratio, 1 / _LARGEST_RATIO, _LARGEST_RATIO)


@twin_of("sightings")
def _sightings(
    points: Array,
    spreads: Array,
    scale: Array,
    correction: Array,
    rules: tuple[float, float, float],
) -> tuple[Sightings, Sightings]:
    (least, per_flow, farthest), earlier = rules, points["covariance"] * scale
    floor = least**2 + (per_flow * lengths((points["pixel"] - points["before"])[:, :2])) ** 2
    covariance = floor[:, None, None] * np.eye(3)
    covariance[:, (0, 1, 0, 1, 2), (0, 1, 1, 0, 2)] += spreads[:, (0, 1, 2, 2, 3)]
    points["covariance"], limits = covariance, (-np.inf, -np.inf, farthest)
    before, now = (np.maximum(points[name] + correction, limits) for name in ("before", "pixel"))
    return (before, earlier), (now, covariance * scale)
