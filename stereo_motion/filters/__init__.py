"""Particle filters: one batched core, trajectory filters, and Condensation trackers."""

from stereo_motion.filters.estimates import parzen_mode, weighted_covariance, weighted_mean
from stereo_motion.filters.motion import ConstantAcceleration, ConstantVelocity, RandomWalk
from stereo_motion.filters.particle import ParticleFilter
from stereo_motion.filters.resampling import multinomial, residual, systematic

__all__ = [
    "ConstantAcceleration",
    "ConstantVelocity",
    "ParticleFilter",
    "RandomWalk",
    "multinomial",
    "parzen_mode",
    "residual",
    "systematic",
    "weighted_covariance",
    "weighted_mean",
]
