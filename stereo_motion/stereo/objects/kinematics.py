"""Each body's twist and centre, from a bank of Kalman filters that differ in agility.

A lorry on a straight and a swinging box need process noises a hundred times apart. So every body
runs all the modes of its model, weighted by how well each has lately predicted it.

The state is (twist, centre) in the current camera, and the twist is over the ground. Motion
vectors measure the twist and the box measures the centre, so a body without corners still gets a
velocity. All bodies are filtered in one batch.
"""

import math
from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array, lengths
from stereo_motion.filters import kalman
from stereo_motion.geometry import se3
from stereo_motion.stereo.filtering import twists

_FORGETTING_S = 0.5  # of the modes' scores
_LOWEST_SCORE = -20.0
_WANDER = 0.1  # m per root second: the middle of what is seen is no fixed point of the body
_TWIST, _SPIN, _CENTRE = slice(0, 6), slice(3, 6), slice(6, 9)
_EYE = np.eye(9)
_ON_SPIN, _ON_CENTRE = (np.diag(np.repeat(each, 3)) for each in np.eye(3)[1:])


class Motion(NamedTuple):
    """The bank, and the mixture of its modes."""

    means: Array  # (K, 9)
    covariances: Array
    scores: Array  # log weights
    covariance: Array  # (9, 9)
    twist: Array
    centre: Array
    velocity: Array  # of the centre
    speed: float

    @property
    def centre_covariance(self) -> Array:
        return self.covariance[_CENTRE, _CENTRE]

    @property
    def twist_covariance(self) -> Array:
        return self.covariance[_TWIST, _TWIST]


def start(centre: Array, modes: Array, speed: float = 30.0) -> Motion:
    """A body about there, whose velocity is zero give or take `speed` m/s."""
    covariances = np.tile(_ON_CENTRE, (modes.shape[1], 1, 1))
    spin = _usual_spin(centre[None], modes[None])
    covariances[:, _TWIST, _TWIST] = twists.about_centre(centre[None], speed, spin)[0]
    means = np.tile(np.concatenate([np.zeros(6), centre]), (len(covariances), 1))
    return _mixed(means[None], covariances[None], np.zeros((1, len(means))))[0]


def predict(motions: list[Motion], modes: Array, world: Array, dt: float) -> list[Motion]:
    """Move on by `dt`, in which the static `world` has moved so past the camera."""
    means, covariances, scores, centres = _stacked(motions)
    centres = se3.apply(world, centres)
    carry = np.zeros((9, 9))
    carry[_TWIST, _TWIST], carry[_CENTRE, _CENTRE] = se3.adjoint(world), world[:3, :3]
    advance = np.tile(_EYE, (len(centres), 1, 1, 1))
    advance[:, 0, _CENTRE, :3] = dt * _EYE[:3, :3]
    advance[:, 0, _CENTRE, _SPIN] = se3.skew(-dt * centres)
    means, covariances = means @ carry.T, kalman.sandwich(carry, covariances)
    means[..., _CENTRE] += world[:3, 3]
    noise = math.sqrt(dt) * modes
    covariances[..., _TWIST, _TWIST] += twists.about_centre(centres, noise[:, 0], noise[:, 1])
    covariances = kalman.sandwich(advance, covariances) + _WANDER**2 * dt * _ON_CENTRE
    return _mixed(kalman.times(advance, means), covariances, scores * math.exp(-dt / _FORGETTING_S))


def update(
    motions: list[Motion], modes: Array, normal: Array, centres: twists.Gaussian, dt: float
) -> list[Motion]:
    """Take in the `normal` equations (B, 7, 7) of each twist, and a measurement of each centre."""
    means, covariances, scores, expected = _stacked(motions)
    information, evidence = np.zeros((len(means), 1, 9, 9)), np.zeros((len(means), 1, 9))
    information[:, 0, _TWIST, _TWIST], evidence[:, 0, _TWIST] = kalman.split_normal(normal)
    information[:, 0, _CENTRE, _CENTRE] = sureness = kalman.inverse(centres.covariance)
    evidence[:, 0, _CENTRE] = kalman.times(sureness, centres.mean)
    # Spin that nothing measures must not wander off: it is drawn to zero within about a second.
    pull = dt / _usual_spin(expected, modes) ** 2
    information = information + pull[..., None, None] * _ON_SPIN

    known = kalman.inverse(covariances)
    posterior = kalman.inverse(known + information)
    innovation = evidence - kalman.times(information, means)
    step = kalman.times(posterior, innovation)
    likelihood = (step * innovation + means * (innovation + evidence)).sum(axis=-1)
    likelihood += np.linalg.slogdet(posterior @ known)[1]
    scores = scores + likelihood / 2
    scores = np.maximum(scores - scores.max(axis=1, keepdims=True), _LOWEST_SCORE)
    return _mixed(means + step, (posterior + posterior.swapaxes(-1, -2)) / 2, scores)


def shifted(motion: Motion, shift: Array) -> Motion:
    """The same motion, with another point of the body as its centre."""
    change = np.concatenate([np.zeros(6), shift])
    return motion._replace(means=motion.means + change, centre=motion.centre + shift)


def twists_of(motions: list[Motion]) -> list[Array]:
    """Their twists, the covariances of those, and their centres."""
    fields = zip(*((m.twist, m.twist_covariance, m.centre) for m in motions), strict=True)
    return [np.array(each) for each in fields]


def _stacked(motions: list[Motion]) -> list[Array]:
    fields = zip(*((m.means, m.covariances, m.scores, m.centre) for m in motions), strict=True)
    return [np.array(each) for each in fields]


def _usual_spin(centres: Array, modes: Array) -> Array:
    return np.minimum(modes[:, 2], twists.usual_spin(centres)[:, None])


def _mixed(means: Array, covariances: Array, scores: Array) -> list[Motion]:
    weights = np.exp(scores)
    weights /= weights.sum(axis=1, keepdims=True)
    mean = (weights[:, None] @ means)[:, 0]
    apart = means - mean[:, None]
    spread = covariances + apart[..., None] * apart[..., None, :]
    covariance = (weights[:, None] @ spread.reshape(*weights.shape, -1)).reshape(-1, 9, 9)
    twist, centre = mean[:, _TWIST], mean[:, _CENTRE]
    velocity = twists.velocity_at(twist, centre)
    mixture = covariance, twist, centre, velocity, lengths(velocity).tolist()
    return list(map(Motion, means, covariances, scores, *mixture))
