"""The traffic's vehicles in the pixels of any frame."""

from typing import NamedTuple

import numpy as np

from stereo_motion.aerial.image.homography import as_xy, carry, carry_vectors
from stereo_motion.aerial.traffic.body import box_sizes
from stereo_motion.aerial.traffic.steps import Lag
from stereo_motion.arrays import Array


class Passer(NamedTuple):
    """A vehicle of the traffic, in this frame's pixels."""

    number: int
    centre: complex
    size: Array
    velocity: complex
    unseen: float
    """For how many seconds its place has been predicted."""
    corners: int

    def holds(self, point: complex, margin: float = 0.0) -> bool:
        """Whether a point lies in its box, or within a margin of it."""
        return bool((np.abs(as_xy(point - self.centre)) < self.size / 2 + margin).all())


def passers_of(numbers: Array, states: Array, unseen: Array, lag: Lag) -> list[Passer]:
    """The states of the last step, carried on into a frame."""
    centres, velocities = (
        states[key].astype(complex) * lag.pixel for key in ("centre", "velocity")
    )
    if lag.ground is not None:
        velocities = carry_vectors(lag.ground, centres, velocities)
        centres = carry(lag.ground, centres) + velocities * lag.time
    sizes = box_sizes(states) * lag.pixel
    columns = numbers.tolist(), centres.tolist(), sizes, velocities.tolist(), unseen.tolist()
    return [Passer(*row) for row in zip(*columns, states["corners"].tolist(), strict=True)]
