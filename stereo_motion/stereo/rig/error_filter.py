"""One Kalman filter on all the errors of a rig.

Two things must hold for a static point once it is corrected: both images show it on one row, and
the world's step carries its last sighting to this one. The first gives pitch, roll, zoom and the
delay; the second gives yaw, shift, readout and the delay again. Each frame solves for the errors,
the step, and a *knock*: a turn of the right camera since the last frame, kept only if it is proved.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters.kalman import inverse
from stereo_motion.geometry import se3
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.rig.journey import Journey
from stereo_motion.stereo.rig.model import (
    AT_REST,
    DEPTH,
    ERRORS,
    ROWS,
    TIMING,
    TURN,
    RigModel,
    flow_slopes,
)
from stereo_motion.stereo.rig.passage import Passage
from stereo_motion.stereo.rig.relief import is_too_flat
from stereo_motion.stereo.table import middle

# Standard deviations of the errors at the start, and of their change in a second. In their units.
_PRIOR = np.array([0.01, 0.01, 0.01, 0.005, 0.003, 0.002, 0.02, 0.02, 0.1, 0.01, 0.01])
_WANDER = np.array([5e-5, 5e-5, 5e-5, 5e-5, 2e-5, 1e-5, 2e-4, 1e-4, 5e-4, 0, 0])
_ANY_KNOCK, _ANY_STEP = 0.01, 100.0  # rad; m and rad
_PROVED = 30.0  # a knock, or travel. Chi-squared with 3 degrees: one in a million
_LEAST_KNOCK = 1.0  # px; a sound rig on a car shakes by up to 0.6 from one frame to the next
_FEWEST_FOR_KNOCK = 40  # points: fewer cannot show their own noise, and so prove nothing
_SETTLED, _MOST_ROUNDS = 0.3, 8  # px by which a round may still change the residuals
_LEAST_COUPLING = 0.05  # timing errors under this share of a step hardly change how it looks
_ERRORS, _KNOCK, _STEP = slice(0, ERRORS), slice(ERRORS, ERRORS + 3), slice(ERRORS + 3, ERRORS + 9)
_SPIN = slice(_STEP.stop - 3, _STEP.stop)
_UNKNOWN = np.diag(np.repeat([0, _ANY_KNOCK**2, _ANY_STEP**2], [ERRORS, 3, 6]))
_EYE = np.eye(_STEP.stop)
_WITH_KNOCK = _EYE[_ERRORS] + _EYE[_ERRORS, TURN] @ _EYE[_KNOCK]


class _Weighting(NamedTuple):
    kernel: float = 12.0  # Geman-McClure, on a point's squared residual
    # Lens errors are shared by neighbours, so a frame is worth this many points, of this noise.
    independent: int = 20
    least_noise: float = 0.08  # px


@dataclass(frozen=True, eq=False)
class Lesson:
    """What a frame showed, beside the errors."""

    step: Array
    knock: Array  # the part of the errors that is new in this frame
    disparity: float  # the points' median, corrected
    rows: float  # px, root mean square: how far the errors put these points off their rows


class ErrorFilter:
    """The `errors` of `model.py`, with their `covariance`."""

    def __init__(self, model: RigModel) -> None:
        self._model = model
        self.errors, self.covariance = np.zeros(ERRORS), np.diag(_PRIOR**2)
        self.journey = Journey[tuple[Array, Array]]()

    def learn(
        self, pairs: Array, before: tuple[Array, Passage] | None, bare: bool = False
    ) -> Lesson:
        """Take in the pairs of static points. A `bare` scene's say nothing of the disparities.

        `before` holds their pairs in the last frame and the way from there. Without it, only
        their rows count.
        """
        passage = before[1] if before else None
        prior = _UNKNOWN.copy()
        prior[_ERRORS, _ERRORS] = self.covariance
        if passage:
            room = np.maximum(_PRIOR**2 - self.covariance.diagonal(), 0)
            prior[_ERRORS, _ERRORS] += _EYE[_ERRORS, _ERRORS] * np.minimum(
                _WANDER**2 * passage.dt, room
            )
        known = inverse(prior)
        start = np.concatenate([self.errors, np.zeros(3), passage.step if passage else AT_REST])
        state = start.copy()
        flat = bare or is_too_flat(self._model.corrected(pairs, self.errors, AT_REST)[2])
        for _ in range(_MOST_ROUNDS):
            system, parallax = self._linearised(pairs, before, state)
            pull = known @ (start - state)
            square = _robust_square(system, parallax, known, pull, _Weighting())
            travelled = _has_travelled(square, state[_STEP])
            if flat or not travelled:
                square[DEPTH] = square[:, DEPTH] = 0
            change, covariance, knocked = _solved(square, known, pull, state[_KNOCK], system)
            state[: _STEP.start] += change[: _STEP.start]
            state[_STEP] = se3.log(se3.exp(change[_STEP]) @ se3.exp(state[_STEP]))
            mended = change[_ERRORS]
            within_noise = mended @ inverse(covariance[_ERRORS, _ERRORS]) @ mended < 1
            if (
                within_noise
                and max(np.add.reduce(np.abs(change @ system[:, :-1]), 1))
                < _SETTLED * pairs.shape[1]
            ):
                break
        knock = np.zeros(ERRORS)
        knock[TURN] = state[_KNOCK] * knocked
        earlier = self.journey.step(travelled, (self.errors, self.covariance)) if passage else None
        self.errors = state[_ERRORS] + knock
        # With the twist unknown, what looks like a turned camera may yet be a delay.
        if passage or knocked:
            self.covariance = _WITH_KNOCK @ covariance @ _WITH_KNOCK.T
        if knocked:
            self.journey.confirm()
        elif earlier:
            self.errors, self.covariance = earlier
        twist = passage.with_step(state[_STEP]).twists[1] if passage else AT_REST
        pixels = self._model.corrected(pairs, self.errors, twist)[:3]
        rows = self.errors[ROWS] @ self._model.slopes(pixels, AT_REST)[3, ROWS]
        rows_px = float(rows @ rows / len(rows)) ** 0.5
        return Lesson(state[_STEP], knock, float(middle(pixels[2])), rows_px)

    def _linearised(
        self, pairs: Array, last: tuple[Array, Passage] | None, state: Array
    ) -> tuple[Array, Array]:
        """The system (4, 18, N) of u, v, disparity and row: slopes by the state, then residuals.

        And how far a px of the last disparity moves each.
        """
        model, errors = self._model, state[_ERRORS].copy()
        errors[TURN] += state[_KNOCK]
        passage = last[1].with_step(state[_STEP]) if last else None
        twist_before, twist = passage.twists if passage else (AT_REST, AT_REST)
        now = model.corrected(pairs, errors, twist)
        system, parallax = np.zeros((4, len(state) + 1, pairs.shape[1])), 0 * now
        system[:, _ERRORS], system[:, -1] = model.slopes(now[:3], twist), now
        system[:, _KNOCK] = system[:, TURN]
        if not (last and passage):
            system[:3] = 0
            return system, parallax
        before = model.corrected(last[0], state[_ERRORS], twist_before)[:3]
        motion, (x, y, nearness) = se3.exp(state[_STEP]), model.on_plane(before)
        moved = motion[:3] @ np.array([x, y, 0 * x + 1, nearness])
        depth = np.maximum(moved[2], 0.1)
        carried = np.array([moved[0], moved[1], nearness]) / depth
        per_nearness = np.array([[motion[0, 3]], [motion[1, 3]], [1]]) - carried * motion[2, 3]
        parallax[:3] = per_nearness / depth * model.scale / model.scale[2]

        def take_off(columns: slice, slopes: Array) -> None:
            system[:2, columns] -= slopes[:2]
            system[:3, columns] -= parallax[:3, None] * slopes[2]

        # Slopes go by the new disparity, whose noise is not in the flow and so biases nothing.
        before[2] = now[2] * depth
        take_off(_ERRORS, model.slopes(before, twist_before))
        system[:3, _STEP] = -model.scale[:, None] * flow_slopes(*model.on_plane(now[:3]))
        if np.abs(errors[TIMING]).max() * passage.leverage[1] > _LEAST_COUPLING:
            take_off(_SPIN, passage.leverage[0] * model.spin_slopes(before, errors))
            system[:, _SPIN] += passage.leverage[1] * model.spin_slopes(now[:3], errors)
        system[:3, -1] -= carried * model.scale + model.centre
        return system, parallax


def _solved(
    square: Array, known: Array, pull: Array, knock: Array, system: Array
) -> tuple[Array, Array, bool]:
    """The state's change and covariance, and whether they hold a knock."""
    covariance = inverse(square[:-1, :-1] + known)
    change = covariance @ (pull - square[:-1, -1])
    knock, sureness = knock + change[_KNOCK], inverse(covariance[_KNOCK, _KNOCK])
    # Only what it does to the things that were measured counts: a yaw hardly shows in the rows.
    count, shifts = system.shape[2], knock @ system[:, _KNOCK]
    is_large = np.vdot(shifts, shifts) > _LEAST_KNOCK**2 * count
    if count >= _FEWEST_FOR_KNOCK and is_large and knock @ sureness @ knock > _PROVED:
        return change, covariance, True
    gain = covariance[:, _KNOCK] @ sureness
    return change - gain @ knock, covariance - gain @ covariance[_KNOCK], False


