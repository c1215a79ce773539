"""What the vehicle tracker reports for one frame."""

from dataclasses import dataclass, field

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters.visibility import TrackState


@dataclass(frozen=True)
class Track:
    """One vehicle, in the pixels of this frame. Any of it may lie outside the image."""

    id: int
    state: TrackState
    box: Array
    """Left, top, width and height; the first pixel's corner is (0, 0)."""
    heading: float
    """Direction of travel over the ground, in radians from the image's x axis towards its y."""
    speed: float
    """Speed over the ground, in pixels a second."""
    sigma: Array
    """Standard deviation of the centre in x and y."""
    velocity_sigma: float = 0.0
    """Standard deviation of the velocity along each axis, in pixels a second."""
    confidence: float = 0.0
    """How well the image matches the learned appearance, from 0 to 1."""
    particles: Array = field(default_factory=lambda: np.empty((0, 2)))
    """Evenly weighted samples of the centre, (N, 2)."""
    road: Array = field(default_factory=lambda: np.empty((2, 0, 2)))
    """The two road edges, (2, M, 2), extrapolation included; M is 0 where none is found."""

    @property
    def centre(self) -> Array:
        """The middle of the box."""
        return self.box[:2] + self.box[2:] / 2

    @property
    def velocity(self) -> Array:
        """Speed and heading as a vector."""
        return self.speed * np.array([np.cos(self.heading), np.sin(self.heading)])


@dataclass(frozen=True)
class TrackResult:
    """All targets in one frame, in the order in which they were added."""

    stamp: float
    tracks: tuple[Track, ...]
    background: Array | None = None
    """The 3x3 map of the ground from the last frame into this one; None if it was not found."""
    vehicles: tuple[Track, ...] = ()
    """With `all_vehicles`, the others that drive or have driven. No id is also a target's."""
