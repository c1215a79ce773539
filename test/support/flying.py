"""A camera that sways before some points, with an IMU that is mounted turned and off centre."""

import numpy as np
from scipy.spatial.transform import Rotation

from stereo_motion.geometry import se3
from stereo_motion.stereo import MotionEstimator
from support.point_clouds import CAMERA, RATE, features, world_points

DOWN = Rotation.from_rotvec((0.3, 0, -0.2)).apply((0, 1, 0))
MOUNT = se3.rigid(Rotation.from_rotvec((1.1, -0.4, 1.9)).as_matrix(), np.array([0.05, -0.1, 0.03]))
BIASES = np.array([0.02, -0.01, 0.03, 0.1, -0.06, 0.08])


def swaying(t):
    """In flight from the first instant."""
    waves = np.sin(np.multiply((1.3, 2.1, 1.7, 2.9, 2.3, 1.9), t) + np.arange(6)) - np.sin(range(6))
    turn = Rotation.from_rotvec(0.3 * waves[3:]).as_matrix()
    return se3.rigid(turn, 0.4 * waves[:3])


def true_samples(path, seconds, rate=200):
    """Rows of stamp, spin and specific force, by differences of the path."""
    stamps, h = np.arange(-0.2, seconds + 0.2, 1 / rate), 1e-3
    before, now, after = (
        np.array([path(t + step) for t in stamps]) @ np.linalg.inv(MOUNT) for step in (-h, 0, h)
    )
    turns = [Rotation.from_matrix(each[:, :3, :3]) for each in (before, now, after)]
    spin = (turns[0].inv() * turns[2]).as_rotvec() / (2 * h)
    force = (before - 2 * now + after)[:, :3, 3] / h**2 - 9.81 * DOWN
    return np.column_stack([stamps, spin, turns[1].inv().apply(force)])


def samples(path, seconds):
    """The same, with the biases and noise of a cheap sensor."""
    rows = true_samples(path, seconds)
    noise = np.random.default_rng(0).normal(0, np.repeat([0.004, 0.05], 3), (len(rows), 6))
    return rows + np.insert(noise + BIASES, 0, 0, axis=1)


def fly(rows, frames, path=swaying, dark=(), arrival=None, seen=None):
    """The estimator and its results. Samples come 0.075 s early, or at `arrival`."""
    rng = np.random.default_rng(0)
    estimator = MotionEstimator(CAMERA, imu_from_left=None if rows is None else MOUNT)
    world, results = world_points(rng, 60), []
    for frame in range(frames):
        if rows is not None:
            due = np.ceil((rows[:, 0] - 0.075 if arrival is None else arrival) * RATE).clip(0)
            now = rows[due == frame]
            estimator.add_imu(now[:, 0], now[:, 1:4], now[:, 4:])
        points, ids = seen(frame, world) if seen else (world, np.arange(60))
        if dark and frame > max(dark):
            ids = ids + 1000  # so that the IMU alone bridges the dark
        local = se3.apply(se3.invert(path(frame / RATE)), points)
        count = 0 if frame in dark else len(ids)
        results.append(estimator.update(features(frame, local[:count], rng, ids=ids[:count])))
    return estimator, results


def miss(result, path=swaying):
    """Metres from the true position."""
    return np.linalg.norm((result.pose - path(result.stamp))[:3, 3])
