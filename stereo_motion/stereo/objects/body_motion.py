"""Each body's twist over time, from a bank of Kalman filters that differ in how agile they are.

A lorry on a straight and a swinging box need process noises a hundred times apart. Every body
runs all the models, weighted by how well each has lately predicted it.
"""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters import kalman
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.filtering import twists
from stereo_motion.stereo.filtering.fusion import seen_through
from stereo_motion.stereo.objects.body_table import walks

# One model a row: acceleration (m/s^2), angular acceleration (rad/s^2), usual spin (rad/s).
# The first is the calmest in each, and the last the most agile.
_ACCELERATION, _ANGULAR_ACCELERATION, _SPIN = np.array(
    [
        (linear, *angular)
        for linear in (0.15, 1.0, 5.0)
        for angular in ((0.05, 0.03), (0.3, 1.5), (3.0, 1.5))
    ]
).T
_SPEED = 30.0  # m/s, before the first measurement
_WATCHED_AGILITY = 0.4  # for a figure that has yet to move, so that a slow approach adds up
_FORGETTING = 0.85
_ANGULAR = np.diag([0.0, 0, 0, 1, 1, 1])


def start(bodies: Array) -> None:
    """Give new bodies a vague prior."""
    bodies["covariances"] = twists.about_centre(bodies["centre"], _SPEED, _spin(bodies))
    _mix(bodies)


def predict(bodies: Array, transition: Array, dt: float) -> None:
    """Carry the twists into the next frame's coordinates."""
    agility = np.where(walks(bodies) & (bodies["frames"] == 0), _WATCHED_AGILITY, 1)[:, None]
    noise = twists.about_centre(
        bodies["centre"], agility * _ACCELERATION * dt, _turning(bodies) * dt
    )
    bodies["means"], bodies["covariances"] = kalman.predict(
        bodies["means"], bodies["covariances"], transition, noise
    )
    _mix(bodies)


def widest(bodies: Array, dt: float) -> Array:
    """A covariance that allows for the most sudden change of any model."""
    return bodies["covariance"] + twists.about_centre(
        bodies["centre"], _ACCELERATION[-1] * dt, _turning(bodies)[:, -1] * dt
    )


def update(bodies: Array, normal: Array, ego: twists.Gaussian, dt: float) -> None:
    """Take in each body's summed vectors, which hold the camera's innovation as well."""
    # Spin that nothing measures must not wander off: it is drawn to zero within about a second.
    bodies["means"], bodies["covariances"], likelihood = _update(
        bodies["means"], bodies["covariances"], seen_through(normal, ego), dt / _spin(bodies) ** 2
    )
    scores = _FORGETTING * bodies["scores"] + likelihood
    bodies["scores"] = np.maximum(scores - scores.max(axis=1, keepdims=True), -20)
    _mix(bodies)


@twin_of("update_bank")
def _update(
    means: Array, covariances: Array, normal: Array, pull: Array
) -> tuple[Array, Array, Array]:
    """Each model's posterior and log likelihood. `pull` is information that its spin is zero."""
    information, evidence = kalman.split_normal(normal[:, None])
    known = kalman.inverse(covariances)
    prior = known + pull[..., None, None] * _ANGULAR
    mean = np.linalg.solve(prior, known @ means[..., None])[..., 0]
    covariances = kalman.inverse(prior + information)
    innovation = evidence - kalman.times(information, mean)
    step = kalman.times(covariances, innovation)
    likelihood = (step * innovation + mean * (innovation + evidence)).sum(axis=-1)
    likelihood += np.linalg.slogdet(prior)[1] - np.linalg.slogdet(prior + information)[1]
    return mean + step, (covariances + covariances.swapaxes(-1, -2)) / 2, likelihood / 2


def _spin(bodies: Array) -> Array:
    usual = np.where(walks(bodies), _SPIN[0], twists.usual_spin(bodies["centre"]))
    return np.minimum(_SPIN, usual[:, None])


def _turning(bodies: Array) -> Array:
    """A walker's limbs would pass for spin, so every model of one is that of a straight run."""
    return np.where(walks(bodies)[:, None], _ANGULAR_ACCELERATION[0], _ANGULAR_ACCELERATION)


def _mix(bodies: Array) -> None:
    bodies["twist"], bodies["covariance"] = _mixture(
        bodies["scores"], bodies["means"], bodies["covariances"]
    )


@twin_of("mix")
def _mixture(scores: Array, means: Array, covariances: Array) -> tuple[Array, Array]:
    weights = np.exp(scores)
    weights /= weights.sum(axis=1, keepdims=True)
    mean = np.einsum("bk,bki->bi", weights, means)
    apart = means - mean[:, None]
    spread = covariances + apart[..., None] * apart[..., None, :]
    return mean, np.einsum("bk,bkij->bij", weights, spread)
