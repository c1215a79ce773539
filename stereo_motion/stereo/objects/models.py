"""The two kinds of body, rigid and pedestrian: how they move, and how small they can be."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from stereo_motion.arrays import Array

_SHORTEST, TALLEST = 1.2, 2.3  # m, for a person
WAIST = 1.0
USUAL_HEIGHT = (_SHORTEST + TALLEST) / 2
BROADEST = 1.0  # m across their path
_LONGEST = 1.7  # m along it, with a trolley or a bicycle
WALKING, FASTEST = 2.5, 7.0  # m/s; between the two they ride
PUSHED = 0.85  # what someone pushes or carries is under this share of their height
STRAIGHT = 0.03  # rad/s: the spin of a body that does not turn

# Random walks of velocity, in m/s per root second: a lorry on a straight, a walker, a swerve.
_LINEAR = 0.05, 0.3, 1.5
# The same for spin, each with the spin that is usual for it.
_ANGULAR = (STRAIGHT / 2, STRAIGHT), (0.09, 1.5), (0.9, 1.5)


@dataclass(frozen=True, eq=False)
class Model:
    """`modes` has a column for each filter of the bank: linear noise, angular noise, usual spin."""

    modes: Array
    gait: float = 0.0  # m/s times root second by which all its points sway together
    trunk: float = 0.0  # m/s by which one point's velocity differs from the body's
    feet: float = 0.0  # the same at its lowest: feet that swing are lost, and those that stand not
    least_width: float = 0.0  # m: arms are too thin to show in the depth map, but can be hit

    def __deepcopy__(self, memo: object) -> "Model":
        return self  # there is one of each

    def least_size(self, velocity: Array) -> Array:
        """The smallest box of a body with this velocity, both along the box's own axes."""
        x, _, z = np.abs(velocity).tolist()
        if self.least_width and max(x, z) > WALKING:
            return np.array([_LONGEST, 0, self.least_width][:: 1 if x > z else -1])
        return np.array([self.least_width, 0, self.least_width])


def _modes(angular: tuple[tuple[float, float], ...]) -> Array:
    return np.array([(linear, *spin) for linear, spin in product(_LINEAR, angular)]).T


RIGID = Model(_modes(_ANGULAR))
# Swinging limbs would pass for spin, so every mode of a pedestrian goes straight.
PEDESTRIAN = Model(_modes(_ANGULAR[:1] * 3), gait=0.053, trunk=0.1, feet=3.0, least_width=0.5)
BY_CLASS = {"person": PEDESTRIAN, "pedestrian": PEDESTRIAN} | dict.fromkeys(
    ("car", "van", "truck", "bus", "train", "forklift"), RIGID
)


def choose(across: float, height: float, along: float) -> Model:
    """The model for a body of this size about its path. This is the one definition of a person."""
    slender = across < min(BROADEST, height / 1.4) and along < _LONGEST
    return PEDESTRIAN if slender and _SHORTEST < height < TALLEST else RIGID
