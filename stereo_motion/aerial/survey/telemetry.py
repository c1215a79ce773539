"""What is known of the camera besides its images, from whichever source."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stereo_motion.aerial.image.tilt import level_axes
from stereo_motion.arrays import Array
from stereo_motion.geometry import Lens
from stereo_motion.geometry.geodesy import TangentPlane


class Series(NamedTuple):
    """Values (N, M) at rising stamps. Each holds for `reach` seconds either way."""

    stamps: Array
    values: Array
    reach: float = np.inf

    @classmethod
    def constant(cls, value: Array | float) -> "Series":
        """One value throughout."""
        return cls(np.zeros(1), np.reshape(value, (1, -1)))

    def at(self, stamps: Array) -> tuple[Array, Array]:
        """The values (T, M), interpolated or held, and which of them are within reach."""
        values = np.column_stack([np.interp(stamps, self.stamps, each) for each in self.values.T])
        later = np.searchsorted(self.stamps, stamps)
        nearest = self.stamps[np.clip([later - 1, later], 0, len(self.stamps) - 1)]
        return values, np.abs(nearest - stamps).min(0) <= self.reach


@dataclass(frozen=True)
class Telemetry:
    """Any part may be missing. The world's axes are east, north and up."""

    lens: Lens | None = None
    heights: Series | None = None
    """Metres above the ground."""
    downs: Series | None = None
    """The way down, in optical axes."""
    headings: Series | None = None
    """Radians clockwise from north, without jumps."""
    places: Series | None = None
    """Metres east and north."""
    origin: TangentPlane | None = None
    """Where on Earth those are measured from."""

    @property
    def metric(self) -> bool:
        """Whether pixels can be turned into metres."""
        return None not in (self.lens, self.heights, self.downs)


def attitudes(downs: Array, headings: Array) -> Array:
    """The rotations (T, 3, 3) from optical axes into the world's."""
    cos, sin, zero = np.cos(headings), np.sin(headings), np.zeros(len(headings))
    level = np.array([[cos, -sin, zero], [-sin, -cos, zero], [zero, zero, zero - 1]])
    return np.moveaxis(level, -1, 0) @ np.swapaxes(level_axes(downs), -1, -2)


def downs_and_headings(rotations: Array) -> tuple[Array, Array]:
    """The inverse of `attitudes`. Unlike yaw and roll, both are defined straight down too."""
    return -rotations[:, 2], np.unwrap(np.arctan2(-rotations[:, 1, 0], rotations[:, 0, 0]))
