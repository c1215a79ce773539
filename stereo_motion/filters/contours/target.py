"""One contour's particles: how they move, and whether the target is in sight."""

import copy
from functools import partial

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters.contours.appearance import ContourAppearance
from stereo_motion.filters.contours.config import ContourConfig
from stereo_motion.filters.contours.likelihoods import EdgeImage
from stereo_motion.filters.contours.shapes import Contour
from stereo_motion.filters.particle import ParticleFilter
from stereo_motion.filters.sampling import (
    Likelihood,
    Motion,
    importance_sample,
    mixed_noise,
    partitioned_update,
)

_FIRST_SPEED = 5.0  # px a frame
_COARSE, _MEDIUM = 3.0, 1.7  # of edge_noise, for the stages that only guide
# Shares of the target's usual score: to stay in sight, and to be learned from or found again.
_VISIBLE, _CLEAR = 0.55, 0.8
_SEARCH_REACH, _SEARCH_STEP, _SEARCH_PLACES = 80.0, 4.0, 3  # px at most; px; a count
_SEARCH_SIGMAS, _LEAST_REACH = 4, 20  # the reach is so many of the cloud's deviations, plus px
_BETTER_BY = 0.1  # for a place that the search found to replace the predicted one
_PARTIAL_TRUST = 0.5  # in the shape and appearance of a target that is visible but not clear
_COASTING = 0.25  # of the acceleration, while the image cannot be trusted to correct it
_VELOCITY_RATE = 0.3
_LEARNING_RATE = 0.05
_SHAPE_RETURN = 0.1  # each frame, the share of a spline's bending that relaxes
_MOST_STRAIN = 0.3  # the share by which one step may stretch or shear a shape