def _has_travelled(square: Array, step: Array) -> bool:
    """Whether the step surely holds a shift. Only parallax can show an error in the disparities."""
    covariance = inverse(square[_STEP, _STEP] + _EYE[:6, :6])
    return bool(step[:3] @ inverse(covariance[:3, :3]) @ step[:3] > _PROVED)


@twin_of("robust_normal")
def _robust_square(
    system: Array, parallax: Array, known: Array, pull: Array, rule: _Weighting
) -> Array:
    """The weighted normal equations, by a noise level that narrows with the residuals."""
    residual, count = system[:, -1], system.shape[2]
    spread = np.array([[1], [1], [1], [0.5]]) + parallax**2
    flat = system.transpose(1, 0, 2).reshape(system.shape[1], -1)
    for last in (False, False, True):
        squared = residual**2 / spread
        # The median of a squared normal variable is 0.455 of its variance.
        level = np.maximum(middle(squared.T) / 0.455, rule.least_noise**2)[:, None]
        inlying = (rule.kernel / (rule.kernel + (squared / level).sum(axis=0))) ** 2
        weights = inlying * min(rule.independent / count, 1) / (level * spread)
        square = (flat * weights.ravel()) @ flat.T
        if not last:
            change = np.linalg.solve(square[:-1, :-1] + known, pull - square[:-1, -1])
            residual = (np.append(change, 1) @ flat).reshape(4, -1)
    return square
