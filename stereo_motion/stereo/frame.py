"""Check a stereo pair, and bring it into the forms that the tracker reads."""

from dataclasses import dataclass

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError

_SMALLEST_SIDE, _LARGEST_SIDE = 32, 16384


@dataclass(frozen=True, eq=False)
class Frame:
    """The rectified left image: as it came, at half size, and smoothed for sub-pixel work."""

    grey: Array
    half: Array
    smooth: Array

    @classmethod
    def of(cls, grey: Array) -> "Frame":
        # A copy, as the caller may fill the same buffer with the next image.
        return cls(grey.copy(), cv2.pyrDown(grey), smoothed(grey))


def smoothed(grey: Array) -> Array:
    """A float image without the finest detail, which interpolation would shift."""
    return cv2.GaussianBlur(grey.astype(np.float32), (3, 3), 0.7)


def grey_pair(left: Array, right: Array) -> tuple[Array, Array]:
    """Both images as 8-bit grey, or an InputError that says why they cannot be a pair."""
    left, right = _grey(left, "left"), _grey(right, "right")
    if left.shape != right.shape:
        raise InputError(
            f"the left image is {size_text(left)} but the right one is {size_text(right)}; "
            "both cameras must give the same size"
        )
    if left.dtype != right.dtype:
        raise InputError(f"the left image is {left.dtype} but the right one is {right.dtype}")
    if left.dtype == np.uint8:
        return left, right
    # Sensors put 10 or 12 bits into 16. A percentile, so that a hot pixel does not decide.
    bits = max(int(np.percentile(left[::8, ::8], 99.9)).bit_length(), 8)
    scale = 255 / (2**bits - 1)
    return cv2.convertScaleAbs(left, alpha=scale), cv2.convertScaleAbs(right, alpha=scale)


def size_text(image: Array) -> str:
    """An image's size as people write it."""
    return f"{image.shape[1]}x{image.shape[0]}"


def _grey(image: Array, side: str) -> Array:
    if not isinstance(image, np.ndarray) or image.dtype not in (np.uint8, np.uint16):
        kind = getattr(image, "dtype", type(image).__name__)
        raise InputError(f"the {side} image must be an array of uint8 or uint16, not {kind}")
    if image.ndim not in (2, 3) or image.shape[2:] not in ((), (1,), (3,), (4,)):
        raise InputError(f"the {side} image must be grey, BGR or BGRA, not of shape {image.shape}")
    if min(image.shape[:2]) < _SMALLEST_SIDE or max(image.shape[:2]) > _LARGEST_SIDE:
        raise InputError(
            f"the {side} image is {size_text(image)}; each side must be between "
            f"{_SMALLEST_SIDE} and {_LARGEST_SIDE} px"
        )
    image = np.ascontiguousarray(image)
    if image.shape[2:] in ((3,), (4,)):
        return cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    return image.reshape(image.shape[:2])
