"""Corners, and where each has been on the ground."""

from dataclasses import dataclass, field, fields

import numpy as np

from stereo_motion.arrays import Array

STEPS = 10
"""How many steps back a trail reaches: about a second."""
RECENT = 4
"""The steps after which a corner's velocity is good enough to compare."""


@dataclass
class Trails:
    """A row for each corner, in the pixels of the working image."""

    places: Array = field(default_factory=lambda: np.empty((0, STEPS + 1), complex))
    """Now, a step ago, and so on, carried with the ground. Before its birth, the first place."""
    origins: Array = field(default_factory=lambda: np.empty(0, complex))
    """Where it was first seen, carried likewise."""
    offsets: Array = field(default_factory=lambda: np.empty(0, complex))
    """To the edges in its window. As a vehicle shrinks, its corners come to ride beside it."""
    steps: Array = field(default_factory=lambda: np.empty(0, int))
    """For how many steps it has been followed."""
    owners: Array = field(default_factory=lambda: np.empty(0, int))
    """The number of its vehicle, or 0."""
    witness: Array = field(default_factory=lambda: np.empty(0, bool))
    """Whether it belongs to the even sample of the scene, and was not chosen for changing."""
    moving: Array = field(default_factory=lambda: np.empty(0, bool))
    """Whether it moves as nothing fixed to the ground would."""
    ages: Array = field(default_factory=lambda: np.zeros(STEPS + 1))
    """Seconds, for each column of `places`."""

    @property
    def now(self) -> Array:
        """The present places."""
        return self.places[:, 0]

    @property
    def marks(self) -> Array:
        """The present places of the edges that the corners follow."""
        return self.now + self.offsets

    def spans(self, steps: int = STEPS) -> Array:
        """The seconds that so many steps took, or a corner's life if that is shorter."""
        return np.maximum(self.ages[np.minimum(self.steps, steps)], 1e-9)

    def velocities(self, steps: int = STEPS) -> Array:
        """The mean over the ground in that time."""
        return (self.now - self.places[:, steps]) / self.spans(steps)

    def turn_rate(self) -> float:
        """Radians a second, either way, by which most of the trails have bent of late."""
        places = self.places[self.steps >= RECENT, : RECENT + 1 : RECENT // 2]
        if not len(places):
            return 0.0
        later, earlier = np.diff(places).T
        return float(abs(np.median(np.angle(later * earlier.conj()))) * 2 / self.ages[RECENT])

    def __getitem__(self, rows: Array) -> "Trails":
        return Trails(**{name: getattr(self, name)[rows] for name in _COLUMNS}, ages=self.ages)

    def __add__(self, other: "Trails") -> "Trails":
        both = {name: [getattr(self, name), getattr(other, name)] for name in _COLUMNS}
        return Trails(**{name: np.concatenate(both[name]) for name in both}, ages=self.ages)


_COLUMNS = [each.name for each in fields(Trails) if each.name != "ages"]
