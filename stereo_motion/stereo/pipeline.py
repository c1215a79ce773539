"""The whole job: images in, ego-motion and moving objects out."""

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera, StereoRig
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.estimator import MotionEstimator
from stereo_motion.stereo.result import MotionResult
from stereo_motion.stereo.tracking.tracker import FeatureTracker


class StereoMotion:
    """Estimates how a stereo camera moves, and how the bodies that it sees move.

    Give a `StereoCamera` for rectified images, or a `StereoRig` for raw ones.
    """

    def __init__(self, camera: StereoCamera | StereoRig, config: StereoConfig | None = None):
        self.config = config or StereoConfig()
        self._tracker = FeatureTracker(camera, self.config)
        self._estimator = MotionEstimator(camera, self.config)
        self.rectifier = self._tracker.rectifier

    def update(self, left: Array, right: Array, stamp: float) -> MotionResult:
        """Take the next pair (8 or 16 bits; grey, BGR or BGRA) and its time in seconds.

        Images that cannot be a pair, or a stamp that does not increase, raise InputError and
        change nothing.
        """
        features = self._tracker.update(left, right, stamp, self._estimator.guidance)
        return self._estimator.update(features)
