"""How noisy the features are: the tracker's own estimate, scaled to what the residuals show."""

import numpy as np

from stereo_motion.arrays import Array

_FLOOR = 0.013  # px
_PER_FLOW = 0.002  # blur and changing perspective
_LEVEL_RANGE = (1.0, 30.0)  # the tracker knows only of errors that it can see
_MEMORY = 0.7
_PRIOR_SAMPLES = 20.0


class NoiseModel:
    """Covariances of (u, v, disparity), with one learnt level for tracking and one for stereo."""

    def __init__(self) -> None:
        self.level = np.array([1.5, 1.5])
        self.samples = _PRIOR_SAMPLES  # how many residuals the level rests on

    def covariance(self, features: Array, points: Array) -> Array:
        """(N, 3, 3) at level 1, for rows of FEATURE_DTYPE and the estimator's rows for them."""
        flow = (points["pixel"] - points["before"])[:, :2]
        floor = _FLOOR**2 + _PER_FLOW**2 * np.einsum("ni,ni->n", flow, flow)
        covariance = np.zeros((len(features), 3, 3))
        covariance[:, 0, 0] = features["var_u"] + floor
        covariance[:, 1, 1] = features["var_v"] + floor
        covariance[:, 0, 1] = covariance[:, 1, 0] = features["cov_uv"]
        covariance[:, 2, 2] = features["var_disparity"] + floor
        return covariance

    @property
    def scale(self) -> Array:
        """The 3x3 factors that bring a covariance from level 1 to the current level."""
        level = self.level[[0, 0, 1]]
        return level[:, None] * level

    def learn(self, spread: Array, count: int) -> None:
        """Follow the residuals' `spread` by component, which `count` points showed."""
        self.samples = max(_MEMORY * self.samples + count, _PRIOR_SAMPLES)
        ratio = np.clip([np.hypot(*spread[:2]) / np.sqrt(2), spread[2]], 0.25, 4)
        self.level = np.clip(self.level * ratio ** (count / self.samples), *_LEVEL_RANGE)
