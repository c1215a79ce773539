"""Play a folder, a video or a bag as a camera's topics, with /clock."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from rclpy.duration import Duration
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image, Imu
from tf2_msgs.msg import TFMessage

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import DepthCamera, DepthImage, Lens, StereoRig, se3
from stereo_motion.geometry.rectify import Rectifier
from stereo_motion.geometry.registration import Registration
from stereo_motion.io.formats.images import image_size
from stereo_motion.io.messages.camera_info import info_from_lens, infos_from_stereo
from stereo_motion.io.messages.depth import make_depth
from stereo_motion.io.messages.imu import IMU_LEAD, Sample, make_imu
from stereo_motion.io.messages.odom_frame import BODY_FROM_OPTICAL
from stereo_motion.io.messages.standard import make_header, make_image, make_transforms
from stereo_motion.io.recordings.feed import Feed
from stereo_motion.io.recordings.recording import Recording
from stereo_motion.io.recordings.sources import open_mono, open_stereo
from stereo_motion.io.settings.stereo_nodes import CameraSettings, PlayerSettings
from stereo_motion.ros.base import OK, BaseNode, Status, wanted
from stereo_motion.ros.conversion import new

# Seconds. After a first subscriber, the rest of its node and its neighbours get time to connect.
_SETTLE = 1.0
_POLL = 0.05


class PlayerNode(BaseNode):
    """Publishes a recording at its own pace and with its own stamps.

    Pairs are rectified. So is a depth camera's image, and its depth is registered to that.
    """

    def __init__(self) -> None:
        super().__init__("player_node", PlayerSettings, fixed=True)
        self._settings = self.settings[PlayerSettings]
        self._recording = _open(self._settings)
        self._rectifier = None if self._settings.mono else Rectifier(self._recording.camera)
        self._registration = None
        topics = ["image"] if self._settings.mono else ["left/image_rect", "right/image_rect"]
        if self._rectifier and isinstance(self._recording.camera, DepthCamera):
            self._registration = Registration(self._recording.camera, self._rectifier)
            topics[1] = "depth/image"
        self._images = [self.output(Image, topic) for topic in topics]
        self._infos = [
            self.output(CameraInfo, topic.rpartition("image")[0] + "camera_info")
            for topic in topics
        ]
        self._imu = self.output(Imu, "imu") if self._recording.imu else None
        self._clock_output = self.output(Clock, "/clock")
        self._tf_static = self.output(TFMessage, "/tf_static", latched=True)
        self._frame, links = self._frames()
        self._tf_static.publish(make_transforms(new, 0.0, links))
        self._steps = self._play()
        self._timer = self.every(_POLL, self._step)

    def status(self) -> Status:
        return OK, "playing" if self.counts["frames"] else "waiting for a subscriber", {}

    def _frames(self) -> tuple[str, list[tuple[str, str, Array]]]:
        """The images' frame, and the links that lead to it."""
        recorded, mono = self._recording.static_transforms, self._settings.mono
        links = recorded.links if recorded else []
        frame = self._recording.frame_id.lstrip("/") or (
            "camera_optical" if mono else "left_optical"
        )
        if not links and frame != "camera_link":
            links.append(("camera_link", frame, BODY_FROM_OPTICAL))
        if self._imu and (mount := self._recording.imu_from_left) is not None:
            self._imu_frame = f"{frame}_imu"
            links.append((frame, self._imu_frame, se3.invert(mount)))
        if self._rectifier and isinstance(self._recording.camera, StereoRig):
            turn = se3.rigid(self._rectifier.rotation.T, np.zeros(3))
            links.append((frame, f"{frame}_rectified", turn))
            frame = links[-1][1]
        return frame, links

    def _step(self) -> None:
        due = next(self._steps, None)
        if due is None:
            self.finished = True
            return
        self._timer.timer_period_ns = int(1e9 * max(due - time.monotonic(), 1e-4))
        self._timer.reset()

    def _play(self) -> Iterator[float]:
        """Does the playing, and yields each time that it has to wait for."""
        if self._settings.wait_for_subscriber:
            self.get_logger().info(f"waiting for a subscriber to {self._images[0].topic_name}")
            while not all(map(wanted, self._images)):
                yield time.monotonic() + _POLL
            yield time.monotonic() + _SETTLE
        due, interval, previous = 0.0, 0.0, float("inf")
        while True:
            imu = Feed(self._recording.imu() if self._recording.imu else ())
            for stamp, *images in self._recording:
                messages = self._messages(stamp, images)
                interval = stamp - previous if stamp > previous else interval
                # When reading falls behind, the pace drops: frames never come in a burst.
                due = max(due + interval / self._settings.speed, time.monotonic())
                previous = stamp
                yield from self._play_imu(imu.for_frame(stamp), stamp, due)
                yield due
                for publisher, message in messages:
                    publisher.publish(message)
                self.counts["frames"] += 1
            if not self._settings.loop:
                break
        for publisher in self._images:
            publisher.wait_for_all_acked(Duration(seconds=2))
        for note in (*self._recording.notes, f"played {self.counts['frames']} frames"):
            self.get_logger().info(note)

    def _play_imu(self, samples: list[Sample], stamp: float, due: float) -> Iterator[float]:
        """Those of the frame that is `due`. They run a little ahead, so that no frame waits."""
        if self._imu and wanted(self._imu):
            for sample in samples:
                early = max(stamp + IMU_LEAD - sample[0], 0) / self._settings.speed
                if due - early > time.monotonic():
                    yield due - early
                self._imu.publish(make_imu(new, self._imu_frame, sample))

    def _messages(self, stamp: float, images: Any) -> list[tuple[Any, Any]]:
        header = make_header(new, stamp, self._frame)
        if self._rectifier and self._registration:
            image, view = self._rectifier.one(images[0], 0), self._rectifier.camera
            lens = Lens(image_size(image), view.fx, view.fy, view.cx, view.cy)
            infos = [info_from_lens(new, lens) for _ in self._infos]
            depth = self._depth_message(self._registration, stamp, images[1])
            messages = [make_image(new, header, image), depth]
        elif self._rectifier:
            images = self._rectifier(*images)
            infos = [*infos_from_stereo(new, self._rectifier.camera, image_size(images[0]))]
            messages = [make_image(new, header, each) for each in images]
        else:
            infos = [info_from_lens(new, self._recording.camera)] if self._recording.camera else []
            messages = [make_image(new, header, images[0])]
        for info, message in zip(infos, messages, strict=False):
            info.header = message.header
        return [
            (self._clock_output, Clock(clock=header.stamp)),
            *zip(self._infos, infos, strict=False),
            *zip(self._images, messages, strict=True),
        ]

    def _depth_message(self, registration: Registration, stamp: float, depth: DepthImage) -> Any:
        """In metres, under its own stamp."""
        nearness = registration(depth.values)
        metres = np.divide(1, nearness, out=np.full_like(nearness, np.nan), where=nearness > 0)
        return make_depth(new, make_header(new, max(stamp + depth.delay, 0), self._frame), metres)


def _open(settings: PlayerSettings) -> Recording:
    if not settings.input:
        raise InputError("set the parameter `input` to a folder, a video or a bag")
    path, rate = Path(settings.input).expanduser(), settings.rate or None
    if settings.mono:
        return open_mono(path, settings.topic or None, rate, skip_bad=True)
    files = [Path(name.strip()).expanduser() for name in settings.calibration.split(",") if name]
    camera = CameraSettings(depth_scale=settings.depth_scale)
    return open_stereo(path, calibration=files, rate=rate, skip_bad=True, settings=camera)
