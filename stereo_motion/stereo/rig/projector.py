"""Notice the dots of a depth camera's projector, and take them out.

They travel with the camera, and are the best corners in the image, so the pose would stand still.
"""

import cv2
import numpy as np

from stereo_motion.arrays import Array

_DOTS_ACROSS, _SMALLEST_WINDOW = 120, 7  # a dot fits in this share of the width, or this many px
_SOFTENING = 1.0  # px: the opening leaves faint squares where the dots were, with corners to track
_CONTRAST = 8  # grey levels by which a spot differs from all around it
_TILES = (6, 4)
# Nature makes dark spots too, and neither everywhere. A tile is dotted if its bright spots are this
# many times its dark ones, and this many more a window. Sky through leaves gives 4 or 5 times.
_LOPSIDED, _LEAST_DENSITY = 5, 0.05
_BEGINS, _ENDS = 0.6, 0.3  # shares of the tiles
_LOOK_EVERY = 15  # frames


class Projector:
    """`is_on` while the images are dotted."""

    def __init__(self) -> None:
        self.is_on, self._frames = False, 0

    def watch(self, grey: Array) -> None:
        """Take in each frame's left image."""
        if self._frames % _LOOK_EVERY == 0:
            soft = cv2.blur(grey, (2, 2))
            bright = _spot_density(soft)
            dotted, needed = bright > _LEAST_DENSITY, _ENDS if self.is_on else _BEGINS
            if dotted.mean() >= needed:
                dotted = bright > _LEAST_DENSITY + _LOPSIDED * _spot_density(255 - soft)
            self.is_on = bool(dotted.mean() >= needed)
        self._frames += 1


def without_dots(grey: Array) -> Array:
    """The image without whatever is bright and no larger than a dot."""
    opened = cv2.morphologyEx(grey, cv2.MORPH_OPEN, _window(grey))
    return cv2.GaussianBlur(opened, (0, 0), _SOFTENING)


def _window(grey: Array) -> Array:
    side = max(grey.shape[1] // _DOTS_ACROSS | 1, _SMALLEST_WINDOW)
    return np.ones((side, side), np.uint8)


def _spot_density(grey: Array) -> Array:
    """In each tile, the peaks a window that outshine the whole rim of the window around them."""
    rim = _window(grey)
    rim[1:-1, 1:-1] = 0
    peaks = grey >= cv2.dilate(grey, np.ones((3, 3), np.uint8))
    peaks &= cv2.subtract(grey, cv2.dilate(grey, rim)) > _CONTRAST
    rows, columns = np.divmod(np.flatnonzero(peaks), grey.shape[1])
    tile = rows * _TILES[1] // len(grey) * _TILES[0] + columns * _TILES[0] // grey.shape[1]
    tiles = _TILES[0] * _TILES[1]
    return np.bincount(tile, minlength=tiles) * tiles * rim.size / grey.size
