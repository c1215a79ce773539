"""The vehicles that are known not to be the target, and the chance that a candidate is none.

A candidate that looks right is the target, a look-alike that was seen leaving, or one that has
never been seen. Its chance is the first one's share of the three densities at its place.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from stereo_motion.aerial.cloud import Cloud
from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.homography import carry
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.aerial.search.candidate import Candidate
from stereo_motion.aerial.traffic.passer import Passer
from stereo_motion.arrays import Array

_JUST_SEEN = 0.15  # seconds for which the target's place is as good as measured
_TOUCHING = 0.25  # lengths: a passer this near the target's middle may be a part of it
_MEMORY = 60.0  # seconds for which a stranger that has gone tells of the traffic
_LOOKS, _LOOK_EVERY, _LOOKS_A_FRAME = 3, 0.5, 2  # at a stranger: a count, seconds, a count
_WHOLE = 0.9  # the share of the target's box, laid on a stranger, that must show for a look
# Resemblances: of a stranger not yet looked at; what a twin may lack; the width of that limit.
_UNKNOWN, _TWIN_SLACK, _TWIN_WIDTH = 0.45, 0.2, 0.07
_ANY_VEHICLE = 0.03  # look-alikes that each stranger counts for: where many drive, some are alike
# In a kernel one length wide: the new look-alikes for each known one; a target that is astray.
_NEW_DENSITY, _ASTRAY_DENSITY = 0.003, 0.004
_ACCELERATION, _REACH_SLACK = 0.7, 2.0  # lengths/s^2: a brisk car's 3 m/s^2; lengths
_SAME_WAY, _LANE = np.radians(70), 0.4  # within which a vehicle queues with the target; lengths
_OVERTAKING = 0.05  # the chance that two in a lane change places unseen
_OVERLOOKED = 0.2  # the chance that the target is in view and is no candidate
_NEWCOMER, _FORESEEN = 1.0, 0.005  # seconds in which a passer must once be so plausible


@dataclass
class _Stranger:
    passer: Passer
    gone: float = 0.0  # seconds
    lead: float | None = None  # lengths ahead of the particles, if it goes their way
    order: int = 0  # 1 ahead of the target in its lane, -1 behind it, when that was last seen
    resemblance: float = _UNKNOWN
    looks: int = 0
    since_look: float = np.inf


class Strangers:
    """One target's view of the traffic."""

    def __init__(self, cloud: Cloud, place: complex) -> None:
        self._cloud = cloud
        self._known: dict[int, _Stranger] = {}
        self._passers: list[Passer] = []
        self._unforeseen: dict[int, float] = {}  # seconds, for each passer that is not known
        self._place, self._speed, self._reach = place, 0.0, 0.0  # from where it was last seen

    def __contains__(self, number: object) -> bool:
        return number in self._known

    def carry(self, ground: Array | None, dt: float) -> None:
        """Let time pass. Where the ground's motion is not known, any place is within reach."""
        self._speed += _ACCELERATION * dt
        self._reach += np.inf if ground is None else self._speed * dt
        if ground is not None:
            self._place = complex(carry(ground, self._place))
        for each in self._known.values():
            each.gone, each.since_look = each.gone + dt, each.since_look + dt
        self._known = {key: each for key, each in self._known.items() if each.gone < _MEMORY}

    def seen_at(self, pose: Pose) -> None:
        """Note that the target is in view."""
        self._place, self._reach = pose.centre, 0.0
        self._speed = abs(self._cloud.velocity) / pose.length

    def update(self, passers: list[Passer], pose: Pose, unseen: float, dt: float) -> None:
        """Take in the traffic, with the target's pose as it is expected after `unseen` seconds."""
        self._passers, fresh = passers, unseen <= max(_JUST_SEEN, dt)
        if fresh:
            for stranger in self._known.values():
                stranger.lead, stranger.order = None, 0
        for each in passers:
            if fresh and each.holds(pose.centre, _TOUCHING * pose.length):
                self._known.pop(each.number, None)
                self._unforeseen[each.number] = -np.inf
            elif each.number in self._known or fresh or self._is_other(each, pose, dt):
                self._place_in_queue(
                    self._known.setdefault(each.number, _Stranger(each)), each, pose, fresh
                )
        present = {each.number for each in passers}
        self._unforeseen = {key: time for key, time in self._unforeseen.items() if key in present}

    def look(self, frame: Frame, pose: Pose, resemblance: Callable[[Passer], float]) -> None:
        """Compare a few of the strangers in view with the target."""
        due = [
            each
            for each in self._known.values()
            if not each.gone and each.looks < _LOOKS and each.since_look > _LOOK_EVERY
            if frame.share_inside(each.passer.centre, pose.extent) > _WHOLE
        ]
        for each in sorted(due, key=lambda each: each.looks)[:_LOOKS_A_FRAME]:
            each.resemblance = max(resemblance(each.passer), each.resemblance if each.looks else -1)
            each.looks, each.since_look = each.looks + 1, 0.0

    def at(self, point: complex) -> bool:
        """Whether the vehicle at a point is a stranger."""
        there = [each for each in self._passers if not each.unseen and each.holds(point)]
        return bool(there) and min(there, key=lambda p: abs(p.centre - point)).number in self._known

    def chance(self, frame: Frame, candidate: Candidate, rivals: Array, astray: float) -> float:
        """That the candidate is the target, given that it is a vehicle of that look.

        `rivals` are the places of all candidates that go the target's way.
        """
        pose, cloud = candidate.sighting.pose, self._cloud
        area = (candidate.kernel(cloud) / pose.length) ** 2
        target = candidate.plausibility(cloud) * self._keeps_order(candidate)
        target += _ASTRAY_DENSITY * area * astray * self._reachable(pose.centre, pose.length)
        others = 1e-9
        for each in self._known.values():
            twin = _twin(each.resemblance, candidate.resemblance)
            others += _NEW_DENSITY * area * max(twin, _ANY_VEHICLE)
            if each.gone and each.lead is not None:
                others += twin * self._returning(frame, candidate, rivals, each.lead)
        return float(target / (target + others))

    def _is_other(self, passer: Passer, pose: Pose, dt: float) -> bool:
        """Whether a passer came where the target could not be, or among twins was not expected."""
        if passer.number not in self._unforeseen and not self._reachable(
            passer.centre, pose.length
        ):
            return True
        cloud, waited = self._cloud, self._unforeseen.get(passer.number, 0.0) + dt
        sigma, leeway = pose.length + cloud.spread / 4, pose.length / 2 + abs(cloud.velocity) / 2
        if (
            waited > 0
            and cloud.plausibility(passer.centre, passer.velocity, sigma, leeway) > _FORESEEN
        ):
            waited = -np.inf
        self._unforeseen[passer.number] = waited
        twins = any(_twin(each.resemblance, 1.0) > 0.5 for each in self._known.values())
        return waited > _NEWCOMER and twins

    def _reachable(self, point: complex, length: float) -> bool:
        return abs(point - self._place) < (self._reach + _REACH_SLACK) * length + self._cloud.spread

    def _place_in_queue(self, stranger: _Stranger, passer: Passer, pose: Pose, fresh: bool) -> None:
        if passer.unseen:
            return
        stranger.passer, stranger.gone, stranger.lead = passer, 0.0, None
        velocity = self._cloud.velocity
        if abs(np.angle(passer.velocity * velocity.conjugate())) < _SAME_WAY:
            offset = _along(passer.centre - pose.centre, passer.velocity, velocity) / pose.length
            stranger.lead = float(np.copysign(abs(offset), offset.real))
            if fresh and abs(offset.imag) < _LANE:
                stranger.order = int(np.sign(offset.real))

    def _keeps_order(self, candidate: Candidate) -> float:
        """The chance of its place in the lane, among those that were ahead of and behind it."""
        pose, velocity = candidate.sighting.pose, candidate.velocity()[0]
        for each in self._known.values():
            if each.order and not each.gone:
                offset = _along(each.passer.centre - pose.centre, each.passer.velocity, velocity)
                if abs(offset.imag) < _LANE * pose.length and offset.real * each.order < 0:
                    return _OVERTAKING
        return 1.0

    def _returning(self, frame: Frame, candidate: Candidate, rivals: Array, lead: float) -> float:
        """The plausibility that the candidate is one that left so many lengths ahead."""
        pose, cloud = candidate.sighting.pose, self._cloud
        forward = _along(1, candidate.velocity()[0], cloud.velocity).conjugate()
        shift = lead * pose.length * forward
        due, near = cloud.centre + shift, abs(shift) / 2
        others = rivals[rivals != pose.centre]
        if (np.abs(others - due) < min(abs(pose.centre - due), near)).any():
            return 0.0  # it is back already
        # If this is the stranger, the target is as far behind it as ever, and should show there.
        overlooked = frame.share_inside(pose.centre - shift, pose.extent) > _WHOLE
        overlooked &= not (np.abs(others - pose.centre + shift) < near).any()
        return candidate.plausibility(cloud, -shift) * (_OVERLOOKED if overlooked else 1.0)


def _twin(stranger: float, candidate: float) -> float:
    """The chance that a stranger of one resemblance would pass for a candidate of another."""
    return float(expit((stranger - candidate + _TWIN_SLACK) / _TWIN_WIDTH))


def _along(offset: complex, first: complex, second: complex) -> complex:
    """An offset along and across the mean of two directions, as a chord lies to its bend."""
    mean = np.exp(1j * np.angle(first)) * bool(first) + np.exp(1j * np.angle(second))
    return complex(offset * np.exp(-1j * np.angle(mean)))
