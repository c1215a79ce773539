"""The whole job in one node: stereo images in, odometry and moving objects out."""

import time

from sensor_msgs.msg import Image

from stereo_motion.io.messages.standard import make_image
from stereo_motion.io.settings.stereo_nodes import CameraSettings, SnapshotSettings
from stereo_motion.report.overlay import draw_motion
from stereo_motion.ros.base import Status, wanted
from stereo_motion.ros.camera_input import CameraInput, Pair
from stereo_motion.ros.conversion import new
from stereo_motion.ros.odometry_node import OdometryNode
from stereo_motion.ros.snapshot_output import SnapshotOutput
from stereo_motion.stereo import StereoMotion


class StereoMotionNode(OdometryNode):
    """`StereoMotion` on topics."""

    def __init__(self) -> None:
        super().__init__(
            "stereo_motion_node", StereoMotion, "features", CameraSettings, SnapshotSettings
        )
        self._snapshots = SnapshotOutput(self)
        self._debug_image = self.output(Image, "debug_image")
        self._camera = CameraInput(self, self._process)
        self._milliseconds = 0.0

    def status(self) -> Status:
        level, summary, values = super().status()
        return level, summary, {**values, **self._camera.health, "ms_per_frame": self._milliseconds}

    def _process(self, estimator: StereoMotion, pair: Pair) -> None:
        for header in self._camera.overtaken_before(pair.stamp):
            self.bridge(header)
        self.detections.feed(estimator, pair.header)
        start = time.perf_counter()
        result = estimator.update(pair.left, pair.right, pair.stamp)
        self._milliseconds = 1e3 * (time.perf_counter() - start)
        self.publish(result, pair.header)
        self._snapshots.publish(estimator, pair.header)
        if wanted(self._debug_image):
            left = estimator.rectifier.one(pair.left, 0)
            picture = draw_motion(left, result, estimator.rectifier)
            self._debug_image.publish(make_image(new, pair.header, picture))
        self.report()
