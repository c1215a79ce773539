"""The publishing half of a stereo node: results in the robot's frames, and their health."""

import math
from collections import deque
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry.depth_camera import AnyCamera
from stereo_motion.io.messages.imu import IMU_IGNORED
from stereo_motion.io.messages.level import LevelFrame
from stereo_motion.io.messages.motion import TOPICS, child_frame, motion_messages, own_odometry
from stereo_motion.io.messages.odom_frame import BODY_FROM_OPTICAL, OdomFrame
from stereo_motion.io.messages.planar import ASTRAY, PlanarFrame
from stereo_motion.io.messages.standard import make_header, read_pose, seconds
from stereo_motion.io.settings.stereo_nodes import FrameSettings, ImuSettings, StreamSettings
from stereo_motion.report.losses import mostly_lost
from stereo_motion.ros.base import ERROR, OK, WARN, Status, wanted
from stereo_motion.ros.conversion import message_class, new
from stereo_motion.ros.detection_input import DetectionInput
from stereo_motion.ros.imu_input import ImuInput
from stereo_motion.ros.rivals import Rivals
from stereo_motion.ros.stereo_node import StereoNode
from stereo_motion.settings import Settings
from stereo_motion.stereo import MotionResult

_STATES = {
    "starting": (OK, "starting"),
    "tracking": (OK, "tracking"),
    "coasting": (WARN, "coasting: only moving bodies are in view"),
    "lost": (ERROR, "lost: too few points are matched; is the view dark, blank or blurred?"),
}
_RECENT_FRAMES, _FEWEST_FRAMES = 100, 20  # over which losses are counted


