"""Sum the samples between two frames into one turn, change of velocity and shift.

In the axes of the first instant, with R(t) the turn so far and f the specific force:

    velocity = integral of R f dt          shift = integral of (T - t) R f dt

An error n in the gyro at time t turns all that follows by R n, which gives both the noise of the
sums and their change with the biases. Errors are ordered (turn, velocity, shift), and the turn's
is applied from the left.
"""

from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters import kalman
from stereo_motion.geometry import se3
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.inertial.samples import Stretch


class Sums(NamedTuple):
    """Without gravity, and without the velocity at the start."""

    turn: Array  # 3x3
    velocity: Array
    shift: Array
    jacobian: Array  # (9, 7): by the gyro's bias, the accelerometer's, and a later start and end
    covariance: Array  # (9, 9)


def integrate(stretch: Stretch, biases: Array, noise: Array) -> Sums:
    """`noise` (N, 2) holds each step's squared densities of gyro and accelerometer."""
    return Sums(*_integrate(stretch, biases, noise))


@twin_of("integrate")
def _integrate(stretch: Stretch, biases: Array, noise: Array) -> tuple[Array, ...]:
    step, readings = stretch.durations[:, None], stretch.readings - biases
    halves = se3.rotation_matrix(readings[:, :3] * step / 2)
    turn, middles = np.eye(3), np.empty_like(halves)
    for index, half in enumerate(halves):
        middles[index] = turn @ half
        turn = middles[index] @ half
    gains, remaining = kalman.times(middles, readings[:, 3:]) * step, _from_here_on(step)
    shifts = gains * remaining
    velocity, shift = gains.sum(axis=0), shifts.sum(axis=0)

    effect = np.zeros((len(step), 9, 6))
    effect[:, :3, :3] = effect[:, 3:6, 3:] = middles
    effect[:, 3:6, :3] = se3.skew(-_from_here_on(gains)) @ middles
    effect[:, 6:, :3] = se3.skew(-_from_here_on(shifts)) @ middles
    effect[:, 6:, 3:] = middles * remaining[:, :, None]
    weighted = effect * (noise.repeat(3, axis=1) * step)[:, None]
    covariance = (weighted @ kalman.transposed(effect)).sum(axis=0)

    (first_spin, first_force), (last_spin, last_force) = (stretch.ends - biases).reshape(2, 2, 3)
    spinning = se3.skew(first_spin)
    by_time = (
        turn @ last_spin - first_spin,
        turn @ last_force - first_force - spinning @ velocity,
        velocity - first_force * step.sum() - spinning @ shift,
    )
    jacobian = np.column_stack([-(effect * step[:, None]).sum(axis=0), np.concatenate(by_time)])
    return turn, velocity, shift, jacobian, covariance


def _from_here_on(values: Array) -> Array:
    """The sum from the middle of each step to the end."""
    return values[::-1].cumsum(axis=0)[::-1] - values / 2
