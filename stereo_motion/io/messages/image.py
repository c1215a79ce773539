"""The pixels of an Image or CompressedImage message, whether it came from a bag or a topic."""

from collections.abc import Callable
from typing import Any

import cv2
import numpy as np

from stereo_motion.arrays import Array, eight_bit
from stereo_motion.errors import InputError
from stereo_motion.io.formats.images import check_size, decode_image
from stereo_motion.io.messages.packets import Picture, codec_of

# Pixel layout: (channels, OpenCV's conversion to grey, its conversion to BGR).
_LAYOUTS: dict[str, tuple[int, int | None, int | None]] = {
    "mono": (1, None, cv2.COLOR_GRAY2BGR),
    "bgr": (3, cv2.COLOR_BGR2GRAY, None),
    "rgb": (3, cv2.COLOR_RGB2GRAY, cv2.COLOR_RGB2BGR),
    "bgra": (4, cv2.COLOR_BGRA2GRAY, cv2.COLOR_BGRA2BGR),
    "rgba": (4, cv2.COLOR_RGBA2GRAY, cv2.COLOR_RGBA2BGR),
    # ROS names a mosaic by its first row, OpenCV by its second.
    "bayer_rggb": (1, cv2.COLOR_BayerBG2GRAY, cv2.COLOR_BayerBG2BGR),
    "bayer_bggr": (1, cv2.COLOR_BayerRG2GRAY, cv2.COLOR_BayerRG2BGR),
    "bayer_gbrg": (1, cv2.COLOR_BayerGR2GRAY, cv2.COLOR_BayerGR2BGR),
    "bayer_grbg": (1, cv2.COLOR_BayerGB2GRAY, cv2.COLOR_BayerGB2BGR),
    "uyvy": (2, cv2.COLOR_YUV2GRAY_UYVY, cv2.COLOR_YUV2BGR_UYVY),
    "yuyv": (2, cv2.COLOR_YUV2GRAY_YUY2, cv2.COLOR_YUV2BGR_YUY2),
}
# Encoding, in lower case: (layout, bytes a channel).
_ENCODINGS = {
    **{
        f"{layout}{8 * depth}": (layout, depth)
        for layout, (channels, _, _) in _LAYOUTS.items()
        if channels != 2
        for depth in (1, 2)
    },
    **{
        f"{8 * depth}uc{_LAYOUTS[layout][0]}": (layout, depth)
        for layout in ("mono", "bgr", "bgra")
        for depth in (1, 2)
    },
    **dict.fromkeys(("uyvy", "yuv422"), ("uyvy", 1)),
    **dict.fromkeys(("yuyv", "yuv422_yuy2"), ("yuyv", 1)),
}
_IS_DEPTH = (
    "the image is a depth map ({}) where a picture is expected; depth belongs on the topic "
    "depth/image, or after --depth-topic"
)
_PLANAR = {"nv12": cv2.COLOR_YUV2BGR_NV12, "nv21": cv2.COLOR_YUV2BGR_NV21}


def decode_message(
    message: Any, colour: bool = False, other: Callable[[Any, bool], Array] | None = None
) -> Array:
    """The image as 2-D grey (uint8 or uint16), or as 8-bit BGR with `colour`.

    Where no conversion is needed it is a view of the message. `other(message, colour)` converts
    the encodings that are not known here.
    """
    if isinstance(message, Picture):
        image = message.frame.to_ndarray(format="bgr24" if colour else "gray")
    elif codec_of(message):
        raise InputError("the topic is H.264 or H.265 video, which only the stereo nodes decode")
    elif hasattr(message, "format"):
        image = _decompress(message, colour)
    elif message.encoding.lower() in _PLANAR:
        image = _from_planes(message, colour)
    elif message.encoding.lower() in _ENCODINGS:
        layout, depth = _ENCODINGS[message.encoding.lower()]
        pixels = raw_pixels(message, _LAYOUTS[layout][0], depth, message.height, message.step)
        image = _convert(pixels, layout, colour)
    elif message.encoding.lower() == "32fc1":
        raise InputError(_IS_DEPTH.format("32FC1"))
    elif other:
        image = other(message, colour)
    else:
        raise InputError(
            f"the image encoding {message.encoding!r} is not supported; "
            "use a mono, RGB, BGR, Bayer, YUV 4:2:2, NV12 or NV21 topic"
        )
    return eight_bit(image) if colour else image


def _from_planes(message: Any, colour: bool) -> Array:
    """A plane of brightness, with half as many rows of colour under it."""
    width, height, step = message.width, message.height, message.step or message.width
    if len(message.data) == step * height:  # drivers count the colour into the step, or the height
        if 2 * step == 3 * width:
            step = width
        elif height % 3 == 0:
            height = height // 3 * 2
    if width % 2 or height % 2:
        raise InputError(f"a {message.encoding} image cannot be {width}x{height}")
    planes = raw_pixels(message, 1, 1, height // 2 * 3, step)
    return cv2.cvtColor(planes, _PLANAR[message.encoding.lower()]) if colour else planes[:height]


def raw_pixels(message: Any, channels: int, depth: int, height: int, step: int) -> Array:
    """An Image's data as unsigned numbers of `depth` bytes, without the rows' padding."""
    width = message.width
    check_size(width, message.height)
    data = np.frombuffer(message.data, np.uint8)
    row = width * channels * depth
    name = f"the {width}x{message.height} {message.encoding} image"
    if not row * height:
        raise InputError(f"{name} is empty")
    step = step or row  # some drivers leave it out
    if step < row:
        raise InputError(f"{name} needs {row} bytes a row, but its step is {step}")
    if data.size < step * (height - 1) + row:
        raise InputError(f"{name} is truncated: {data.size} of {step * height} bytes")
    kind = np.dtype(f"{'>' if message.is_bigendian else '<'}u{depth}")
    strides = (step, channels * depth, depth)
    image: Array = np.ndarray((height, width, channels), kind, data, strides=strides)
    image = np.ascontiguousarray(image, f"=u{depth}")
    return image[..., 0] if channels == 1 else image


def _convert(image: Array, layout: str, colour: bool) -> Array:
    conversion = _LAYOUTS[layout][2 if colour else 1]
    try:
        return image if conversion is None else cv2.cvtColor(image, conversion)
    except cv2.error:
        height, width = image.shape[:2]
        raise InputError(f"a {layout} image cannot be {width}x{height}") from None


def _decompress(message: Any, colour: bool) -> Array:
    if "compressedDepth" in message.format:
        raise InputError(_IS_DEPTH.format("compressedDepth"))
    # image_transport writes "<encoding>; <codec> compressed <encoding inside>".
    encoding, _, inside = message.format.lower().partition(";")
    layout = _ENCODINGS.get(encoding, ("", 0))[0]
    if layout.startswith("bayer") and not inside.endswith(("bgr8", "bgr16")):
        return _convert(decode_image(bytes(message.data)), layout, colour)
    return decode_image(bytes(message.data), colour)
