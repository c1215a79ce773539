"""The depth camera that CameraInfo, /tf_static and the settings describe."""

from collections.abc import Callable
from dataclasses import astuple
from typing import Any

import numpy as np
from sensor_msgs.msg import CameraInfo

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import DepthCamera
from stereo_motion.io.calibration.load import listed_paths
from stereo_motion.io.calibration.single import Single, load_lens
from stereo_motion.io.messages.camera_info import calibration_of, lens_from_info
from stereo_motion.io.messages.depth import Stream, depth_camera
from stereo_motion.io.settings.stereo_nodes import CameraSettings
from stereo_motion.ros.base import ERROR
from stereo_motion.ros.stereo_node import StereoNode


class DepthCalibration:
    """Holds the latest `depth/camera_info`, which is listened to while it is `wanted`."""

    def __init__(self, node: StereoNode, wanted: Callable[[], bool]) -> None:
        self._node = node
        self._info: Any = None
        self._basis: Any = None
        self._camera: DepthCamera | None = None
        self._warnings: dict[str, str] = {}
        self._fault = ""
        self.imu_from_left: Array | None = None  # only a file can have it
        self.imu_delay = 0.0  # likewise
        self.source = node.listen(
            CameraInfo, "depth/camera_info", self._keep, lasting=True, required=False
        )
        self.source.wanted = wanted

    def camera(self, image: Stream, depth: Stream) -> DepthCamera | None:
        """The same object for as long as it holds.

        A calibration that cannot be used gives None, and an error in the diagnostics.
        """
        node, depth = self._node, depth._replace(info=self._info)
        joined = node.transforms.lookup(image.frame, depth.own_frame)
        basis = (
            *(
                each._replace(info=each.info and calibration_of(each.info))
                for each in (image, depth)
            ),
            node.settings[CameraSettings],
            joined is None or joined.tobytes(),
        )
        if basis != self._basis:
            self._basis = basis
            self._renew(image, depth)
        if self._camera is None:
            node.problem("calibration", f"unusable calibration: {self._fault}", ERROR)
        node.warn("registration", self._warnings)
        return self._camera

    def _renew(self, image: Stream, depth: Stream) -> None:
        node, settings = self._node, self._node.settings[CameraSettings]
        try:
            if files := listed_paths(settings.calibration_files):
                found = load_lens(files, image.size, image.rectified)
            else:
                found = Single(lens_from_info(image.info, image.rectified, image.size))
            lens, self.imu_from_left, self.imu_delay = found
            camera, self._warnings = depth_camera(
                lens, image.frame, depth, node.transforms, settings
            )
        except InputError as error:
            self._camera, self._warnings, self._fault = None, {}, str(error)
            return
        node.solved("calibration")
        if not (self._camera and _same(camera, self._camera)):
            self._camera = camera
            node.get_logger().info(
                f"images with {'un' * (not camera.is_registered)}registered depth"
            )

    def _keep(self, info: Any) -> None:
        self.source.wake_executor(False)  # it is read before each frame
        self._info = info


def _same(one: DepthCamera, other: DepthCamera) -> bool:
    *first, place = astuple(one)
    *second, other_place = astuple(other)
    return first == second and np.array_equal(place, other_place)
