"""Ego-motion and moving objects from stereo images, by multiple distributed Kalman filters."""

from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.detector.boxes import Detection2D
from stereo_motion.stereo.estimator import MotionEstimator
from stereo_motion.stereo.features import FEATURE_DTYPE, GUIDANCE_DTYPE, Features, Guidance
from stereo_motion.stereo.pipeline import StereoMotion
from stereo_motion.stereo.result import STATIC, UNDECIDED, MotionResult, MovingObject
from stereo_motion.stereo.snapshot import Snapshot
from stereo_motion.stereo.tracking.tracker import FeatureTracker

__all__ = [
    "FEATURE_DTYPE",
    "GUIDANCE_DTYPE",
    "STATIC",
    "UNDECIDED",
    "Detection2D",
    "FeatureTracker",
    "Features",
    "Guidance",
    "MotionEstimator",
    "MotionResult",
    "MovingObject",
    "Snapshot",
    "StereoConfig",
    "StereoMotion",
]
