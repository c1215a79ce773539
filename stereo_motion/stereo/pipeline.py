"""The whole job: images in, ego-motion and moving objects out."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import DepthImage, se3
from stereo_motion.geometry.depth_camera import AnyCamera
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.detector.boxes import Detection2D
from stereo_motion.stereo.estimator import MotionEstimator
from stereo_motion.stereo.masking import moving_cells
from stereo_motion.stereo.result import MotionResult
from stereo_motion.stereo.snapshot import Snapshot, take
from stereo_motion.stereo.tracking.tracker import FeatureTracker


class StereoMotion:
    """Estimates how a stereo camera moves, and how the bodies that it sees move.

    Give a `StereoCamera` for rectified images, a `StereoRig` for raw ones, or a `DepthCamera`.
    `imu_from_left` is the 4x4 mount of an IMU, whose samples `add_imu` then takes. `mask` is an
    image of the left camera as given, in which 0 marks pixels to ignore.
    """

    def __init__(
        self,
        camera: AnyCamera,
        config: StereoConfig | None = None,
        imu_from_left: Array | None = None,
        mask: Array | None = None,
    ):
        self.config = config or StereoConfig()
        self._tracker = FeatureTracker(camera, self.config, mask)
        self._estimator = MotionEstimator(camera, self.config, imu_from_left)
        self.rectifier = self._tracker.rectifier
        self._disparity_offset = 0.0
        self._result: MotionResult | None = None

    def update(self, left: Array, right: Array | DepthImage, stamp: float) -> MotionResult:
        """Take the next pair (8 or 16 bits; grey, BGR or BGRA) and its time in seconds.

        With a `DepthCamera`, `right` is the depth: an array, or a `DepthImage` with its delay.
        Images that cannot be a pair, or a stamp that does not increase, raise InputError and
        change nothing.
        """
        features = self._tracker.update(left, right, stamp, self._estimator.guidance_for(stamp))
        self._result = result = self._estimator.update(features)
        self._disparity_offset = result.health["disparity_offset_px"]
        return replace(result, health={**result.health, **self._tracker.health})

    def snapshot(self) -> Snapshot | None:
        """The newest frame for a mapper, with what moves taken out. Ask before reusing its arrays.

        None unless its state was "tracking": only then is it known what stands still.
        """
        result, frame, surfaces = self._result, self._tracker.frame, self._estimator.surfaces
        if not (result and result.state == "tracking" and frame and surfaces):
            return None
        if not surfaces.view.disparity.size:
            return None
        rotation = self.rectifier.rotation
        from_world = se3.rigid(rotation, np.zeros(3)) @ se3.invert(result.pose)
        boxes = [(from_world @ body.pose, body.size) for body in result.objects]
        moving = moving_cells(surfaces, boxes, result.points)
        return take(frame, surfaces, moving, rotation, result.twist[3:])

    def learnt_camera(self) -> AnyCamera:
        """The calibration with what has been learnt of the right camera, but for its timing."""
        return self._tracker.learnt_camera(self._disparity_offset)

    def add_imu(self, stamp: Array | float, spin: Array, acceleration: Array) -> None:
        """Take one sample, or arrays of them: s, rad/s and m/s^2, in the IMU's axes."""
        self._estimator.add_imu(stamp, spin, acceleration)

    def add_detections(self, stamp: float, detections: Iterable[Detection2D]) -> None:
        """Take all the boxes that a detector found in the image of this stamp, even if none.

        They may come before that image, or up to 2 s after it.
        """
        self._estimator.add_detections(stamp, detections)

    def imu_needed_until(self, stamp: float) -> float:
        """The IMU's own stamp for the instant of a frame's."""
        return self._estimator.imu_needed_until(stamp)

    def predict(self, stamp: float) -> MotionResult | None:
        """The last result, with the camera carried on to one of the IMU's stamps, if it can be."""
        return self._estimator.predict(stamp)
