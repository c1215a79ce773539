"""The traffic's step, about ten times a second, and its vehicles in every frame's pixels."""

from collections import deque
from typing import NamedTuple

import cv2
import numpy as np

from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.homography import as_xy, carry, carry_vectors
from stereo_motion.aerial.traffic.corners import Corners
from stereo_motion.aerial.traffic.fleet import Fleet
from stereo_motion.aerial.traffic.parallax import Parallax
from stereo_motion.aerial.traffic.vehicle import Vehicle
from stereo_motion.arrays import Array

_STEP = 0.09  # seconds, at least: in less, a slow vehicle moves no more than a corner's error
_LONGEST_STEP = 1.0  # seconds: no corner can be followed across a longer gap
_BACKLOG = 8  # steps: enough to find what drives
# The working image's longest side, and the budget of corners: to report all; to guard a target.
_THOROUGH, _CHEAP = (1400, 150), (700, 80)


class Passer(NamedTuple):
    """A vehicle of the traffic, in this frame's pixels."""

    number: int
    centre: complex
    size: Array
    velocity: complex
    unseen: float
    """For how many seconds its place has been predicted."""
    confirmed: bool
    """Whether it has driven far enough to be sure that it is a vehicle."""
    corners: int

    def holds(self, point: complex, margin: float = 0.0) -> bool:
        """Whether a point lies in its box, or within a margin of it."""
        return bool((np.abs(as_xy(point - self.centre)) < self.size / 2 + margin).all())


class _Step(NamedTuple):
    image: Array
    ground: Array | None
    dt: float


class Watch:
    """Finds and follows all that drives. Unless `thorough`, it is cheap and misses small ones.

    The work is put off until someone asks, and then goes back by less than a second.
    """

    def __init__(self, thorough: bool) -> None:
        self._longest_side, self._budget = _THOROUGH if thorough else _CHEAP
        self._corners, self._parallax, self._fleet = Corners(self._budget), Parallax(), Fleet()
        self._backlog: deque[_Step] = deque(maxlen=_BACKLOG)
        self._ground: Array | None = None  # since the last step
        self._elapsed = np.inf
        self._pixel = 1

    def add(self, frame: Frame, dt: float, ground: Array | None) -> None:
        """Move on by a frame. `ground` is None where its motion is not known."""
        self._elapsed += dt
        self._ground = None if ground is None or self._ground is None else ground @ self._ground
        if self._elapsed < _STEP:
            return
        halvings = max(0, int(np.ceil(np.log2(max(frame.size) / self._longest_side))))
        self._pixel, working = 2**halvings, None
        if self._ground is not None and self._elapsed <= _LONGEST_STEP:
            scale = np.array([self._pixel, self._pixel, 1])
            working = self._ground / self._ground[2, 2] * scale / scale[:, None]
        if self._elapsed > _LONGEST_STEP or len(self._backlog) == _BACKLOG:
            self._corners, self._parallax = Corners(self._budget), Parallax()
            self._fleet.vehicles.clear()
        if self._elapsed > _LONGEST_STEP:
            self._backlog.clear()
        self._backlog.append(
            _Step(frame.level(halvings).copy(), working, min(self._elapsed, _LONGEST_STEP))
        )
        self._ground, self._elapsed = np.eye(3), 0.0

    def passers(self) -> list[Passer]:
        """The vehicles now, the oldest first."""
        while self._backlog:
            image, ground, dt = self._backlog.popleft()
            # The darkest channel: coloured paint is often just as bright as the road.
            blue, green, red = cv2.split(image)
            grey = cv2.min(cv2.min(blue, green), red)
            if ground is not None:
                self._parallax.update(ground, dt, grey.shape[::-1])
            trails = self._corners.update(grey, ground, dt)
            verdict = self._parallax.judge(trails)
            trails.moving = verdict.moving
            self._fleet.update(trails, verdict, grey, np.eye(3) if ground is None else ground, dt)
        return [self._passer(each) for each in self._fleet.vehicles]

    def _passer(self, vehicle: Vehicle) -> Passer:
        centre, velocity = vehicle.centre * self._pixel, vehicle.velocity * self._pixel
        if self._elapsed and self._ground is not None:
            velocity = complex(carry_vectors(self._ground, centre, velocity))
            centre = complex(carry(self._ground, centre)) + velocity * self._elapsed
        size, number = vehicle.size * self._pixel, vehicle.number
        return Passer(
            number, centre, size, velocity, vehicle.unseen, vehicle.confirmed, vehicle.support
        )