class OdometryNode(StereoNode):
    """Publishes `MotionResult`s, their points on `points_topic`."""

    def __init__(
        self, name: str, make: Callable[..., Any], points_topic: str, *kinds: type[Settings]
    ) -> None:
        super().__init__(name, make, *kinds, FrameSettings, ImuSettings)
        self._outputs = {
            topic: self.output(message_class(kind), points_topic if topic == "features" else topic)
            for topic, kind in TOPICS.items()
        }
        self._imu_odom = self.output(message_class(TOPICS["odom"]), "imu_odom")
        self.imu: ImuInput = ImuInput(self, partial(wanted, self._imu_odom), self._predict)
        self.detections = DetectionInput(self)
        self._predicted = -math.inf  # the stamp of the latest imu_odom
        self._lost: deque[bool] = deque(maxlen=_RECENT_FRAMES)
        self._rivals = Rivals(self, self._outputs["odom"])
        self._odom: OdomFrame | None = None
        self._joints = np.empty(0)  # the static transforms that `_odom` stands on
        self._root = ""
        self._held: deque[tuple[MotionResult, Any]] = deque()  # until the vertical is known
        self._latest: MotionResult | None = None
        # Where the base is, and how surely: the next estimator starts there.
        self._pose: tuple[Array, Array] | tuple[()] = ()
        self._jumped = True  # at first too: a mapper may have known this node's last run
        self.listen(PoseWithCovarianceStamped, "initialpose", self._set_pose, required=False)

    def reset(self) -> None:
        self._pose, self._jumped = (), True
        self.restart()

    def begun(self, camera: AnyCamera) -> None:
        self._odom, self._predicted = None, -math.inf
        self._held.clear()

    def status(self) -> Status:
        if self._latest is None:
            return WARN, "waiting for the first frame", {}
        values = {"state": self._latest.state, "objects": len(self._latest.objects)}
        return *_STATES[self._latest.state], {**values, **self._latest.health}

    def publish(self, result: MotionResult, image_header: Any) -> None:
        """Publish a result, unless the camera's place on the robot is unknown."""
        self._latest, names = result, self.settings[FrameSettings]
        self._warn_of(result)
        mount = self._mount(names.base_frame, image_header.frame_id)
        if mount is None:
            return
        root = self.transforms.root(child_frame(names))
        joints = np.array([mount, root[1] if names.planar else mount])
        if self._odom is None:
            self._joints = joints
            if names.planar:
                self._odom = PlanarFrame(root[1], mount, *self._pose)
            else:
                self._odom = (LevelFrame if self.imu.used else OdomFrame)(mount, *self._pose)
            if np.allclose(mount[:3, :3], np.eye(3), atol=0.3):
                self.get_logger().warning(
                    f"by /tf_static the camera looks straight up from '{names.base_frame}'. If it "
                    f"does not, '{image_header.frame_id}' is not an optical frame (z forward)"
                )
        elif np.abs(joints - self._joints).max() > 1e-9:
            self.restart()
            return
        if isinstance(self._odom, LevelFrame) and self._odom.awaits_vertical(result):
            self._held.append((result, image_header))
            return
        while self._held:
            self._send(self._odom, *self._held.popleft(), _nothing_else)
        self._send(self._odom, result, image_header, self._wanted)

    def bridge(self, image_header: Any) -> None:
        """Give the odometry of a frame that there was no time for, if the IMU can."""
        if self._odom and not self._held:
            stamp = self._estimator.imu_needed_until(seconds(image_header.stamp))
            if result := self._estimator.predict(stamp):
                self.counts["bridged"] += 1
                self._send(self._odom, replace(result, objects=()), image_header, _nothing_else)

    def _send(
        self,
        odom: OdomFrame,
        result: MotionResult,
        image_header: Any,
        wanted: Callable[[str], bool],
    ) -> None:
        """The odometry and its transform, and the other topics that are `wanted`."""
        names, placed = self.settings[FrameSettings], odom.place(result)
        root = self.transforms.root(child_frame(names))
        self._pose = (placed.pose, placed.pose_covariance)
        if isinstance(odom, PlanarFrame) and odom.astray:
            self.problem("planar", ASTRAY)
        if names.publish_tf and not self._may_move(root[0], names.odom_frame):
            names = replace(names, publish_tf=False)
        link, jumped, self._jumped = None, self._jumped, False
        messages = motion_messages(new, placed, odom, image_header, names, wanted, root, jumped)
        for topic, message in messages:
            self._outputs[topic].publish(message)
            link = message.transforms[0] if topic == "/tf" else link
        self._rivals.look(link)

    def _warn_of(self, result: MotionResult) -> None:
        self._lost.append(result.state == "lost")
        enough = len(self._lost) >= _FEWEST_FRAMES
        lost = mostly_lost(sum(self._lost), len(self._lost)) if enough else {}
        unmounted = {IMU_IGNORED: self.imu.fault} if self.imu.fault and enough else {}
        self.warn("estimator", self.pair_check.unexplained(result.warnings) | lost | unmounted)

    def _predict(self, stamps: list[float]) -> None:
        """Publish the odometry at these stamps of the IMU."""
        if not (self._estimator and self._odom and self._latest and self._pose) or self.paused:
            return
        names, since = self.settings[FrameSettings], self._latest.stamp
        for stamp in stamps:
            if abs(stamp - since) < self.settings[StreamSettings].max_gap:
                self.imu.feed(self._estimator, stamp)
                result = self._estimator.predict(stamp)
                if result and result.stamp > self._predicted:
                    # On a copy, since a frame follows the results that it places.
                    placed = copy(self._odom).place(replace(result, objects=()))
                    header = make_header(new, result.stamp, names.odom_frame)
                    self._imu_odom.publish(own_odometry(new, header, placed, names))
                    self._predicted = result.stamp

    def _wanted(self, topic: str) -> bool:
        return wanted(self._outputs[topic])

    def _may_move(self, root: str, odom: str) -> bool:
        """Whether `odom -> root` can go on /tf without closing a loop in the tree."""
        if self.transforms.root(odom)[0] == root:
            self.problem(
                "fixed",
                f"/tf_static fixes the robot to odom_frame '{odom}', so nothing is published on "
                "/tf; remove that transform, or choose another odom_frame",
                ERROR,
            )
            return False
        if root != self._root:
            self._root = root
            self.get_logger().info(f"publishing '{odom}' -> '{root}' on /tf")
        return True

    def _mount(self, base: str, camera: str) -> Array | None:
        mount = self.transforms.lookup(base, camera) if base else BODY_FROM_OPTICAL
        if mount is None:
            known = ", ".join(self.transforms.frames) or "none"
            self.problem(
                "mount",
                f"waiting for /tf_static to join base_frame '{base}' to the camera's frame "
                f"'{camera}'; its frames so far: {known}",
                ERROR,
            )
        else:
            self.solved("mount")
        return mount

    def _set_pose(self, message: Any) -> None:
        frame, odom = message.header.frame_id.lstrip("/"), self.settings[FrameSettings].odom_frame
        # A localiser's pose in `map` is not for us: odometry must not jump with it.
        if frame not in ("", odom):
            raise InputError(f"initialpose is in '{frame}'; only a pose in '{odom}' is taken")
        pose = read_pose(message.pose.pose.position, message.pose.pose.orientation)
        covariance = np.reshape(message.pose.covariance, (6, 6))
        if pose is None or not np.isfinite(covariance).all() or covariance.diagonal().min() < 0:
            raise InputError("initialpose is not a finite pose with a quaternion and a covariance")
        self._pose, self._jumped = (pose, covariance), True
        self.restart()


def _nothing_else(topic: str) -> bool:
    return False
