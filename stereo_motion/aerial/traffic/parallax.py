"""Which corners move as nothing fixed to the ground would.

Once the ground's motion is undone, a roof or a tree still drifts: along the flow that the camera's
translation alone gives, by an amount that grows with its height. So a corner must be much faster
in that direction than in any other. The scale is the witnesses' median drift.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from stereo_motion.aerial.image.homography import as_xy, carry
from stereo_motion.aerial.traffic.links import alike, chained, near_pairs
from stereo_motion.aerial.traffic.trails import Trails
from stereo_motion.arrays import Array

_FOCAL = 0.8  # image widths: a usual UAV's lens. Directions depend little on it
_GRID = (np.linspace(-0.4, 0.4, 4) + 1j * np.linspace(-0.2, 0.25, 4)[:, None]).ravel() / _FOCAL
_PITCHES = np.radians(np.arange(90, 0, -10))  # below the horizon; the camera does not roll
_MEMORY = 0.5  # seconds over which the ground's flow is averaged
_WITNESSES = 15  # near a corner: enough for a median that a few vehicles do not move
_SLIDE = 1.5  # pixels: how far a corner may slide on its own
_DRIFTS = 4  # times the median drift nearby: the fastest fixed thing, in any direction
# Along the parallax, in median drifts of the whole scene: the fastest low thing, and the fastest
# that is higher than a lamp, which is rarer than an oncoming car.
_LOW_DRIFTS, _HIGH_DRIFTS = 60, 25
_NEAREST = 0.25  # of the camera's height: nothing fixed is nearer to it
_ASKEW = 0.5  # the tangent of the error in the parallax's direction
_RUNG, _RUNG_SHARE = 24, 0.5  # pixels, and the share of their speed, between corners of one thing
_ROOTED = 0.1  # the share of a thing's corners that must be low, for all to be fixed
_LAMP = 0.6  # of the ground's flow: the drift at three eighths of the camera's height
_HORIZON = 0.1  # radians below it: only things about as high as the camera show nearer to it
_STRAIGHT = 0.8  # of its trail's length that a driving corner ends from its start


class Verdict(NamedTuple):
    """For each corner."""

    adrift: Array
    """It is not on the ground."""
    moving: Array
    """Nor is it on anything that rises from the ground."""
    lamplike: Array
    """It moves as the head of a lamp would, whose thin post shows no corners."""


class Parallax:
    """The camera's translation, from the ground's flow alone."""

    def __init__(self) -> None:
        self._flow = np.zeros(len(_GRID), complex)
        self._translation = np.zeros(3)  # camera heights a second
        self._middle, self._focal, self._pitch = 0j, 1.0, _PITCHES[0]

    def update(self, ground: Array, dt: float, size: tuple[int, ...]) -> None:
        """Take in a step: the spin and translation, and the pitch, that best give its flow."""
        self._middle, self._focal = complex(*size) / 2, _FOCAL * size[0]
        points = self._middle + self._focal * _GRID
        flow = (carry(ground, points) - points) / (self._focal * dt)
        self._flow += min(1.0, dt / _MEMORY) * (flow - self._flow)
        measured = np.r_[self._flow.real, self._flow.imag]
        motions = _SOLVERS @ measured
        misfits = np.linalg.norm((_MODELS @ motions[..., None])[..., 0] - measured, axis=1)
        self._translation, self._pitch = motions[misfits.argmin(), :3], _PITCHES[misfits.argmin()]

    def judge(self, trails: Trails) -> Verdict:
        """Which corners are not on the ground, and which of those are not above it either."""
        velocities, spans = trails.velocities(), trails.spans()
        speeds = np.abs(velocities)
        path = np.abs(np.diff(trails.places)).sum(1)
        adrift = (trails.steps > 1) & (speeds * spans > np.maximum(_SLIDE, _STRAIGHT * path))
        witnesses = trails.witness & (trails.steps > 1) & (trails.owners == 0)
        if witnesses.sum() < _WITNESSES or not adrift.any():
            return Verdict(*np.zeros((3, len(speeds)), bool))
        places, drift = as_xy(trails.now), np.zeros(len(speeds))
        nearest = cKDTree(places[witnesses]).query(places[adrift], _WITNESSES)[1]
        drift[adrift] = np.median(speeds[witnesses][nearest], axis=1)
        adrift &= speeds > _DRIFTS * drift

        x, y, z = self._translation
        flow = self._focal * complex(x, y) + z * (trails.now - self._middle)
        turned = velocities * np.exp(-1j * np.angle(flow))
        along = adrift & (np.abs(turned.imag) < _ASKEW * turned.real + _DRIFTS * drift)
        along &= speeds < np.abs(flow) / _NEAREST
        nearness = _nearness(self._pitch, (trails.now - self._middle) / self._focal)
        low = along & ((speeds < _LAMP * nearness * np.abs(flow)) | (nearness < _HORIZON))
        relief = np.median(speeds[witnesses])
        raised = along & (speeds < np.where(low, _LOW_DRIFTS, _HIGH_DRIFTS) * relief)
        if raised.any():
            # A pole's top is as fast as a car, but slower corners lead down from it to its foot.
            pairs = near_pairs(trails.now[along], _RUNG)
            labels = chained(pairs[:, alike(velocities[along][pairs], _RUNG_SHARE)], along.sum())
            rooted = np.bincount(labels, raised[along]) > _ROOTED * np.bincount(labels)
            raised[along] |= rooted[labels]
        return Verdict(adrift, adrift & ~raised, low)


def _nearness(pitch: float, rays: Array) -> Array:
    """The camera's height over the depth of level ground, along rays x + iy at unit depth."""
    return np.sin(pitch) + rays.imag * np.cos(pitch)


def _model(pitch: float) -> Array:
    """The flow on the grid (real parts, then imaginary) for each of translation and spin.

    At a ray p, a translation t gives (t_xy + t_z p) / depth.
    """
    p, nearness = _GRID, _nearness(pitch, _GRID)
    flows = np.column_stack(
        [nearness, 1j * nearness, p * nearness, 1 + p * p.real, 1j + p * p.imag, 1j * p]
    )
    return np.vstack([flows.real, flows.imag])


_MODELS = np.array([_model(pitch) for pitch in _PITCHES])
_SOLVERS = np.linalg.pinv(_MODELS)
