"""One body.

`association` writes its rows and clusters, `measurement` its support, `kinematics` its motion,
`box` its box, `lifecycle` its life, and a detector's classifier its votes and label.
"""

from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.stereo.objects import models
from stereo_motion.stereo.objects.detection import Detection
from stereo_motion.stereo.objects.kinematics import Motion


class State(Enum):
    TENTATIVE = auto()  # not yet shown to be a moving body
    CONFIRMED = auto()  # seen, and moving
    STANDING = auto()  # seen, and at rest after it has moved
    COASTING = auto()  # not seen, and predicted
    DELETED = auto()


@dataclass(eq=False)
class Box:
    """The body's shape about its centre."""

    axes: Array  # camera from body; y is down unless it tumbles
    seen: Array = field(default_factory=lambda: np.zeros(3))  # the size that was measured
    size: Array = field(default_factory=lambda: np.zeros(3))  # with what is too thin to see
    last_height: float = 0.0  # in the last frame alone
    measurements: int = 0
    tumbling_s: float = 0.0  # for how much longer it is not held upright


@dataclass(eq=False)
class Life:
    """The state, and the clocks and counts that change it."""

    state: State = State.TENTATIVE
    id: int = 0  # from its confirmation on
    moves: bool = False  # in this frame
    is_standing: bool = False  # it was at rest when last seen, and had moved before
    vectors: float = 0.0  # that have shown it to move
    log_odds: float = 0.0  # that it is a body and no phantom
    moving_s: float = 0.0  # for which it has been seen to move
    resting_s: float = 0.0  # since it was first seen not to
    unseen_s: float = 0.0
    vacated_s: float = 0.0  # for which its place has been seen to be empty
    twin_s: float = 0.0  # for which it has seemed to be a part of a senior track
    vouched_s: float = 0.0  # for how much longer a detector holds it, whether it moves or not
    needs_no_motion: bool = False  # a detector is sure of a class that the user has listed


@dataclass(eq=False)
class Track:
    """A body, in the current frame's rectified camera."""

    key: int  # the label of its points
    model: models.Model
    motion: Motion
    box: Box
    rows: Array  # its points in this frame
    clusters: list[Detection]  # and its clusters of the depth map
    support: Array = field(default_factory=lambda: np.zeros(0, int))  # the rows that move with it
    life: Life = field(default_factory=Life)
    votes: dict[str, float] = field(default_factory=dict)  # by class
    label: str = ""

    @property
    def is_object(self) -> bool:
        return self.life.id > 0

    @property
    def is_measured(self) -> bool:
        return bool(self.clusters or len(self.support))

    @property
    def is_pedestrian(self) -> bool:
        return self.model is models.PEDESTRIAN

    @property
    def is_slow(self) -> bool:
        """Whether it goes at a walking pace. A faster cluster of a person's shape is a car's."""
        return self.motion.speed < models.WALKING


Pair = tuple[Track, Track]  # the senior first
