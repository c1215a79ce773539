"""The road under a vehicle: cubic splines over arc length, remembered and extrapolated."""

import numpy as np
from scipy.interpolate import CubicSpline

from stereo_motion.aerial.ground.road_edges import trace_road
from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.homography import as_xy, carry
from stereo_motion.arrays import Array

# Distances are in vehicle lengths.
_SPACING = 0.5
_MOST_KNOTS = 40
_BEYOND = np.arange(1, 9) * 2.0  # the extrapolated knots
_BEND_FADES = 4.0
_SAME_BEND = 0.3  # the share by which the curvature may differ along one arc
_BELIEF_FADES = 8.0
_LANE = 0.5  # how far a vehicle strays from its lane
_JOIN = 1.2 * _LANE  # a new stretch that ends this near the old knots continues into them
_STEERED_WITHIN = 4 * _LANE  # the scale on which steering fades away from the lane
_LIKELY = 0.5  # the belief from which a place is more likely road than not
_ALONG, _STEERED_ASKEW = 0.3, 1  # radians from the lane: to be keeping to it; to be steered
_STEERING_RATE, _HOMING = 2, 0.2  # a length driven; radians for each length off the lane
_MOST_TRUST = 0.95  # a vehicle may leave even the clearest road
_END_IN_VIEW = 0.9  # the share of the ground about the road's end that must show, to trace on
_MOST_COST = 3.0  # log likelihood a second: bounds what being off the road costs a particle
SLOWEST = 0.25  # lengths a second; below it a vehicle has no heading to look along


