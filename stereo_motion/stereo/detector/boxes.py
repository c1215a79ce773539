"""A detector's boxes, as they are given and in the rectified image."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError


@dataclass(frozen=True)
class Detection2D:
    """A box in the left image as given, in px. `x` and `y` are its top left corner."""

    label: str
    score: float  # from 0 to 1
    x: float
    y: float
    width: float
    height: float

    def __post_init__(self) -> None:
        values = self.score, self.x, self.y, self.width, self.height
        if not (isinstance(self.label, str) and self.label):
            raise InputError(f"a detection's class must be a name, not {self.label!r}")
        if not all(isinstance(value, Real) and math.isfinite(value) for value in values):
            raise InputError(f"a detection's score and box must be finite numbers, not {values}")
        if not 0 <= self.score <= 1:
            raise InputError(f"a detection's score must be from 0 to 1, not {self.score}")
        if min(self.width, self.height) <= 0:
            raise InputError(f"a detection's box is {self.width} by {self.height} px")

    @property
    def rectangle(self) -> tuple[float, float, float, float]:
        """Left, top, right and bottom."""
        return self.x, self.y, self.x + self.width, self.y + self.height


def overlaps(first: Array, second: Array) -> Array:
    """(N, M): the intersection over union of rectangles (left, top, right, bottom)."""
    first, second = first[:, None], second[None]
    sides = np.minimum(first[..., 2:], second[..., 2:]) - np.maximum(
        first[..., :2], second[..., :2]
    )
    shared = np.maximum(sides, 0).prod(axis=2)
    areas = sum((each[..., 2:] - each[..., :2]).prod(axis=2) for each in (first, second))
    return shared / np.maximum(areas - shared, 1e-9)