class ContourTarget:
    """A particle is the centre, its velocity in px a frame, and the contour's controls."""

    def __init__(
        self, contour: Contour, image: EdgeImage, config: ContourConfig, rng: np.random.Generator
    ) -> None:
        self.contour, self._first, self._config = contour, contour, config
        self.visible = self._speed_unknown = True
        self.support = 1.0
        state = np.r_[contour.centre, 0, 0, contour.controls.ravel()]
        self.cloud = ParticleFilter(np.tile(state, (config.particles, 1)), rng)
        self.cloud.particles[:, 2:4] = _FIRST_SPEED * mixed_noise(rng, config.particles, 2)
        self._appearance = ContourAppearance(contour, image, config)
        self._steady_velocity = np.zeros(2)

    def update(self, image: EdgeImage, dt: float, detections: Array, crowded: bool) -> None:
        """Follow into the next image, `dt` frames on. `crowded`: it overlaps another target."""
        was_visible = self.visible
        self.cloud.predict(self._translate, dt, 1.0 if was_visible and not crowded else _COASTING)
        spare = copy.copy(self.cloud)
        spare.particles, spare.log_weights = spare.particles.copy(), spare.log_weights.copy()
        needed = _VISIBLE if was_visible else _CLEAR
        self.support = self._correct(self.cloud, image, dt, detections, needed)
        if self.support < needed or self._speed_unknown:
            support = self._correct(spare, image, dt, self._search(spare, image), _CLEAR)
            if support > max(_CLEAR, self.support + _BETTER_BY):
                self.cloud, self.support = spare, support
        self.visible, self._speed_unknown = self.support > needed, False
        self._adopt(image, dt, was_visible, crowded)

    def _adopt(self, image: EdgeImage, dt: float, was_visible: bool, crowded: bool) -> None:
        """Take over the cloud's estimate, and learn from it as far as it can be trusted."""
        # Partly seen, a shape would shrink onto what shows, or stretch over its neighbour.
        trust = (1.0 if self.support > _CLEAR else _PARTIAL_TRUST * self.visible) * (not crowded)
        before, state = self.contour, self.cloud.mean()
        controls = before.controls + trust * (state[4:].reshape(-1, 2) - before.controls)
        if not self.visible:
            controls = self._appearance.at_usual_size(controls)
        self.contour = Contour(state[:2], controls, before.basis)
        if trust < 1:
            self.cloud.particles[:, 4:] = controls.ravel()
        self._appearance.learn(image, self.contour, trust * _LEARNING_RATE)

        # The last glimpses of a vanishing target give a worse velocity than the frames before.
        if was_visible and self.visible and not crowded:
            rate = _VELOCITY_RATE * trust**2
            step = (self.contour.centre - before.centre) / dt
            self._steady_velocity += rate * (step - self._steady_velocity)
        elif was_visible and not self.visible:
            self.cloud.particles[:, 2:4] += self._steady_velocity - state[2:4]

    def _correct(
        self, cloud: ParticleFilter, image: EdgeImage, dt: float, detections: Array, floor: float
    ) -> float:
        """Weigh a predicted cloud. Returns its estimate's share of the usual score."""
        importance_sample(cloud, detections, self._config.detection_noise)
        partitioned_update(cloud, self._stages(image, dt, floor))
        return float(
            self._appearance.scores(image, cloud.mean()[None])[0] / self._appearance.usual()
        )

    def _search(self, cloud: ParticleFilter, image: EdgeImage) -> Array:
        """The best few places for the present shape, on a grid well beyond the particles."""
        sigma = cloud.particles[:, :2].std(0).max()
        reach = min(_SEARCH_SIGMAS * sigma + _LEAST_REACH, _SEARCH_REACH)
        steps = np.arange(-reach, reach, _SEARCH_STEP) + cloud.rng.uniform(0, _SEARCH_STEP)
        grid = np.tile(cloud.mean(), (len(steps) ** 2, 1))
        grid[:, :2] += np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2)
        scores = self._appearance.scores(image, grid, _MEDIUM)
        return grid[np.argsort(scores)[-_SEARCH_PLACES:], :2]

    def _stages(self, image: EdgeImage, dt: float, floor: float) -> list[tuple[Motion, Likelihood]]:
        """The place, roughly; the affine shape, twice; then each third of a spline."""

        def likelihood(widening: float) -> Likelihood:
            return partial(self._log_likelihood, image, widening, floor)

        stages: list[tuple[Motion, Likelihood]] = [
            (lambda particles, _: particles, likelihood(_COARSE)),
            (partial(self._reshape, dt**0.5), likelihood(_MEDIUM)),
            (partial(self._reshape, dt**0.5 / 2), likelihood(1)),
        ]
        count = len(self.contour.controls)
        if count > 2 and self._config.bending:
            parts = np.array_split(np.arange(count), -(-count // 3))
            stages += [(partial(self._bend, part, dt), likelihood(1)) for part in parts]
        return stages

    def _log_likelihood(
        self, image: EdgeImage, widening: float, floor: float, particles: Array
    ) -> Array:
        """The target may be hidden, so a poor fit is no better than none: it coasts on clutter."""
        hidden = floor * self._appearance.usual(widening)
        scores = np.logaddexp(self._appearance.scores(image, particles, widening), hidden)
        return scores + self._appearance.size_prior(particles)

    def _translate(
        self, particles: Array, rng: np.random.Generator, dt: float, agility: float
    ) -> Array:
        noise = mixed_noise(rng, len(particles), 2)
        particles[:, 2:4] += agility * self._config.acceleration * dt**0.5 * noise
        particles[:, :2] += dt * particles[:, 2:4]
        return particles

    def _reshape(self, size: float, particles: Array, rng: np.random.Generator) -> Array:
        count = len(particles)
        controls = particles[:, 4:].reshape(count, -1, 2)
        strain = size * self._config.shape_noise * mixed_noise(rng, count, 2, 2)
        particles[:, 4:] += (controls @ strain.clip(-_MOST_STRAIN, _MOST_STRAIN)).reshape(count, -1)
        nudge = size * self._config.edge_noise / 2 * mixed_noise(rng, count, 2)
        particles[:, :4] += np.c_[nudge, nudge / 2]
        return particles

    def _bend(self, part: Array, dt: float, particles: Array, rng: np.random.Generator) -> Array:
        """Move some points, and draw them to the first shape's nearest affine image.

        Edges say nothing of where along the outline a point is: left alone, points would bunch.
        """
        controls = particles[:, 4:].reshape(len(particles), -1, 2)
        first = self._first.controls
        rest = (first @ np.linalg.pinv(first))[part] @ controls
        step = self._config.bending * dt**0.5 * mixed_noise(rng, len(particles), len(part), 2)
        controls[:, part] += step + _SHAPE_RETURN * (rest - controls[:, part])
        return np.c_[particles[:, :4], controls.reshape(len(particles), -1)]
