"""The law that keeps a UAV behind a vehicle, flown with a lagging point mass and noisy tracks."""

import numpy as np
import pytest

from stereo_motion.aerial import GroundTrack
from stereo_motion.aerial.ground.pursuit import Drone, Pursuit, PursuitLimits

LIMITS = PursuitLimits(distance=30, gain=0.8, speed=15, acceleration=4, yaw_rate=1)


def space(level, height=0.0):
    return np.array([level.real, level.imag, height])


def fly(path, place, seconds, dt=0.1, sigma=lambda time: 0.5):
    """Columns of the UAV's offset from the vehicle, its heading, and the commands."""
    rng, pursuit, velocity, heading, rows = np.random.default_rng(0), Pursuit(), 0j, 0.0, []
    for time in np.arange(0, seconds, dt):
        noise = rng.normal(0, [[0.3], [sigma(time)]], (2, 2)) @ [1, 1j]
        driven = (path(time + 0.01) - path(time)) / 0.01
        seen = space(path(time) + noise[0]), space(driven + noise[1])
        vehicle = GroundTrack(*seen, 0.09 * np.eye(2), sigma(time) ** 2 * np.eye(2))
        drone = Drone(space(place, 50), space(velocity), heading)
        steering = pursuit.step(vehicle, drone, LIMITS, dt)
        rows.append((place - path(time), heading, complex(*steering.velocity[:2])))
        velocity += (rows[-1][2] - velocity) * min(1, dt / 0.3)
        place, heading = place + velocity * dt, heading + steering.yaw_rate * dt
    offsets, headings, commands = np.transpose(rows)
    assert np.abs(commands).max() < LIMITS.speed + 1e-9
    assert np.abs(np.diff(commands)).max() < LIMITS.acceleration * dt + 1e-9
    return offsets, headings.real


@pytest.mark.parametrize("dt", [0.04, 0.1, 0.25])
@pytest.mark.parametrize("turn", [0.2, -0.1])
def test_from_overhead_it_settles_behind_a_vehicle_on_a_bend_and_faces_it(turn, dt):
    offsets, headings = fly(lambda t: 8.8 * np.expm1(1j * turn * t) / (1j * turn), 0j, 40, dt)
    behind = -30 * np.exp(1j * turn * np.arange(0, 40, dt))
    late = slice(round(15 / dt), None)
    assert np.abs(offsets - behind)[late].max() < 3
    assert np.abs(np.angle(-offsets / np.exp(1j * headings)))[late].max() < 0.1


def test_it_stops_short_of_a_standing_vehicle_and_does_not_circle_it():
    offsets, _ = fly(lambda t: 0j, 200j, 60)
    assert np.abs(offsets).min() > 28 and np.abs(offsets[300:] - 30j).max() < 3


def test_it_goes_round_a_vehicle_that_comes_towards_it():
    offsets, _ = fly(lambda t: complex(-5 * t), -60 + 1j, 30)
    assert np.abs(offsets).min() > 15 and offsets[-1] == pytest.approx(30, abs=2)


def test_wild_velocities_that_own_to_it_are_ignored():
    offsets, _ = fly(lambda t: complex(9 * t), -30, 30, sigma=lambda t: 15 if 20 < t < 21 else 0.5)
    assert np.abs(offsets[150:] + 30).max() < 2.5
