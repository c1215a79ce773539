"""The trajectory filters against truth, on the papers' experiments and on harder tracks."""

import numpy as np
import pytest

from stereo_motion.filters import (
    Adaptive,
    Cauchy,
    ConstantScales,
    Kalman,
    SelfOrganizing,
    TrackFilter,
    fit_model,
    smooth_tracks,
)
from stereo_motion.simulate.trajectories import (
    rms_distance,
    rows_of,
    side_step,
    sphere,
    sudden_turn,
)

FRAMES = np.arange(80.0)[:, None, None] * np.ones((1, 20, 2))


def estimate(observed, model=None, lag=0):
    return smooth_tracks(*rows_of(observed), model, lag=lag).positions.reshape(observed.shape)


def rms(tracks, truth):
    return np.sqrt(np.mean(rms_distance(tracks, truth) ** 2))


def noisy(truth, deviation):
    return truth + np.random.default_rng(0).normal(0, deviation, truth.shape)


@pytest.mark.parametrize(
    ("model", "lag", "most"),
    [(Cauchy(), 0, 1.6), (Cauchy(), 25, 1.2), (Adaptive(), 0, 1.8), (Adaptive(), 25, 1.2)],
)
def test_the_first_papers_trajectory(model, lag, most):
    truth, observed = side_step(31, seed=7)
    assert np.median(rms_distance(estimate(observed, model, lag), truth)) <= most


def test_the_second_papers_sphere():
    truth, observed = sphere(seed=7)
    error = rms(estimate(observed), truth)
    assert error <= 0.5 * rms(observed, truth)
    assert error <= 0.8 * rms(estimate(observed, Kalman()), truth)


def test_the_default_is_as_accurate_as_ten_thousand_particles():
    truth, observed = (tracks[:, ::8] for tracks in sphere(seed=7))
    papers = rms(estimate(observed, SelfOrganizing()), truth)
    assert rms(estimate(observed), truth) <= 1.1 * papers
    assert papers < 0.7 * rms(observed, truth)


@pytest.mark.parametrize("model", [ConstantScales(), SelfOrganizing()])
def test_the_papers_filters_reject_outliers_and_gain_by_smoothing(model):
    truth, observed = sudden_turn(3)
    filtered, smoothed = (rms(estimate(observed, model, lag), truth) for lag in (0, 5))
    assert smoothed < filtered < 0.6 * rms(observed, truth)


def test_constant_scales_learn_the_noise():
    quiet, loud = (
        smooth_tracks(*rows_of(noisy(FRAMES[:, :3], noise)), ConstantScales()).observation_scale[
            -3:
        ]
        for noise in (1, 5)
    )
    assert np.mean(loud) > 2.5 * np.mean(quiet)


@pytest.mark.parametrize(("model", "factor"), [(Adaptive(), 5), (SelfOrganizing(2000), 2)])
def test_the_system_scale_jumps_at_a_turn(model, factor):
    _, observed = sudden_turn(9)
    scale = smooth_tracks(*rows_of(observed), model).system_scale.reshape(100, -1)
    assert np.median(scale[50:55].max(0)) > factor * np.median(scale[35:50])


def test_false_matches_are_marked_and_a_turn_is_not():
    _, observed = sudden_turn(20)
    outlier = smooth_tracks(*rows_of(observed), lag=5).outlier.reshape(100, -1)
    assert outlier[[15, 30, 75]].min() > 0.9
    assert np.mean(np.delete(outlier, [15, 30, 75], axis=0) > 0.5) < 0.01


@pytest.mark.parametrize(("speed", "noise"), [(3, 0), (3, 0.05), (30, 0.3)])
def test_a_sharp_turn_on_a_quiet_track_costs_one_frame(speed, noise):
    truth = speed * np.abs(FRAMES - 40)
    observed = noisy(truth, noise)
    assert rms(estimate(observed)[42:], truth[42:]) < 1.5 * noise + 0.01
    assert rms(estimate(observed, lag=5), truth) < noise + 0.05


@pytest.mark.parametrize("frame", [0, 1, 40])
def test_smoothing_removes_a_false_match_wherever_it_lies(frame):
    observed = noisy(FRAMES, 0.5)
    observed[frame] += 30
    assert rms(estimate(observed, lag=10)[frame][None], FRAMES[frame][None]) < 1


def test_an_absurd_position_leaves_no_trace():
    observed = FRAMES.copy()
    observed[40] = 9e8
    assert np.abs(estimate(observed) - FRAMES)[10:].max() < 0.05


@pytest.mark.parametrize("model", [Adaptive(), Cauchy(300)])
def test_a_fast_track_is_caught(model):
    truth = 40 * FRAMES[:30]
    assert rms(estimate(noisy(truth, 0.3), model)[8:], truth[8:]) < 1


def test_the_default_still_adapts_after_ten_thousand_steps():
    rng, ids = np.random.default_rng(0), np.arange(8)
    # From the fresh start to the old one: a turn, tenfold noise, and calm again.
    steps = np.arange(150)[:, None, None]
    truth = 2.0 * np.maximum(steps - 20, 0) * np.ones((8, 2))
    observed = truth + rng.normal(0, np.where((steps >= 50) & (steps < 100), 3, 0.3), truth.shape)
    errors = []
    for calm_steps in (100, 10_000):
        tracks = TrackFilter()
        for _ in range(calm_steps):
            tracks.advance(ids, rng.normal(0, 0.3, (8, 2)))
        results = [tracks.update(ids, positions) for positions in observed]
        errors.append(rms(np.array([result.positions for result in results]), truth))
        assert np.median(results[99].observation_scale) == pytest.approx(3, rel=0.3)
        assert np.median(results[149].observation_scale) == pytest.approx(0.3, rel=0.4)
    assert errors[1] < 1.15 * errors[0] < 0.7 * rms(observed, truth)


def test_fitting_recovers_the_variances():
    kicks = np.random.default_rng(1).normal(0, 0.3, (40, 60, 2))
    observed = noisy(kicks.cumsum(0).cumsum(0), 2.0)
    model = fit_model(*rows_of(observed), Kalman(), rows=2400)
    assert model.system_variance == pytest.approx(0.09, rel=0.2)
    assert model.observation_variance == pytest.approx(4, rel=0.1)


def test_fitting_lets_the_scales_drift_where_the_noise_changes():
    frames = FRAMES[:40, :2]
    changing = noisy(frames, np.where(frames % 20 < 10, 0.05, 5))
    fits = [
        fit_model(*rows_of(each), SelfOrganizing(200, bandwidth=0.0))
        for each in (noisy(frames, 1), changing)
    ]
    assert fits[1].observation_drift > 3 * fits[0].observation_drift
