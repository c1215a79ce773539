import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from support.point_clouds import CAMERA, RATE, about, box_of_points, features, world_points

from stereo_motion.filters import kalman
from stereo_motion.geometry import se3
from stereo_motion.stereo import Features, MotionEstimator, StereoConfig
from stereo_motion.stereo.filtering import vectors

STEP = se3.exp(np.array([0.01, 0, -0.02, 0, 0.004, 0.001]))


def positive_definite(rng, count, side):
    root = rng.normal(size=(count, side, side))
    return root @ root.transpose(0, 2, 1) + 0.1 * np.eye(side)


@pytest.mark.parametrize("count", [3, 150])  # either way of inverting
def test_the_batched_filter_agrees_with_filterpy(count):
    rng = np.random.default_rng(0)
    mean, covariance = rng.normal(size=(count, 6)), positive_definite(rng, count, 6)
    oracles = [KalmanFilter(6, 15) for _ in range(count)]
    for oracle, x, p in zip(oracles, mean, covariance, strict=True):
        oracle.x, oracle.P = x.copy(), p.copy()
    for _ in range(4):
        transition, noise = (
            se3.adjoint(se3.exp(rng.normal(size=6))),
            positive_definite(rng, count, 6),
        )
        model, observed = rng.normal(size=(count, 15, 6)), rng.normal(size=(count, 15))
        error = positive_definite(rng, count, 15)
        system = np.dstack([model, observed])
        mean, covariance = kalman.predict(mean, covariance, transition, noise)
        mean, covariance = kalman.update(
            mean, covariance, system.transpose(0, 2, 1) @ np.linalg.solve(error, system)
        )
        for i, oracle in enumerate(oracles):
            oracle.predict(F=transition, Q=noise[i])
            oracle.update(observed[i], R=error[i], H=model[i])
    np.testing.assert_allclose(mean, [oracle.x for oracle in oracles], atol=1e-8)
    np.testing.assert_allclose(covariance, [oracle.P for oracle in oracles], atol=1e-8)


def test_vectors_have_unit_noise_under_the_true_motion_even_for_a_large_turn():
    rng, turn = np.random.default_rng(0), 0.3
    before = box_of_points(rng, 4000, (0, 0, 3), 1)
    motion = about((0, 0, 3), (0.2, 0, 0.1), (0, turn, 0))
    spread = np.array([[0.2, 0, 0], [0.1, 0.1, 0], [0, 0, 0.05]])
    sightings = [
        (
            CAMERA.project(points) + rng.normal(size=(4000, 3)) @ spread.T,
            np.tile(spread @ spread.T, (4000, 1, 1)),
        )
        for points in (before, se3.apply(motion, before))
    ]
    _, system, _ = vectors.measure(CAMERA, *sightings, np.ones(4000, bool), np.eye(4), 1.0)
    twist = np.linalg.lstsq(system[..., :6].reshape(-1, 6), system[..., 6].ravel(), rcond=None)[0]
    np.testing.assert_allclose(twist[3:], [0, 2 * np.tan(turn / 2), 0], atol=1e-3)
    _, exact, _ = vectors.measure(CAMERA, *sightings, np.ones(4000, bool), motion, 1.0)
    np.testing.assert_allclose(np.cov(exact[..., 6].T), np.eye(3), atol=0.06)


def states(config, frames=40, noise=0.1, claimed=1.0):
    rng, estimator = np.random.default_rng(1), MotionEstimator(CAMERA, config)
    points = world_points(rng)
    for frame in range(frames):
        seen = features(frame, points, rng, noise)
        for name in ("var_u", "var_v", "var_disparity"):
            seen.points[name] *= claimed**2
        estimator.update(seen)
        points = se3.apply(STEP, points)
        if frame:
            yield estimator._filter


@pytest.mark.parametrize(("level", "claimed"), [(0.01, 1), (0.05, 1), (0.002, 1), (0.01, 0.3)])
def test_the_false_alarm_rate_is_the_level_of_the_test(level, claimed):
    runs = states(StereoConfig(significance=level), claimed=claimed)
    rejected = np.concatenate(
        [known.verdict.rejected for known in runs if known.noise.samples > 500]
    )
    assert level / 2 < rejected.mean() < 2 * level


@pytest.mark.parametrize(("size", "multiplicity"), [(5, 5), (5, 1), (4, 8), (8, 3)])
def test_groups_are_local_and_keep_to_their_size_and_multiplicity(size, multiplicity):
    for known in states(StereoConfig(group_size=size, multiplicity=multiplicity), frames=8):
        members = known.filters.members
        counts = np.bincount(members.ravel(), minlength=250)
        assert {len(set(group)) for group in members} == {size}
        assert counts.max() <= multiplicity
    assert counts.mean() > 0.45 * multiplicity
    assert np.median(np.ptp(known.points["pixel"][members, 0], axis=1)) < 640 / 3


def test_filters_persist_coast_while_a_point_hides_and_die_with_it():
    rng, estimator = np.random.default_rng(0), MotionEstimator(CAMERA, StereoConfig(significance=0))
    points, filters = world_points(rng, 60), estimator._filter.filters
    for frame in range(9):
        estimator.update(features(frame, points, rng, hidden=[0] if frame > 5 else []))
    with_first = (filters.members == 0).any(axis=1)
    assert filters.age[with_first].max() == 7
    doomed = {tuple(group[1:]) for group in filters.members[with_first]}
    survivors = {tuple(group) for group in filters.members[~with_first]}

    estimator.update(Features(9 / RATE, features(9, points, rng).points[1:]))
    old = {tuple(group) for group in filters.members[filters.age > 0] + 1}
    assert old <= survivors
    assert len(old) > 0.8 * len(survivors)
    assert not any(set(part) <= set(group) for part in doomed for group in old - survivors)
