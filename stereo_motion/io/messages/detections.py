"""A detector's boxes in a vision_msgs/Detection2DArray, from a bag or a topic."""

import math
from typing import Any, NamedTuple

import numpy as np

from stereo_motion.errors import InputError
from stereo_motion.io.messages.standard import seconds
from stereo_motion.io.messages.static_tf import StaticTransforms
from stereo_motion.stereo import Detection2D

DETECTIONS_TYPE = "vision_msgs/msg/Detection2DArray"
DETECTIONS_IGNORED = "detections_ignored"
OFF_THE_CLOCK = (
    "the detections' stamps are not those of the images, or they come over 2 s late; have the "
    "detector copy each image's header"
)

_SAME_CAMERA = 0.005  # m between two frames


class Found(NamedTuple):
    """All that a detector found in the image of one stamp."""

    stamp: float
    boxes: list[Detection2D]


def header_of(message: Any) -> Any:
    """That of the image. Some detectors fill in only those of the single detections."""
    if seconds(message.header.stamp) or not len(message.detections):
        return message.header
    return message.detections[0].header


def read_detections(message: Any) -> Found:
    """Each box with its best class. One that has no class or no area is left out."""
    boxes = []
    for each in message.detections:
        guesses = [getattr(result, "hypothesis", result) for result in each.results]  # or ROS 1's
        if best := max(guesses, key=lambda guess: guess.score, default=None):
            label = best.class_id if hasattr(best, "class_id") else str(best.id)
            boxes += box_of(label, best.score, *_rectangle(each.bbox))
    return Found(seconds(header_of(message).stamp), boxes)


def box_of(label: str, score: float, x: float, y: float, w: float, h: float) -> list[Detection2D]:
    """The detection, or none if it has no class or no area."""
    if not (label := " ".join(label.split())) or w == 0 or h == 0:
        return []
    box = Detection2D(label, score, x, y, w, h)
    if max(map(abs, box.rectangle)) < 2:
        raise InputError("a detection's box is in shares of the image's size; give it in pixels")
    return [box]


def of_another_camera(frame: str, image_frame: str, transforms: StaticTransforms) -> str:
    """Why boxes in this frame do not fit the image, or "". An unknown frame may fit."""
    motion = transforms.lookup(frame, image_frame) if frame and image_frame else None
    if motion is None or np.linalg.norm(motion[:3, 3]) < _SAME_CAMERA:
        return ""
    return (
        f"the detections are in the frame '{frame}', which is another camera than the image's "
        f"'{image_frame}'; run the detector on the left image, or on a depth camera's own"
    )


def _rectangle(box: Any) -> tuple[float, float, float, float]:
    """The corner and the size of the upright rectangle around a box."""
    middle, turn = getattr(box.center, "position", box.center), box.center.theta
    width, height = box.size_x, box.size_y
    if turn and math.isfinite(turn):
        cos, sin = abs(math.cos(turn)), abs(math.sin(turn))
        width, height = cos * width + sin * height, sin * width + cos * height
    return middle.x - width / 2, middle.y - height / 2, width, height
