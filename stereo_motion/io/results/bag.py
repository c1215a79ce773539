"""A run's results as a bag with the node's topics, for RViz or Foxglove."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.messages.level import LevelFrame
from stereo_motion.io.messages.motion import child_frame, motion_messages
from stereo_motion.io.messages.odom_frame import BODY_FROM_OPTICAL, OdomFrame
from stereo_motion.io.messages.planar import ASTRAY, PlanarFrame
from stereo_motion.io.messages.standard import make_header, make_image, make_transforms
from stereo_motion.io.recordings.recording import Recording
from stereo_motion.io.results.bag_writer import BagWriter
from stereo_motion.io.settings.stereo_nodes import FrameSettings
from stereo_motion.stereo.result import MotionResult

LEFT_OPTICAL_FRAME = "left_optical"


class ResultBag:
    """Writes what the node would have published for this recording."""

    def __init__(self, recording: Recording, names: FrameSettings) -> None:
        self._names, self._frame = names, recording.frame_id.lstrip("/") or LEFT_OPTICAL_FRAME
        base_from_camera, transforms = BODY_FROM_OPTICAL, recording.static_transforms
        if names.base_frame:
            base_from_camera = transforms and transforms.lookup(names.base_frame, self._frame)
            if base_from_camera is None:
                raise InputError(
                    f"{recording.path}: has no /tf_static that joins base_frame "
                    f"'{names.base_frame}' to the camera; leave base_frame empty for --bag"
                )
        self._odom = (LevelFrame if recording.imu else OdomFrame)(base_from_camera)
        if names.planar:
            root_from_base = transforms.root(child_frame(names))[1] if transforms else np.eye(4)
            self._odom = PlanarFrame(root_from_base, base_from_camera)
        self._note = recording.note
        self._links = [(child_frame(names), self._frame, base_from_camera)]
        self._held: list[tuple[MotionResult, Array]] = []  # until the vertical is known

    @contextmanager
    def open(self, path: Path, sqlite: bool) -> Iterator[None]:
        """The context within which `write` works."""
        with BagWriter(path, sqlite) as self._bag:
            try:
                yield
            finally:
                self._flush()

    def write(self, result: MotionResult, picture: Array) -> None:
        """Add one frame's messages; `picture` is its debug image."""
        self._held.append((result, picture))
        if not (isinstance(self._odom, LevelFrame) and self._odom.awaits_vertical(result)):
            self._flush()

    def _flush(self) -> None:
        held, self._held = self._held, []
        for result, picture in held:
            self._write(result, picture)

    def _write(self, result: MotionResult, picture: Array) -> None:
        bag = self._bag
        header = make_header(bag.new, result.stamp, self._frame)
        if first := bool(self._links):
            bag.write(
                "/tf_static", result.stamp, make_transforms(bag.new, header.stamp, self._links)
            )
            self._links = []
        placed = self._odom.place(result)
        if isinstance(self._odom, PlanarFrame) and self._odom.astray:
            self._note(ASTRAY)
        messages = motion_messages(bag.new, placed, self._odom, header, self._names, jumped=first)
        for topic, message in messages:
            bag.write("/" + topic.lstrip("/"), result.stamp, message)
        bag.write("/debug_image", result.stamp, make_image(bag.new, header, picture))
