"""A spheroid followed in space by its outline in several calibrated cameras (Kato, 5.3.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.filters.clock import FrameClock
from stereo_motion.filters.contours.likelihoods import (
    EdgeImage,
    edge_log_likelihood,
    perfect_edge_score,
)
from stereo_motion.filters.contours.shapes import Contour
from stereo_motion.filters.particle import ParticleFilter
from stereo_motion.filters.sampling import mixed_noise, partitioned_update
from stereo_motion.settings import Settings, setting

_CIRCLE = Contour.ellipse((0, 0), (1, 1))
_FIRST_SPEED = 0.25  # radii a frame
_CLUTTER = 0.05
# Shares of a perfect score. A poorly lit outline still has a say, though it is not called seen.
_BLOCKED_BELOW, _SEEN_ABOVE = 0.3, 0.6
# Each stage's random step in radii, and its edge noise in px: coarse to fine.
_STAGES = ((0.0, 4.0), (0.05, 2.0), (0.02, 1.2))
_CLEARANCE = 1.01  # of its own extent in depth: at 1, a spheroid's outline is unbounded


@dataclass(frozen=True)
class MultiCameraConfig(Settings):
    """Settings of `MultiCameraTracker`. A frame is the usual time between two sets of images."""

    particles: int = setting(250, "in all", within=(10, 10_000))
    acceleration: float = setting(0.06, "typical change of velocity", "radii/frame^2", (0.0, 10.0))
    edge_threshold: float = setting(4.0, "least strength of an edge", "levels/px", (0.1, 128.0))
    seed: int = setting(0, "of the random numbers", within=(0, 2**31 - 1))


@dataclass(frozen=True)
class SpatialEstimate:
    """The target in the cameras' common coordinates and units."""

    position: Array
    velocity: Array
    covariance: Array
    """Of the position, 3 x 3."""
    seen_by: Array
    """For each camera, whether it shows most of the outline."""


class MultiCameraTracker:
    """`projections` are the 3 x 4 matrices K [R | t] of cameras whose images are undistorted.

    The target starts at `position`. `radii` is one number for a ball, or the three semi-axes
    along the common axes. Its likelihood is the product over the cameras (equation 23), in which
    a camera that shows little of the outline counts as blocked and has no say.
    """

    def __init__(
        self,
        projections: ArrayLike,
        position: ArrayLike,
        radii: ArrayLike,
        config: MultiCameraConfig | None = None,
    ) -> None:
        self.config = config or MultiCameraConfig()
        cameras, start, axes = (np.array(each, float) for each in (projections, position, radii))
        if cameras.shape[1:] != (3, 4) or not np.isfinite(cameras).all():
            raise InputError("projections must be finite 3 x 4 matrices, one for each camera")
        handedness = np.sign(np.linalg.det(cameras[..., :3]))
        if not handedness.all():
            raise InputError("a projection matrix is singular; is that camera calibrated?")
        if start.shape != (3,) or not np.isfinite(start).all():
            raise InputError("the position must be three finite numbers")
        if axes.shape not in ((), (3,)) or not np.all((axes > 0) & np.isfinite(axes)):
            raise InputError("radii must be one positive number, or three")
        self._cameras = cameras * handedness[:, None, None]  # so that depth is positive in front
        self._radii = np.broadcast_to(axes, 3)
        self._size = float(axes.mean())
        self._clock = FrameClock()
        rng, count = np.random.default_rng(self.config.seed), self.config.particles
        velocities = _FIRST_SPEED * self._size * mixed_noise(rng, count, 3)
        self._cloud = ParticleFilter(np.c_[np.tile(start, (count, 1)), velocities], rng)

    def update(self, images: Sequence[Array | None], stamp: float) -> SpatialEstimate:
        """Track into one image a camera, all taken at `stamp` seconds. None is a missing one."""
        if len(images) != len(self._cameras):
            raise InputError(f"{len(self._cameras)} cameras, but {len(images)} images")
        views = [None if image is None else EdgeImage(image) for image in images]
        if dt := self._clock.tick(stamp):
            self._cloud.predict(self._move, dt)
            stages = [
                (partial(self._nudge, step), partial(self._log_likelihood, views, sigma))
                for step, sigma in _STAGES
            ]
            partitioned_update(self._cloud, stages)
        state = self._cloud.mean()
        seen_by = self._scores(views, _STAGES[-1][1], state[None])[:, 0] > _SEEN_ABOVE * _perfect(
            _STAGES[-1][1]
        )
        covariance = self._cloud.covariance()[:3, :3]
        return SpatialEstimate(state[:3], state[3:] / self._clock.frame, covariance, seen_by)

    def _move(self, particles: Array, rng: np.random.Generator, dt: float) -> Array:
        noise = mixed_noise(rng, len(particles), 3)
        particles[:, 3:] += self.config.acceleration * self._size * dt**0.5 * noise
        particles[:, :3] += dt * particles[:, 3:]
        return particles

    def _nudge(self, step: float, particles: Array, rng: np.random.Generator) -> Array:
        nudge = step * self._size * mixed_noise(rng, len(particles), 3)
        return particles + np.c_[nudge, nudge / 2]

    def _log_likelihood(
        self, views: list[EdgeImage | None], sigma: float, particles: Array
    ) -> Array:
        return np.logaddexp(
            self._scores(views, sigma, particles), _BLOCKED_BELOW * _perfect(sigma)
        ).sum(0)

    def _scores(self, views: list[EdgeImage | None], sigma: float, particles: Array) -> Array:
        """Each camera's edge log likelihood, (cameras, N)."""
        scores = np.zeros((len(views), len(particles)))
        for score, view, camera in zip(scores, views, self._cameras, strict=True):
            in_front, centres, controls = _silhouettes(camera, particles[:, :3], self._radii)
            if view is not None and in_front.any():
                outlines = _CIRCLE.outline(centres, controls)
                score[in_front] = edge_log_likelihood(
                    view, *outlines, sigma, _CLUTTER, self.config.edge_threshold
                )
        return scores


def _perfect(sigma: float) -> float:
    return perfect_edge_score(len(_CIRCLE.basis), sigma, _CLUTTER)


def _silhouettes(camera: Array, positions: Array, radii: Array) -> tuple[Array, Array, Array]:
    """Which spheroids lie wholly in front, and the centres and controls of their exact outlines.

    A spheroid's dual quadric projects to the dual conic c c' - M M', with c its projected centre
    and M the camera's left 3 x 3 block times the radii.
    """
    block = camera[:, :3] * radii
    centres = positions @ camera[:, :3].T + camera[:, 3]
    in_front = centres[:, 2] > _CLEARANCE * np.linalg.norm(block[2])
    conics = centres[in_front, :, None] * centres[in_front, None, :] - block @ block.T
    conics /= conics[:, 2:, 2:]
    middles = conics[:, :2, 2]
    spreads = middles[:, :, None] * middles[:, None, :] - conics[:, :2, :2]
    squares, axes = np.linalg.eigh(spreads)
    return in_front, middles, np.sqrt(squares.clip(0))[..., None] * axes.swapaxes(1, 2)
