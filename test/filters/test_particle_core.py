"""The particle filter core against the Kalman filter and against closed forms."""

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter

from stereo_motion.errors import InputError
from stereo_motion.filters import (
    ConstantAcceleration,
    ConstantVelocity,
    ParticleFilter,
    RandomWalk,
    multinomial,
    parzen_mode,
    residual,
    systematic,
)

RESAMPLERS = [multinomial, systematic, residual]


def linear_gaussian(motion, steps=12):
    """Observations of one axis with unit noise, and FilterPy's answer to them."""
    rng = np.random.default_rng(1)
    oracle = KalmanFilter(motion.order, 1)
    oracle.F, oracle.Q = motion.matrices(1)
    oracle.H = np.eye(1, motion.order)
    state = rng.standard_normal((1, motion.order))
    observations, means, covariances, log_likelihood = [], [], [], 0.0
    for _ in range(steps):
        state = motion(state, rng)
        observations.append(state[0, 0] + rng.standard_normal())
        oracle.predict()
        oracle.update(observations[-1])
        log_likelihood += oracle.log_likelihood
        means.append(oracle.x.copy())
        covariances.append(oracle.P.copy())
    smoothed = oracle.rts_smoother(np.array(means), np.array(covariances))[0]
    return observations, oracle, log_likelihood, smoothed[..., 0]


def filtered(observations, motion, shape, **options):
    rng = np.random.default_rng(2)
    cloud = ParticleFilter(rng.standard_normal((*shape, motion.order)), rng, **options)
    for observed in observations:
        cloud.predict(motion)
        cloud.update(-0.5 * ((cloud.particles[..., 0] - observed) ** 2 + np.log(2 * np.pi)))
    return cloud


@pytest.mark.parametrize(
    ("motion", "resampler"),
    [
        (RandomWalk(0.7), multinomial),
        (ConstantVelocity(0.5), systematic),
        (ConstantAcceleration(0.3), residual),
    ],
)
def test_matches_the_kalman_filter_and_smoother(motion, resampler):
    observations, oracle, log_likelihood, smoothed = linear_gaussian(motion)
    cloud = filtered(observations, motion, (40_000,), resampler=resampler, lag=3)
    assert cloud.mean() == pytest.approx(oracle.x[:, 0], abs=0.03)
    assert cloud.covariance() == pytest.approx(oracle.P, abs=0.03)
    assert cloud.log_likelihood == pytest.approx(log_likelihood, abs=0.1)
    assert cloud.mean(lag=3) == pytest.approx(smoothed[-4], abs=0.04)


def test_error_falls_with_the_root_of_the_particle_count():
    motion = ConstantVelocity(0.5)
    observations, oracle, _, _ = linear_gaussian(motion)
    few, many = (
        np.std(filtered(observations, motion, (60, count)).mean()[:, 0] - oracle.x[0, 0])
        for count in (100, 1600)
    )
    assert 2.5 < few / many < 6.5


@pytest.mark.parametrize("resampler", RESAMPLERS)
def test_resamplers_are_unbiased_and_never_draw_a_weightless_particle(resampler):
    weights = np.array([0, 0.5, 0.27, 0, 0.2, 0.03, 0], np.float32)
    ancestors = resampler(np.tile(weights, (20_000, 1)), np.random.default_rng(0))
    shares = np.bincount(ancestors.ravel(), minlength=7) / ancestors.size
    assert shares == pytest.approx(weights, abs=0.004)
    assert not shares[weights == 0].any()


@pytest.mark.parametrize("resampler", [systematic, residual])
def test_low_noise_resamplers_keep_even_particles(resampler):
    assert resampler(np.full(49, 1 / 49), np.random.default_rng(0)).tolist() == list(range(49))


def test_only_degenerate_filters_resample():
    cloud = ParticleFilter(np.tile(np.arange(4.0)[:, None], (2, 1, 1)))
    cloud.update(np.array([[0, 0, 0, -0.1], [-50, -50, 0, -50]]))
    assert cloud.effective_sample_size == pytest.approx([4, 1], abs=0.01)
    cloud.predict(RandomWalk(0.0))
    assert cloud.particles[..., 0].tolist() == [[0, 1, 2, 3], [2, 2, 2, 2]]
    assert cloud.weights[0, 3] < 0.25


def test_tiny_likelihoods_do_not_underflow():
    cloud = ParticleFilter(np.array([[0.0], [1.0]]))
    evidence = cloud.update(np.array([-5000.0, -5000 + np.log(3)]))
    assert cloud.mean() == pytest.approx([0.75])
    assert evidence == pytest.approx(-5000 + np.log(2))


@pytest.mark.parametrize("impossible", [-np.inf, np.nan])
def test_a_filter_whose_weights_all_vanish_recovers_alone(impossible):
    start = np.tile([[0.0], [1.0]], (2, 1, 1))
    scores = np.array([[impossible, impossible], [impossible, 0]])
    cloud = ParticleFilter(start)
    assert cloud.update(scores) == pytest.approx([-np.inf, np.log(0.5)])
    assert cloud.mean()[:, 0] == pytest.approx([0.5, 1])
    cloud.update(scores, respawn=lambda: start + 10)
    assert cloud.mean()[:, 0] == pytest.approx([10.5, 1])


def test_a_single_filter_respawns():
    cloud = ParticleFilter(np.zeros((3, 1)))
    assert cloud.update(np.full(3, -np.inf), respawn=lambda: np.ones((3, 1))) == -np.inf
    assert cloud.mean() == pytest.approx([1])


def test_the_mode_is_the_higher_peak():
    rng = np.random.default_rng(0)
    particles = rng.standard_normal((2, 2000, 2))
    particles[:, 1000:] += 20
    weights = np.repeat([[0.6, 0.4], [0.4, 0.6]], 1000, axis=1) / 1000
    expected = np.array([[0, 0], [20, 20]])
    assert parzen_mode(particles, weights, 1.0) == pytest.approx(expected, abs=0.2)


def test_motion_uses_the_time_step():
    moved = ConstantAcceleration(0.0)(
        np.array([[1.0, 0, 2, 0, 4, -8]]), np.random.default_rng(), 0.5
    )
    assert moved[0] == pytest.approx([2.5, -1, 4, -4, 4, -8])


def test_misuse_is_named():
    with pytest.raises(InputError, match=r"\(N, D\)"):
        ParticleFilter(np.zeros(5))
    with pytest.raises(InputError, match="remembers 2 steps"):
        ParticleFilter(np.zeros((5, 1)), lag=2).mean(lag=3)
