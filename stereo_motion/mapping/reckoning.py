"""Where the camera is: at one keyframe's side when last seen, and moved by the odometry since."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import se3
from stereo_motion.mapping.pose_graph import Link, Routes

GATE = 16.8  # chi-squared of six degrees of freedom, at 1%
NEIGHBOURS = 4  # edges: a match over more is a loop
_ERROR_LASTS_S = 0.1  # frames that are nearer in time share the error of their twists
# Deviations in m and rad: of a pose that can be driven by, and of odometry that says nothing.
_SURE, _BROKEN = np.array([0.25, 0.1]), np.array([1.0, 0.5])


@dataclass(eq=False)
class Anchor:
    """A keyframe, and `keyframe from odometry`. The frames after a break wait for theirs."""

    keyframe: int | None = None
    from_odometry: Array | None = None


class Expected(NamedTuple):
    """The camera in some keyframe, by way of so many `edges`. `bound` allows for steady drift."""

    link: Link
    bound: Link
    edges: int


class Reckoning:
    """`link` is the camera in the `anchor`'s keyframe, and `odometry` its pose by the odometry."""

    def __init__(self, odometry: Array) -> None:
        self.anchor, self.link, self.odometry = Anchor(), Link(), odometry
        self.steps = 1.0  # travelled since the anchor was set, and one for its own error

    @property
    def is_sure(self) -> bool:
        return bool((self.link.deviations * self.steps**0.5 < _SURE).all())

    @property
    def is_broken(self) -> bool:
        return bool((self.link.deviations > _BROKEN).any())

    def move(self, odometry: Array, twist_covariance: Array, dt: float) -> None:
        """Go on to the odometry's next pose."""
        step, self.odometry = se3.invert(self.odometry) @ odometry, odometry
        self.link = self.link.then(Link(step, twist_covariance * dt * max(dt, _ERROR_LASTS_S)))

    def anchor_at(self, keyframe: int, link: Link) -> None:
        """Take the camera to be at `link` in this keyframe."""
        if self.anchor.keyframe is not None:
            self.anchor = Anchor()
        self.anchor.keyframe, self.link, self.steps = keyframe, link, 1.0
        self.anchor.from_odometry = link.motion @ se3.invert(self.odometry)

    def expected(self, routes: Routes, keyframe: int) -> Expected | None:
        """By the `routes` to the anchor; None if none leads there from this keyframe."""
        if (route := routes.link(keyframe)) is None:
            return None
        link, edges = route[0].then(self.link), route[1]
        # Drift repeats itself, but n errors of any correlation add up to at most n times the
        # covariance of independent ones.
        return Expected(link, Link(link.motion, link.covariance * (edges + self.steps)), edges)
