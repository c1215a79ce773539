"""Depth images in messages, and the camera that they and their CameraInfo describe."""

import math
import struct
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import DepthCamera, Lens
from stereo_motion.io.formats.images import decode_image
from stereo_motion.io.formats.rvl import decode_rvl
from stereo_motion.io.messages.camera_info import lens_from_info
from stereo_motion.io.messages.image import raw_pixels
from stereo_motion.io.messages.standard import Factory, make_image
from stereo_motion.io.messages.static_tf import StaticTransforms
from stereo_motion.io.settings.stereo_nodes import CameraSettings

UNREGISTERED = "depth_unregistered"

_BYTES = {"16uc1": 2, "mono16": 2, "32fc1": 4}
# compressedDepth begins with a format's number, and the a and b of depth = a / (value - b).
_HEADER = struct.Struct("<iff")
_PNG = b"\x89PNG"
_SAME_PLACE = 1e-4  # m and rad


class Stream(NamedTuple):
    """What is known of the images on one topic."""

    frame: str
    size: tuple[int, int]
    rectified: bool
    info: Any = None

    @property
    def stated_frame(self) -> str:
        """That of its CameraInfo."""
        return self.info.header.frame_id.lstrip("/") if self.info else ""

    @property
    def own_frame(self) -> str:
        """The images', or else their CameraInfo's."""
        return self.frame.lstrip("/") or self.stated_frame


def encoding_of(message: Any) -> str:
    """An Image's encoding, or the one that a CompressedImage had, in lower case."""
    name = message.format if hasattr(message, "format") else getattr(message, "encoding", "")
    return name.partition(";")[0].strip().lower()


def decode_depth(message: Any) -> Array:
    """An Image or CompressedImage of depth, as uint16 or float32 in the message's own unit."""
    encoding = encoding_of(message)
    if hasattr(message, "format"):
        return _decompress(bytes(message.data), encoding, message.format.lower())
    if encoding not in _BYTES:
        raise InputError(
            f"the depth image's encoding is {encoding!r}; use a topic of 16UC1 or 32FC1, and not "
            "one that is coloured for display"
        )
    values = raw_pixels(message, 1, _BYTES[encoding], message.height, message.step)
    return values.view(np.float32) if encoding == "32fc1" else values


def _decompress(data: bytes, encoding: str, description: str) -> Array:
    has_header = "compresseddepth" in description and not data.startswith(_PNG)
    body = data[_HEADER.size * has_header :]
    if not body:
        raise InputError(
            "the compressed depth image is empty; publish it as compressedDepth, since the "
            "transport 'compressed' cannot hold depth"
        )
    values = decode_rvl(body) if description.endswith("rvl") else decode_image(body)
    if values.dtype != np.uint16:
        raise InputError("the compressed depth image has 8 bits; publish it as compressedDepth")
    if encoding != "32fc1":
        return values
    _, a, b = _HEADER.unpack_from(data) if has_header else (0, 0, 0)
    if not (0 < a < math.inf and math.isfinite(b)):
        raise InputError("the compressedDepth header does not say how its floats were quantised")
    with np.errstate(divide="ignore", over="ignore"):
        return np.where(values > 0, np.float32(a) / (values - np.float32(b)), np.float32(np.nan))


def make_depth(new: Factory, header: Any, values: Array) -> Any:
    """An Image of uint16 millimetres or float32 metres."""
    message = make_image(new, header, values)
    message.encoding = "32FC1" if values.dtype.kind == "f" else "16UC1"
    return message


def registered_camera(lens: Lens, settings: CameraSettings) -> DepthCamera:
    """The camera whose depth is in the view of this lens."""
    return DepthCamera(lens, settings.depth_scale, settings.max_depth or math.inf)


def depth_camera(
    lens: Lens, frame: str, depth: Stream, transforms: StaticTransforms, settings: CameraSettings
) -> tuple[DepthCamera, dict[str, str]]:
    """The camera of images in this `frame` and their `depth`, and a warning if it is a guess."""
    frame = frame.lstrip("/")
    own_frame, own = depth.own_frame or frame, None
    # Drivers that register depth may go on publishing the sensor's own CameraInfo beside it.
    if depth.info and (own_frame != frame or depth.stated_frame in ("", frame)):
        try:
            own = lens_from_info(depth.info, depth.rectified, depth.size)
        except InputError as error:
            if own_frame != frame or depth.size != lens.size:
                raise InputError(f"the depth's calibration: {error}") from None
    motion = np.eye(4) if frame in ("", own_frame) else transforms.lookup(frame, own_frame)
    is_apart = motion is not None and np.abs(motion - np.eye(4)).max() > _SAME_PLACE
    camera = replace(
        registered_camera(lens, settings),
        depth_lens=None if own == lens else own,
        image_from_depth=motion if is_apart and own else None,
    )
    if motion is not None and (own or not is_apart):
        return camera, {}
    lack = "/tf_static does not join them" if motion is None else "the depth has no CameraInfo"
    return camera, {
        UNREGISTERED: f"the depth is in the frame '{own_frame}' and the image in '{frame}', but "
        f"{lack}, so the two are taken to be in one place, which spoils the results if they are "
        "not; supply what is missing, or use the driver's aligned depth"
    }
