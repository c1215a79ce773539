"""Sections 4 and 5 of Horiuchi, Kaneko and Honda: 17 points at 700-800 mm."""

import numpy as np
import pytest
from support.point_clouds import CAMERA, RATE, about, box_of_points, features

from stereo_motion.geometry import se3
from stereo_motion.stereo import STATIC, MotionEstimator

CENTRE = np.array([-0.05, 0, 0.75])
STEPS = {"5 mm": about(CENTRE, shift=(0.005, 0, 0)), "0.02 rad": about(CENTRE, turn=(0, 0.02, 0))}
ADDED_AT, NEWCOMER = 25, 17
every_case = pytest.mark.parametrize(
    ("step", "seed"), [(step, seed) for step in STEPS for seed in range(3)]
)


def experiment(step, seed, newcomer_step=None, hidden=lambda frame: (), frames=40):
    """Yields (frame, result, known). Pixels are rounded, as in the paper."""
    rng, estimator = np.random.default_rng(seed), MotionEstimator(CAMERA)
    points = box_of_points(rng, 17, CENTRE, (0.2, 0.2, 0.1))
    for frame in range(frames):
        born = ()
        if frame == ADDED_AT and newcomer_step is not None:
            points, born = np.vstack([points, points.mean(axis=0) + 0.02]), (NEWCOMER,)
        seen = features(frame, points, rng, quantum=0.5, hidden=hidden(frame), born=born)
        yield frame, estimator.update(seen), estimator._filter
        points = np.vstack(
            [se3.apply(step, points[:17]), *(se3.apply(newcomer_step, p) for p in points[17:])]
        )


def motion_error(result, step):
    """How far the estimate of one frame's motion misplaces the points, in mm."""
    corners = CENTRE + 0.1 * np.r_[np.eye(3), -np.eye(3)]
    estimate = se3.exp(-result.twist / RATE)
    return (
        1e3 * np.linalg.norm(se3.apply(estimate, corners) - se3.apply(step, corners), axis=1).max()
    )


@every_case
def test_the_motion_is_recovered(step, seed):
    errors = [motion_error(result, STEPS[step]) for _, result, _ in experiment(STEPS[step], seed)]
    assert np.median(errors[1:]) < 0.5
    assert max(errors[1:]) < 1.5


@every_case
def test_a_point_that_moves_differently_is_rejected_within_one_frame(step, seed):
    other = about(CENTRE, shift=(0, 0.005, 0))
    for frame, result, known in experiment(STEPS[step], seed, other):
        if frame == ADDED_AT + 1:
            holds = known.filters.members == NEWCOMER
            assert holds.any()
            assert known.verdict.rejected[holds].all()
            assert np.flatnonzero(known.verdict.false).tolist() == [NEWCOMER]
        if frame > ADDED_AT:
            assert result.points["body"][NEWCOMER] != STATIC
            assert motion_error(result, STEPS[step]) < 1.5


@every_case
def test_a_point_that_moves_alike_is_kept(step, seed):
    runs = experiment(STEPS[step], seed, STEPS[step])
    kept = [
        result.points["body"][NEWCOMER] == STATIC for frame, result, _ in runs if frame > ADDED_AT
    ]
    assert any(kept[:2])
    assert np.mean(kept) > 0.9


@every_case
def test_estimation_goes_on_through_hiding_and_failed_matches(step, seed):
    def hidden(frame):
        failed = np.random.default_rng([seed, frame]).choice(17, 2, replace=False)
        return [*failed, *([0, 1, 2] if 6 <= frame < 10 else [])]

    for frame, result, _ in experiment(STEPS[step], seed, hidden=hidden, frames=20):
        if frame:
            assert result.state == "tracking"
            assert motion_error(result, STEPS[step]) < 2.5
