"""The half that needs no images: `feature_node`'s features in, odometry and objects out."""

from collections import deque
from typing import Any

import numpy as np
from sensor_msgs.msg import Image, PointCloud2

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.messages.image import decode_message
from stereo_motion.io.messages.standard import make_cloud, read_cloud, seconds
from stereo_motion.ros.backlog import Backlog
from stereo_motion.ros.calibration_input import CalibrationInput
from stereo_motion.ros.conversion import new
from stereo_motion.ros.imu_wait import ImuWait
from stereo_motion.ros.odometry_node import OdometryNode
from stereo_motion.stereo import FEATURE_DTYPE, Features, MotionEstimator, depth_map
from stereo_motion.stereo.features import OPTIONAL_FEATURE_FIELDS

_KEPT_MAPS = 100


class MotionNode(OdometryNode):
    """`MotionEstimator` on topics."""

    def __init__(self) -> None:
        super().__init__("motion_node", MotionEstimator, "labelled_features")
        self._guidance = self.output(PointCloud2, "guidance")
        wait = ImuWait(self, self._process, lambda cloud: seconds(cloud.header.stamp))
        backlog = Backlog(self, wait.add, lambda: self._calibration.complete())
        self._calibration = CalibrationInput(self, "features/", backlog.work)
        features = self.listen(PointCloud2, "features", backlog.add)
        self._maps: deque[Any] = deque(maxlen=_KEPT_MAPS)
        maps = self.listen(Image, "features/depth_map", self._maps.append, required=False)
        backlog.sources = [self.tf_static, *self._calibration.sources, maps, features]

    def _process(self, cloud: Any) -> None:
        points = read_cloud(cloud, FEATURE_DTYPE, OPTIONAL_FEATURE_FIELDS)
        features = Features(seconds(cloud.header.stamp), points, self._map_of(cloud))
        if not all(np.isfinite(points[name]).all() for name in points.dtype.names or ()):
            raise InputError("the features hold a value that is not finite")
        camera = self._calibration.camera()
        if camera and (estimator := self.estimator_for(cloud.header, camera)):
            result = estimator.update(features)
            self._guidance.publish(make_cloud(new, cloud.header, estimator.guidance.points))
            self.publish(result, cloud.header)
            self.report()

    def _map_of(self, cloud: Any) -> Array:
        for image in reversed(self._maps):
            if image.header.stamp == cloud.header.stamp:
                return depth_map.from_image(decode_message(image))
        return depth_map.NO_DEPTH_MAP
