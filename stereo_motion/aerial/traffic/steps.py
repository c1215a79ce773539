"""The traffic is measured in steps, about ten a second, on images of a bounded size."""

from typing import NamedTuple

import numpy as np

from stereo_motion.aerial.image.frame import Frame
from stereo_motion.arrays import Array

_STEP = 0.09  # seconds, at least: in less, a slow vehicle moves no more than a corner's error
_LONGEST_STEP = 1.0  # seconds: no corner can be followed across a longer gap


class Shot(NamedTuple):
    """A step's working image. Maps are of the ground, in working pixels, into this image."""

    stamp: float
    image: Array
    ground: Array | None
    """Roughly, from the last step; None if it is not known."""
    recent: tuple[Array, Array, float] | None
    """The frame just before, its map and its age. In so short a time, a new corner is found again
    without knowing its velocity."""


class Step(NamedTuple):
    """The corners in one working image."""

    stamp: float
    ground: Array | None
    """The map of the ground from the step before; None where it was lost, and all trails end."""
    ids: Array
    """Rising. A corner keeps its id for as long as it is followed."""
    places: Array
    moves: Array
    """Over the ground since the step before; NaN for a new corner."""
    sharpness: Array
    """The gradient in its weaker direction, over the brightness."""


class Lag(NamedTuple):
    """From the last step to a frame."""

    pixel: int
    """The size of a working pixel in the frame."""
    time: float
    ground: Array | None
    """The map of the ground, in the frame's pixels; None if it is not known."""


class Pacer:
    """Picks the frames that are steps, and adds up the ground's motion between them."""

    def __init__(self, longest_side: int) -> None:
        self._longest_side = longest_side
        self.lag = Lag(1, np.inf, None)
        self._stepped = -np.inf
        self._last: tuple[Array, float] | None = None

    def add(self, frame: Frame, stamp: float, ground: Array | None) -> Shot | None:
        """Move on by a frame. `ground` is None where its motion is not known."""
        halvings = max(0, int(np.ceil(np.log2(max(frame.size) / self._longest_side))))
        pixel, time, since = 2**halvings, stamp - self._stepped, self.lag.ground
        image = frame.level(halvings).copy()
        last, self._last = self._last, (image, stamp)
        ground = None if time > _LONGEST_STEP else ground
        since = None if ground is None or since is None else ground @ since
        if time < _STEP:
            self.lag = Lag(pixel, time, since)
            return None
        self.lag, self._stepped = Lag(pixel, 0.0, np.eye(3)), stamp
        recent = None
        if last and ground is not None:
            recent = last[0], shrunk(ground, pixel), stamp - last[1]
        return Shot(stamp, image, None if since is None else shrunk(since, pixel), recent)


def shrunk(maps: Array, pixel: float) -> Array:
    """The same maps (..., 3, 3), between images whose pixels are so much larger."""
    scale = np.array([pixel, pixel, 1])
    return maps / maps[..., 2:, 2:] * scale / scale[:, None]


def ground_maps(steps: list[Step]) -> Array:
    """Each step's map (T, 3, 3); where the ground was lost, it is taken to have stood still."""
    return np.array([np.eye(3) if each.ground is None else each.ground for each in steps])
