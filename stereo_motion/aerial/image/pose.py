"""Where a vehicle is in the image, and how large and how turned."""

import math
from dataclasses import dataclass, replace

import numpy as np

from stereo_motion.arrays import Array

_ROUNDNESS = 1.15  # 1 is a rectangle with sharp corners, 2 an ellipse
_SMALLEST_SIDE = 4.0


@dataclass(frozen=True)
class Pose:
    """A turned rectangle: its centre, its angle, and its size along and across that angle."""

    centre: complex
    angle: float
    along: float
    across: float

    @property
    def extent(self) -> Array:
        """Width and height of the upright box around it."""
        return self.widths(np.array([1, 1j]))

    @property
    def box(self) -> Array:
        """Left, top, width and height of that box."""
        extent = self.extent
        return np.concatenate([[self.centre.real, self.centre.imag] - extent / 2, extent])

    @property
    def length(self) -> float:
        """The unit of all distances in the tracker: about one vehicle length."""
        return 1.4 * math.sqrt(self.along * self.across)

    def widths(self, directions: Array) -> Array:
        """How wide it is in each of these unit directions."""
        turned = directions * complex(math.cos(self.angle), -math.sin(self.angle))
        along, across = np.abs(turned.real) * self.along, np.abs(turned.imag) * self.across
        return (along**_ROUNDNESS + across**_ROUNDNESS) ** (1 / _ROUNDNESS)

    def at(self, centre: complex) -> "Pose":
        """The same rectangle somewhere else."""
        return replace(self, centre=complex(centre))

    def changed(self, turn: float = 0.0, along: float = 1.0, across: float = 1.0) -> "Pose":
        """Turned, and stretched by these factors."""
        sides = (max(side, _SMALLEST_SIDE) for side in (self.along * along, self.across * across))
        return Pose(self.centre, self.angle + turn, *sides)

    def to_image(self, body: float, patch: tuple[int, int]) -> Array:
        """The map from a patch in whose middle the vehicle is a square of `body` pixels."""
        turn = complex(math.cos(self.angle), math.sin(self.angle)) / body
        right, down = turn * self.along, 1j * turn * self.across
        corner = self.centre - (right * patch[0] + down * patch[1]) / 2
        return np.array(
            [[right.real, down.real, corner.real], [right.imag, down.imag, corner.imag], [0, 0, 1]]
        )
