"""What a trajectory model is: how to start, advance and read a batch of tracks."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters.particle import ParticleFilter
from stereo_motion.settings import Settings

LIKELY_FALSE = 0.5
"""The outlier probability above which a position is called a false match."""


class Reading(NamedTuple):
    """What a model says of one frame, a row for each track."""

    positions: Array
    outlier: Array
    system_scale: Array
    observation_scale: Array


@dataclass(frozen=True)
class TrackModel(Settings, ABC):
    """Settings and equations only: the state is the cloud, with one filter for each track.

    Positions are relative to a track's first, and time is in frames.
    """

    fitted: ClassVar[tuple[str, str]]
    """The two settings that `fit_model` searches."""

    @abstractmethod
    def spawn(self, tracks: int, dimensions: int, rng: np.random.Generator) -> Array:
        """The particles of tracks that have just been seen at the origin."""

    @abstractmethod
    def new_cloud(self, dimensions: int, lag: int, rng: np.random.Generator) -> ParticleFilter:
        """A batch of no tracks that remembers what smoothing needs."""

    @abstractmethod
    def step(self, cloud: ParticleFilter, observed: Array, seen: Array, dt: float) -> None:
        """Advance every track, and correct those `seen` (F,) by their row of `observed`."""

    @abstractmethod
    def read(self, cloud: ParticleFilter, steps: Sequence[float]) -> Reading:
        """The estimate of the frame that lies before these latest time steps."""
