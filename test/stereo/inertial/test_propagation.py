"""The IMU's sums and the filter's step, against an integrator and against differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from stereo_motion.geometry import se3
from stereo_motion.stereo.inertial.belief import Belief
from stereo_motion.stereo.inertial.preintegration import integrate
from stereo_motion.stereo.inertial.samples import Samples

LEVER, END = np.array([0.1, -0.2, 0.05]), 0.4
START = replace(
    Belief.first(0.0, np.array([1.0, -9, 2])),
    pose=se3.exp(np.array([1, 2, 3, 0.3, -0.2, 0.5])),
    velocity=np.array([1.0, -0.5, 2]),
    biases=np.array([0.02, -0.01, 0.03, 0.1, -0.2, 0.15]),
    delay=0.013,
    covariance=np.zeros((25, 25)),
)


def readings(t):
    return np.sin(np.multiply.outer(t, (3, 4, 5, 2, 3, 4)) + np.arange(6)) * (2, 2, 2, 3, 9, 3)


def sampled(rate=1000, noise=0.0):
    stamps, samples = np.arange(-0.1, END + 0.1, 1 / rate), Samples(np.eye(3))
    rows = readings(stamps) + noise
    samples.add(stamps, rows[:, :3], rows[:, 3:])
    return samples


def carried(belief, samples, densities=(0.0, 0.0)):
    stretch = samples.between(belief.delay, END + belief.delay)
    sums = integrate(stretch, belief.biases, np.square(densities) + stretch.gap_noise)
    return belief.carried(END, sums, LEVER)


def difference(a, b):
    pose, motion = (se3.log(se3.invert(y) @ x) for x, y in ((a.pose, b.pose), (a.motion, b.motion)))
    plain = (getattr(a, n) - getattr(b, n) for n in ("velocity", "gravity", "biases", "delay"))
    return np.hstack([pose, *plain, motion])


def test_the_step_agrees_with_an_independent_integrator():
    def rates(t, state):
        turn, (spin, force) = state[:9].reshape(3, 3), np.split(readings(t) - START.biases, 2)
        return np.hstack([np.cross(turn, spin).ravel(), turn @ force + START.gravity, state[9:12]])

    first = np.hstack([np.eye(3).ravel(), START.velocity, LEVER])
    last = solve_ivp(rates, (START.delay, START.delay + END), first, rtol=1e-10, atol=1e-12).y[
        :, -1
    ]
    turn, found = last[:9].reshape(3, 3), carried(START, sampled(rate=200))
    assert Rotation.from_matrix(turn.T @ found.motion[:3, :3]).magnitude() < 1e-4
    assert found.motion[:3, 3] == pytest.approx(last[12:] - turn @ LEVER, abs=1e-4)
    assert found.velocity == pytest.approx(turn.T @ last[9:12], abs=5e-4)
    assert found.gravity == pytest.approx(turn.T @ START.gravity, abs=1e-3)


@pytest.mark.parametrize("entry", range(19))
def test_the_jacobian_agrees_with_differences(entry):
    samples, error = sampled(), 1e-4 * np.eye(25)[entry]
    moved = replace(
        START,
        pose=START.pose @ se3.exp(error[:6]),
        velocity=START.velocity + error[6:9],
        gravity=START.gravity + error[9:12],
        biases=START.biases + error[12:18],
        delay=START.delay + error[18],
    )
    plain = carried(START, samples)
    change = difference(carried(moved, samples), plain)
    unsure = carried(replace(START, covariance=np.outer(error, error)), samples)
    expected = np.outer(change, change)
    assert unsure.covariance - plain.covariance == pytest.approx(
        expected, abs=0.01 * expected.max()
    )


def test_the_noise_agrees_with_many_noisy_runs():
    rng, densities, plain = np.random.default_rng(0), (0.01, 0.03), carried(START, sampled(200))
    count = len(np.arange(-0.1, END + 0.1, 1 / 200))
    noises = rng.normal(0, np.repeat(densities, 3) * np.sqrt(200), (300, count, 6))
    errors = np.array([difference(carried(START, sampled(200, n)), plain) for n in noises])
    claimed = np.diag(carried(START, sampled(200), densities).covariance)
    assert errors.var(axis=0)[:12] == pytest.approx(claimed[:12], rel=0.25)
