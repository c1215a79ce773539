"""The `detections` topic. No frame waits for it."""

from collections import deque
from typing import Any

from vision_msgs.msg import Detection2DArray

from stereo_motion.io.messages.detections import (
    DETECTIONS_IGNORED,
    OFF_THE_CLOCK,
    Found,
    header_of,
    of_another_camera,
    read_detections,
)
from stereo_motion.io.messages.standard import seconds
from stereo_motion.io.settings.stereo_nodes import StreamSettings
from stereo_motion.ros.inputs import catch_up
from stereo_motion.ros.stereo_node import StereoNode

_DEPTH = 64  # messages
_LATEST_S = 2.0  # the estimator takes no later boxes


class DetectionInput:
    """Keeps the boxes that come between two frames."""

    def __init__(self, node: StereoNode) -> None:
        self._node = node
        self._kept: deque[tuple[str, Found]] = deque(maxlen=_DEPTH)
        self._source = node.listen(
            Detection2DArray, "detections", self._receive, required=False, depth=_DEPTH
        )

    def feed(self, estimator: Any, image_header: Any) -> None:
        """Hand over what has come, before the frame of this header."""
        node = self._node
        if self._source.received:
            catch_up([self._source])
        while self._kept:
            frame, found = self._kept.popleft()
            fault = of_another_camera(frame, image_header.frame_id, node.transforms)
            off = found.stamp - seconds(image_header.stamp)
            # Boxes run ahead while frames are queued.
            if not (fault or -_LATEST_S < off < node.settings[StreamSettings].max_gap):
                fault = OFF_THE_CLOCK
            node.warn("detections", {DETECTIONS_IGNORED: fault} if fault else {})
            if not fault:
                node.counts["detections"] += 1
                estimator.add_detections(*found)

    def _receive(self, message: Any) -> None:
        # A detector with nothing to report may leave its header blank.
        if len(message.detections) or seconds(message.header.stamp):
            self._kept.append((header_of(message).frame_id, read_detections(message)))
