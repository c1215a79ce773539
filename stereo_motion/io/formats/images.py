"""Image files: decoding within a size limit, and finding them in a folder."""

import re
import struct
from pathlib import Path

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.formats.text import read_bytes

MAX_IMAGE_SIDE = 16_384
MAX_IMAGE_PIXELS = 64_000_000

_JPEG_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_PNM_HEADER = re.compile(rb"P[1-6](?:\s|#[^\n]*\n)+(\d{1,12})(?:\s|#[^\n]*\n)+(\d{1,12})")


def check_size(width: int, height: int) -> None:
    """Refuse an image beyond the limits."""
    if max(width, height) > MAX_IMAGE_SIDE or width * height > MAX_IMAGE_PIXELS:
        raise InputError(
            f"the image is {width}x{height}, over the limit of {MAX_IMAGE_SIDE} px a side and "
            f"{MAX_IMAGE_PIXELS // 10**6} megapixels; scale it down"
        )


def decode_image(data: bytes, colour: bool = False) -> Array:
    """An encoded image as 2-D grey, or as BGR with `colour`; uint8 or uint16, as it was saved."""
    try:
        check_size(*_stated_size(data))
        # A calibration describes the sensor's rows and columns, so EXIF must not turn them.
        flags = cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION
        image = cv2.imdecode(np.frombuffer(data, np.uint8), flags | (cv2.IMREAD_COLOR * colour))
    except (cv2.error, struct.error):
        image = None
    if image is None:
        raise InputError("the image cannot be decoded: it is damaged, cut off or not an image")
    if image.dtype not in (np.uint8, np.uint16):
        raise InputError(f"the image holds {image.dtype} pixels; save it with 8 or 16 bits")
    check_size(*image_size(image))
    return image


def read_image(path: Path, colour: bool = False) -> Array:
    """`decode_image` of a file, with its name in any error."""
    data = read_bytes(path, 8 * MAX_IMAGE_PIXELS)
    try:
        return decode_image(data, colour)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def image_size(image: Array) -> tuple[int, int]:
    """(width, height)."""
    return image.shape[1], image.shape[0]


def halves(image: Array) -> tuple[Array, Array]:
    """The left and the right camera's part of a side-by-side image."""
    half, odd = divmod(image.shape[1], 2)
    if odd:
        raise InputError(f"the image is {image.shape[1]} px wide, which is not two equal halves")
    return image[:, :half].copy(), image[:, half:].copy()


def _stated_size(data: bytes) -> tuple[int, int]:
    """The size in a file's header, so that a small file cannot unpack to a huge image."""
    if data.startswith(b"\x89PNG"):
        return struct.unpack_from(">II", data, 16)
    if data.startswith(b"\xff\xd8"):
        return _jpeg_size(data)
    if data.startswith((b"II*\0", b"MM\0*")):
        return _tiff_size(data)
    if data.startswith(b"BM"):
        width, height = struct.unpack_from("<ii", data, 18)
        return width, abs(height)
    if data[8:12] == b"WEBP":
        return _webp_size(data)
    if match := _PNM_HEADER.match(data[:1024]):
        return int(match[1]), int(match[2])
    raise InputError("the image cannot be decoded: it is no PNG, JPEG, TIFF, BMP, PGM, PPM or WebP")


def _webp_size(data: bytes) -> tuple[int, int]:
    # For each kind of stream: where the size starts, bits a side, bits between sides, what to add.
    layouts = {b"VP8L": (21, 14, 14, 1), b"VP8X": (24, 24, 24, 1)}
    start, bits, step, extra = layouts.get(data[12:16], (26, 14, 16, 0))
    packed = int.from_bytes(data[start : start + 6], "little")
    return packed % 2**bits + extra, (packed >> step) % 2**bits + extra


def _jpeg_size(data: bytes) -> tuple[int, int]:
    at = 2
    while True:
        prefix, marker, length = struct.unpack_from(">BBH", data, at)
        if prefix != 0xFF or marker == 0xFF:  # padding
            at += 1
        elif marker not in _JPEG_FRAME_MARKERS:
            at += 2 + length
        elif data.find(b"\xff\xd9", at) < 0:  # some decoders would fill the rest with grey
            raise InputError("the image is cut off before its end")
        else:
            height, width = struct.unpack_from(">HH", data, at + 5)
            return width, height


def _tiff_size(data: bytes) -> tuple[int, int]:
    order = "<" if data.startswith(b"II") else ">"
    (start,) = struct.unpack_from(order + "I", data, 4)
    (count,) = struct.unpack_from(order + "H", data, start)
    tags = {}
    for at in range(start + 2, start + 2 + 12 * count, 12):
        tag, kind = struct.unpack_from(order + "HH", data, at)
        (tags[tag],) = struct.unpack_from(order + ("H" if kind == 3 else "I"), data, at + 8)
    return tags.get(256, 0), tags.get(257, 0)
