"""Tracks that start, end and have gaps; the Kalman model against FilterPy; bad input."""

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter

from stereo_motion.errors import InputError
from stereo_motion.filters import (
    Adaptive,
    Cauchy,
    ConstantScales,
    ConstantVelocity,
    Kalman,
    SelfOrganizing,
    TrackFilter,
    fit_model,
    smooth_tracks,
)
from stereo_motion.simulate.trajectories import rows_of, sphere

TOLERANCES = {Adaptive: 0.2, Kalman: 0.5, Cauchy: 1.5, ConstantScales: 1.5, SelfOrganizing: 4}


@pytest.mark.parametrize("dt", [1.0, 2.5])
def test_the_kalman_model_is_filterpys_filter_smoother_and_likelihood(dt):
    observed = np.random.default_rng(0).normal(0, 3, 20).cumsum()
    observed[7:10] = np.nan
    oracle = KalmanFilter(2, 1)
    oracle.F, oracle.Q = ConstantVelocity(0.2**0.5).matrices(1, dt)
    oracle.H, oracle.R = np.eye(1, 2), np.array([[8.5]])
    oracle.x, oracle.P = np.array([observed[0], 0]), np.array([[10.0, 10], [10, 20]])
    tracks = TrackFilter(Kalman(), lag=19)
    tracks.update([4], observed[:1, None])
    means, covariances, log_likelihood = [oracle.x], [oracle.P], 0.0
    for value in observed[1:]:
        oracle.predict()
        if not np.isnan(value):
            oracle.update(value)
            log_likelihood += oracle.log_likelihood
        means.append(oracle.x.copy())
        covariances.append(oracle.P.copy())
        assert tracks.update([4], [[value]], dt).positions[0, 0] == pytest.approx(oracle.x[0])
    smoothed = oracle.rts_smoother(np.array(means), np.array(covariances))[0][:, 0]
    assert [tracks.smoothed(19 - t).positions[0, 0] for t in range(20)] == pytest.approx(smoothed)
    assert tracks.log_likelihood == pytest.approx(log_likelihood)


@pytest.mark.parametrize("model", TOLERANCES)
def test_tracks_come_and_go_in_any_order_with_three_axes(model):
    rng, tracks = np.random.default_rng(0), TrackFilter(model(), lag=4, max_gap=3)
    spans = {-7: range(20), 10**15: range(5, 40), 3: [*range(12, 25), *range(28, 40)]}

    def truth(ids, frame):
        return np.array([[i % 1000 * 10 + frame, 1e6 - frame, 30] for i in ids]).reshape(-1, 3)

    for frame in range(46):
        ids = rng.permutation([i for i, span in spans.items() if frame in span]).tolist()
        assert tracks.update(ids, truth(ids, frame)).ids.tolist() == ids
        late = tracks.smoothed()
        assert set(late.ids) == {i for i, span in spans.items() if frame - 4 in span}
        assert late.positions == pytest.approx(truth(late.ids, frame - 4), abs=TOLERANCES[model])


def test_a_short_gap_keeps_a_track_and_a_long_one_frees_its_id():
    def after(gap):
        tracks = TrackFilter(max_gap=3)
        for frame in range(20):
            tracks.update([1], [[frame, 0]])
        for _ in range(gap):
            tracks.update([], [])
        return tracks.update([1], [[500, 500]]).positions[0]

    assert after(3) == pytest.approx([23, 0], abs=0.1)
    assert after(4) == pytest.approx([500, 500])


def test_a_gap_is_bridged_and_nothing_is_made_up_before_the_first_position():
    truth = np.arange(30.0)[:, None, None] * [3, -1]
    observed = truth.copy()
    observed[:2] = observed[12:18, :, 0] = np.nan
    positions = smooth_tracks(*rows_of(observed), lag=10).positions
    assert np.isnan(positions[:2]).all()
    assert positions[2:] == pytest.approx(truth[2:, 0], abs=0.1)


@pytest.mark.parametrize("lag", [0, 6])
def test_an_estimate_depends_on_its_own_track_up_to_the_lag_and_nothing_else(lag):
    frames, ids, positions = rows_of(sphere()[1])
    whole = smooth_tracks(frames, ids, positions, lag=lag).positions
    part = np.random.default_rng(0).permutation(np.flatnonzero((ids % 9 == 4) & (frames < 30)))
    alone = smooth_tracks(10 * frames[part] + 3, ids[part], positions[part], lag=lag).positions
    settled = frames[part] < 30 - lag
    assert alone[settled] == pytest.approx(whole[part][settled], abs=1e-3)


def test_frames_left_out_are_gaps_and_a_far_frame_starts_afresh():
    frames = np.array([*range(10), *range(14, 20), 10**12])
    positions = np.c_[np.minimum(2.0 * frames, 900), np.zeros(17)]
    result = smooth_tracks(frames, np.zeros(17), positions, lag=100)
    assert result.positions == pytest.approx(positions, abs=0.1)


@pytest.mark.parametrize("model", [Adaptive(), Kalman(), Cauchy(50), SelfOrganizing(50)])
def test_wild_positions_gaps_and_time_steps_give_finite_estimates(model):
    rng, tracks = np.random.default_rng(0), TrackFilter(model, lag=3)
    tracks.update(np.arange(30), np.zeros((30, 2)))
    gap_chance = np.linspace(0, 0.99, 30)
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        for _ in range(300):
            positions = rng.uniform(-1, 1, (30, 2)) * 10.0 ** rng.integers(-9, 10, (30, 1))
            positions[rng.random(30) < gap_chance] = np.nan
            dt = 10.0 ** rng.choice([-30, -2, 0, 0, 0, 2, 30])
            now = tracks.update(np.arange(30), positions, dt)
            assert np.isfinite([now.positions.sum(), tracks.smoothed().positions.sum()]).all()


def test_memory_does_not_grow_with_the_tracks_that_have_ended():
    tracks = TrackFilter(max_gap=2)
    for frame in range(50):
        tracks.update(np.arange(frame, frame + 5), np.zeros((5, 2)))
    assert len(tracks._cloud.particles) == 7


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 1], np.zeros((2, 2))), "id 1 is given twice"),
        (([1.5], np.zeros((1, 2))), "whole numbers"),
        (([1, 2], np.zeros((1, 2))), r"shape \(2, D\)"),
        (([1], np.zeros((1, 3))), "2 axes before"),
        (([1], [[np.inf, 0]]), "beyond"),
        (([1], [["a", 0]]), "rows of numbers"),
        (([1], np.zeros((1, 2)), 0), "dt"),
    ],
)
def test_a_bad_frame_is_refused_and_changes_nothing(arguments, message):
    tracks, untouched = TrackFilter(), TrackFilter()
    for each in (tracks, untouched):
        each.update([1], [[0, 0]])
    with pytest.raises(InputError, match=message):
        tracks.update(*arguments)
    first, second = (each.update([1], [[1, 1]]).positions for each in (tracks, untouched))
    assert np.array_equal(first, second)


def test_bad_recordings_are_refused():
    with pytest.raises(InputError, match="id 2 has frame 5 twice"):
        smooth_tracks([5, 5], [2, 2], np.zeros((2, 2)))
    with pytest.raises(InputError, match="0 or more"):
        smooth_tracks([5, 6], [2, 2], np.zeros((2, 2)), lag=-1)
    with pytest.raises(InputError, match="four positions"):
        fit_model([5, 6], [2, 2], np.zeros((2, 2)), Kalman())
