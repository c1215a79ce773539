"""The half that needs no camera: `feature_node`'s features in, odometry and objects out."""

from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np
from sensor_msgs.msg import Image, PointCloud2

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

_IMAGES = "depth_map", "left/half", "right/half"
_KEPT = 30  # of each


class MotionNode(OdometryNode):
    """`MotionEstimator` on topics."""

    def __init__(self) -> None:
        super().__init__("motion_node", MotionEstimator, "labelled_features")
        self._guidance = self.output(PointCloud2, "guidance")
        wait = ImuWait(self, self._process, lambda cloud: seconds(cloud.header.stamp))
        backlog = Backlog(self, wait.add, lambda: self._calibration.complete())
        self._calibration = CalibrationInput(self, "features/", backlog.work)
        features = self.listen(PointCloud2, "features", backlog.add)
        self._images: dict[str, deque[Any]] = {name: deque(maxlen=_KEPT) for name in _IMAGES}
        images = [
            self.listen(Image, f"features/{name}", kept.append, required=False)
            for name, kept in self._images.items()
        ]
        backlog.sources = [self.tf_static, *self._calibration.sources, *images, features]

    def _process(self, cloud: Any) -> None:
        points = read_cloud(cloud, FEATURE_DTYPE, OPTIONAL_FEATURE_FIELDS)
        features = self._with_images(Features(seconds(cloud.header.stamp), points), cloud)
        if not all(np.isfinite(points[name]).all() for name in points.dtype.names or ()):
            raise InputError("the features hold a value that is not finite")
        camera = self._calibration.camera()
        if camera and (estimator := self.estimator_for(cloud.header, camera)):
            self.detections.feed(estimator, cloud.header)
            result = estimator.update(features)
            self._guidance.publish(make_cloud(new, cloud.header, estimator.guidance.points))
            self.publish(result, cloud.header)
            self.report()

    def _with_images(self, features: Features, cloud: Any) -> Features:
        """Add those that came with the cloud's stamp."""
        stamp = cloud.header.stamp
        disparity, left, right = (
            [decode_message(image) for image in kept if image.header.stamp == stamp][-1:]
            for kept in self._images.values()
        )
        if disparity:
            features = replace(features, depth_map=depth_map.from_image(*disparity))
        if left and right and left[0].shape != right[0].shape:
            raise InputError("features/left/half and features/right/half differ in size")
        return replace(features, images=np.array(left + right)) if left else features
