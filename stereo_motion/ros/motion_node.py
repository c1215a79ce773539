"""The half that needs no images: `feature_node`'s features in, odometry and objects out."""

from typing import Any

import numpy as np
from sensor_msgs.msg import PointCloud2

from stereo_motion.errors import InputError
from stereo_motion.io.messages.standard import make_cloud, read_cloud, seconds
from stereo_motion.ros.backlog import Backlog
from stereo_motion.ros.calibration_input import CalibrationInput
from stereo_motion.ros.conversion import new
from stereo_motion.ros.odometry_node import OdometryNode
from stereo_motion.stereo import FEATURE_DTYPE, Features, MotionEstimator


class MotionNode(OdometryNode):
    """`MotionEstimator` on topics."""

    def __init__(self) -> None:
        super().__init__("motion_node", MotionEstimator, "labelled_features")
        self._guidance = self.output(PointCloud2, "guidance")
        backlog = Backlog(self, self._process, lambda: self._calibration.complete())
        self._calibration = CalibrationInput(self, "features/", backlog.work)
        features = self.listen(PointCloud2, "features", backlog.add)
        backlog.sources = [self.tf_static, *self._calibration.sources, features]

    def _process(self, cloud: Any) -> None:
        features = Features(seconds(cloud.header.stamp), read_cloud(cloud, FEATURE_DTYPE))
        if not all(np.isfinite(features.points[name]).all() for name in FEATURE_DTYPE.names or ()):
            raise InputError("the features hold a value that is not finite")
        camera = self._calibration.camera()
        if camera and (estimator := self.estimator_for(features.stamp, camera)):
            result = estimator.update(features)
            self._guidance.publish(make_cloud(new, cloud.header, estimator.guidance.points))
            self.publish(result, cloud.header)
            self.report()
