"""One image, and views of it at any place, size and angle.

Coordinates count from the first pixel's corner, as boxes do, so its centre is (0.5, 0.5).
"""

import copy
import math

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError

_SMALLEST_SIDE = 16
_TO_INDEX = np.array([[1, 0, -0.5], [0, 1, -0.5], [0, 0, 1]])
_FROM_INDEX = np.linalg.inv(_TO_INDEX)


class Frame:
    """An 8-bit BGR image with a pyramid that is built as far as it is needed."""

    def __init__(self, image: Array) -> None:
        image = np.asarray(image)
        channels = image.shape[2] if image.ndim == 3 else 1
        if image.ndim not in (2, 3) or channels not in (1, 3, 4) or image.dtype != np.uint8:
            raise InputError(
                f"an image must be grey, BGR or BGRA of uint8, not {image.dtype} {image.shape}"
            )
        self.height, self.width = image.shape[:2]
        if min(self.height, self.width) < _SMALLEST_SIDE:
            raise InputError(
                f"an image of {self.width}x{self.height} is too small to track in; "
                f"each side needs {_SMALLEST_SIDE} pixels"
            )
        if channels == 3:
            self._levels = [np.ascontiguousarray(image)]
        else:
            code = cv2.COLOR_GRAY2BGR if channels == 1 else cv2.COLOR_BGRA2BGR
            self._levels = [cv2.cvtColor(np.ascontiguousarray(image), code)]
        self._finest = 0

    @property
    def size(self) -> tuple[int, int]:
        """Width and height."""
        return self.width, self.height

    @property
    def centre(self) -> complex:
        """The middle of the image."""
        return complex(self.width, self.height) / 2

    def level(self, halvings: int) -> Array:
        """The image halved so many times."""
        while len(self._levels) <= halvings:
            last = self._levels[-1]
            rows, columns = max(1, last.shape[0] // 2), max(1, last.shape[1] // 2)
            even = last[: 2 * rows, : 2 * columns]
            self._levels.append(cv2.resize(even, (columns, rows), interpolation=cv2.INTER_AREA))
        return self._levels[halvings]

    def thumbnail(self) -> Array:
        """About a thousand pixels, evenly spread over the image."""
        stride = max(1, max(self.size) // 40)
        return np.ascontiguousarray(self._levels[0][::stride, ::stride])

    def kept(self, detail: float) -> "Frame":
        """A copy that outlives the caller's buffer, for views with pixels of `detail` or more."""
        kept = copy.copy(self)
        kept._finest = _halvings(detail)
        finest = self.level(kept._finest)
        kept._levels = [finest if kept._finest else finest.copy()] * (kept._finest + 1)
        return kept

    def view(self, to_image: Array, size: tuple[int, int]) -> Array:
        """A patch of (width, height) pixels, placed in the image by the 3x3 map `to_image`."""
        (a, b), (c, d) = to_image[:2, :2].tolist()
        stretch = math.sqrt(abs(a * d - b * c)) / abs(to_image[2, 2])
        halvings = max(_halvings(stretch), self._finest)
        shrink = np.diag([0.5**halvings, 0.5**halvings, 1])
        matrix = _TO_INDEX @ shrink @ to_image @ _FROM_INDEX
        flags, border = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, cv2.BORDER_REPLICATE
        source = self.level(halvings)
        if to_image[2, :2].any():
            return cv2.warpPerspective(source, matrix, size, flags=flags, borderMode=border)
        return cv2.warpAffine(source, matrix[:2], size, flags=flags, borderMode=border)

    def coverage(self, to_image: Array, size: tuple[int, int]) -> Array:
        """Which pixels of that patch lie in the image."""
        corners = to_image @ [[0, 0, size[0], size[0]], [0, size[1], 0, size[1]], [1, 1, 1, 1]]
        if (corners >= 0).all() and (corners[:2] <= np.outer(self.size, corners[2])).all():
            return np.ones(size[::-1], bool)
        x, y = np.arange(size[0], dtype=np.float32), np.arange(size[1], dtype=np.float32)[:, None]
        matrix = (to_image @ _FROM_INDEX).astype(np.float32)
        u, v, depth = (row[0] * x + (row[1] * y + row[2]) for row in matrix)
        return (u >= 0) & (v >= 0) & (u < self.width * depth) & (v < self.height * depth)

    def share_inside(self, centres: Array | complex, size: Array) -> Array:
        """How much of a box of (width, height) about each centre lies in the image, 0 to 1."""
        x, y = np.real(centres), np.imag(centres)
        across = np.minimum(x + size[0] / 2, self.width) - np.maximum(x - size[0] / 2, 0)
        down = np.minimum(y + size[1] / 2, self.height) - np.maximum(y - size[1] / 2, 0)
        return np.maximum(across, 0) * np.maximum(down, 0) / (size[0] * size[1])


def _halvings(stretch: float) -> int:
    return int(min(math.log2(max(stretch, 1.0)) + 0.25, 8))