class Road:
    """The vehicle's lane and the two edges, in the current frame's pixels."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._knots = np.empty((3, 0), complex)
        self._lines = np.empty((3, 0), complex)
        self._belief = np.empty(0)
        self._length = 1.0
        self._arc = (0.0, 0.0)  # the bend that the vehicle is on, a length, and how far it has been
        self.trust = 0.0
        """The probability that the vehicle will follow this road; 0 where none is found."""

    @property
    def edges(self) -> Array:
        """The edges as points (2, M, 2), extrapolation included."""
        return as_xy(self._lines[1:])

    @property
    def surface(self) -> Array:
        """The outline (K, 2) of the part that is more likely road than not."""
        _, left, right = self._lines[:, self._belief > _LIKELY]
        return as_xy(np.concatenate([left, right[::-1]]))

    def carry(self, ground: Array) -> None:
        """Move with the ground."""
        if self.trust:
            self._knots, self._lines = carry(ground, self._knots), carry(ground, self._lines)

    def follow(self, frame: Frame, centre: complex, velocity: complex, length: float) -> None:
        """Look for the road from a visible vehicle, and keep what is remembered farther on."""
        self._length = length
        bend, kept_to, driven = 0.0, False, 0.0
        if self.trust:
            index, aside, askew = self._relate(np.array([centre]), np.array([velocity]))
            in_lane = abs(aside[0]) < _LANE and abs(askew[0]) < _ALONG
            kept_to = in_lane and self._belief[index[0]] > _LIKELY
            bend = _bend(self._lines[0, index[0] : index[0] + 6]) * length * kept_to
            driven = index[0] * _SPACING * kept_to
        if not kept_to:
            self._forget()
        if abs(velocity) < SLOWEST * length:
            return
        found = trace_road(frame, centre, velocity / abs(velocity) * length, bend, self._rng)
        if found is not None:
            self._take_bend(_bend(found.lines[0, :6]) * length, driven)
            self._fit(np.hstack([found.lines, self._remembered_after(found.lines[0, -1])]))
            # Trust is earned: by clear edges, and by a vehicle that keeps to them.
            self.trust += (min(_MOST_TRUST, 2 * found.strength) - self.trust) / 2

    def extend(self, frame: Frame) -> Array | None:
        """While the vehicle is unseen, trace on from the road's end if that has come into view.

        If the road was changed, returns the lane as it had been expected, for `relay`.
        """
        if not self.trust or self._knots.shape[1] >= _MOST_KNOTS:
            return None
        lane, expected = self._knots[0], self._lines[0]
        if frame.share_inside(lane[-1], np.full(2, 3 * self._length)) < _END_IN_VIEW:
            return None
        forward = np.exp(1j * np.angle(lane[-1] - lane[-3])) * self._length
        found = trace_road(frame, lane[-2], forward, _bend(lane[-5:]) * self._length, self._rng)
        if found is None:
            return None
        self._fit(np.hstack([self._knots[:, :-2], found.lines]))
        return expected

    def relay(self, expected: Array, points: Array, velocities: Array) -> tuple[Array, Array]:
        """Vehicles that drove along the expected lane, had they driven along the real one."""
        lane = self._lines[0]
        index = np.minimum(_nearest(expected, points), len(lane) - 1)
        turn = _directions(lane)[index] / _directions(expected)[index]
        return lane[index] + (points - expected[index]) * turn, velocities * turn

    def steering(self, points: Array, velocities: Array, dt: float) -> Array:
        """The turn that keeps each vehicle along the road and in its lane for `dt` (3.10)."""
        index, aside, askew = self._relate(points + velocities * dt, velocities)
        near = np.exp(-((aside / _STEERED_WITHIN) ** 2)) * (np.abs(askew) < _STEERED_ASKEW)
        pull = -np.expm1(-_STEERING_RATE * np.abs(velocities) * dt / self._length)
        return -(askew + _HOMING * aside) * pull * near * self._belief[index]

    def log_likelihood(self, points: Array, velocities: Array) -> tuple[Array, Array]:
        """Heading (4.22) and distance (3.11) a second, and how well the road is known there."""
        index, aside, askew = self._relate(points, velocities)
        return -np.minimum(askew**2 + np.abs(aside), _MOST_COST), self._belief[index]

    def _relate(self, points: Array, velocities: Array) -> tuple[Array, Array, Array]:
        """For each point the nearest place on the lane, and its offset and angle from it."""
        lane = self._lines[0]
        index = _nearest(lane, points)
        backward = _directions(lane)[index].conj()
        aside = ((points - lane[index]) * backward).imag / self._length
        return index, aside, np.angle(velocities * backward)

    def _remembered_after(self, end: complex) -> Array:
        """The old knots past the end of a new stretch, if the two meet."""
        if not self.trust:
            return self._knots
        distances = np.abs(self._knots[0] - end)
        nearest = int(distances.argmin())
        if distances[nearest] > _JOIN * self._length:
            return self._knots[:, :0]
        return self._knots[:, nearest + 2 :]

    def _on_the_arc(self, bend: float) -> bool:
        return abs(bend - self._arc[0]) < _SAME_BEND * abs(self._arc[0])

    def _take_bend(self, bend: float, driven: float) -> None:
        """Lengthen the arc by what was driven since the last look, or begin a new one."""
        mean, span = self._arc
        if driven and self._on_the_arc(bend):
            self._arc = (mean + (bend - mean) * driven / (span + driven), span + driven)
        else:
            self._arc = (bend, 0.0)

    def _fit(self, knots: Array) -> None:
        """Spline the knots and more that continue the last bend, which straightens out.

        A cubic's own extrapolation curls up within a few lengths. Roads are laid out in arcs, and
        one that has lasted long is expected to last as long again.
        """
        self._knots = knots = knots[:, :_MOST_KNOTS]
        lane, length = knots[0], self._length
        bend, last = _bend(lane[-6:]), lane[-1] - lane[-2]
        lasts = _BEND_FADES + self._arc[1] * self._on_the_arc(bend * length)
        fading = -np.expm1(-(_BEYOND - _BEYOND[0] / 2) / lasts) * lasts * length
        turns = np.exp(1j * bend * (fading + abs(last) / 2))
        ahead = lane[-1] + (np.exp(1j * np.angle(last)) * turns * _BEYOND[0] * length).cumsum()
        knots = np.hstack([knots, ahead + (knots[:, -1:] - lane[-1]) * turns])
        arc = np.r_[0, (np.abs(np.diff(knots[0])) / length + 1e-6).cumsum()]
        places = np.arange(0, min(arc[-1], 2 * _MOST_KNOTS), _SPACING)
        self._lines = CubicSpline(arc, knots, axis=1, bc_type="natural")(places)
        self._belief = np.exp(-(places - arc[len(lane) - 1]).clip(0) / _BELIEF_FADES)

    def _forget(self) -> None:
        self.trust = 0.0
        self._knots = self._lines = np.empty((3, 0), complex)
        self._belief = np.empty(0)


def _nearest(line: Array, points: Array) -> Array:
    samples = as_xy(line - line[0])
    return (as_xy(points - line[0]) @ samples.T - (samples**2).sum(1) / 2).argmax(1)


def _directions(line: Array) -> Array:
    return np.exp(1j * np.angle(np.gradient(line)))


def _bend(points: Array) -> float:
    """The mean curvature of a polyline, in radians a pixel."""
    steps = np.diff(points)
    if len(steps) < 2:
        return 0.0
    return float(np.angle(steps[-1] * steps[0].conj()) / (np.abs(steps[1:]).sum() + 1e-9))
