"""rclpy's message classes by name, and images through cv_bridge where that is needed."""

import importlib
from contextlib import suppress
from functools import cache
from typing import Any

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.messages.image import decode_message
from stereo_motion.io.messages.packets import PACKET_TYPE


@cache
def message_class(name: str) -> Any:
    """The class of a type such as "nav_msgs/msg/Odometry"."""
    package, _, kind = name.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), kind)


@cache
def image_classes() -> list[Any]:
    """The messages that may hold an image; FFMPEGPacket only where its package is installed."""
    classes = [message_class(f"sensor_msgs/msg/{name}") for name in ("Image", "CompressedImage")]
    with suppress(ImportError):
        classes.append(message_class(PACKET_TYPE))
    return classes


def new(name: str) -> Any:
    """The `Factory` of rclpy's messages."""
    return message_class(name)()


def pixels(message: Any, colour: bool = False) -> Array:
    """An Image or CompressedImage as grey, or as BGR with `colour`."""
    return decode_message(message, colour, _through_cv_bridge)


@cache
def _bridge() -> Any:
    try:
        return importlib.import_module("cv_bridge").CvBridge()
    except (ImportError, AttributeError, SystemError):  # also when built for another NumPy
        return None


def _through_cv_bridge(message: Any, colour: bool) -> Array:
    cause = "cv_bridge is not installed, or does not load"
    if _bridge():
        try:
            return _bridge().imgmsg_to_cv2(message, "bgr8" if colour else "mono8")
        except (ImportError, KeyError, RuntimeError, TypeError, ValueError) as error:
            cause = f"cv_bridge says: {error}"
    raise InputError(
        f"the image encoding {message.encoding!r} cannot be converted ({cause}); "
        "use a mono, RGB, BGR, Bayer, YUV 4:2:2, NV12 or NV21 topic"
    )
