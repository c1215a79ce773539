"""Particle filters: one batched core, trajectory filters, and Condensation trackers."""

from stereo_motion.filters.contours.config import ContourConfig
from stereo_motion.filters.contours.likelihoods import EdgeImage, Template, edge_log_likelihood
from stereo_motion.filters.contours.multi_camera import (
    MultiCameraConfig,
    MultiCameraTracker,
    SpatialEstimate,
)
from stereo_motion.filters.contours.shapes import Contour
from stereo_motion.filters.contours.tracker import ContourTracker, Outline
from stereo_motion.filters.estimates import parzen_mode, weighted_covariance, weighted_mean
from stereo_motion.filters.motion import ConstantAcceleration, ConstantVelocity, RandomWalk
from stereo_motion.filters.particle import ParticleFilter
from stereo_motion.filters.resampling import multinomial, residual, systematic
from stereo_motion.filters.sampling import importance_sample, partitioned_update
from stereo_motion.filters.trajectories.adaptive import Adaptive
from stereo_motion.filters.trajectories.constant_velocity import Kalman
from stereo_motion.filters.trajectories.fitting import fit_model
from stereo_motion.filters.trajectories.recorded import smooth_tracks
from stereo_motion.filters.trajectories.sampled import Cauchy, ConstantScales, SelfOrganizing
from stereo_motion.filters.trajectories.tracks import TrackEstimates, TrackFilter

__all__ = [
    "Adaptive",
    "Cauchy",
    "ConstantAcceleration",
    "ConstantScales",
    "ConstantVelocity",
    "Contour",
    "ContourConfig",
    "ContourTracker",
    "EdgeImage",
    "Kalman",
    "MultiCameraConfig",
    "MultiCameraTracker",
    "Outline",
    "ParticleFilter",
    "RandomWalk",
    "SelfOrganizing",
    "SpatialEstimate",
    "Template",
    "TrackEstimates",
    "TrackFilter",
    "edge_log_likelihood",
    "fit_model",
    "importance_sample",
    "multinomial",
    "partitioned_update",
    "parzen_mode",
    "residual",
    "smooth_tracks",
    "systematic",
    "weighted_covariance",
    "weighted_mean",
]
