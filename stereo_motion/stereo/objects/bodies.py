"""The life of moving bodies: born tentative, confirmed, coasting and released."""

import numpy as np

from stereo_motion.arrays import Array, how_many, which, which_columns
from stereo_motion.geometry import se3
from stereo_motion.stereo import table
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.ego.static_world import World
from stereo_motion.stereo.filtering.observation import Observation
from stereo_motion.stereo.filtering.twists import Gaussian, Prediction
from stereo_motion.stereo.objects import (
    body_fit,
    body_motion,
    body_shape,
    body_table,
    evidence,
    grouping,
    identity,
    life,
    membership,
    walkers,
)
from stereo_motion.stereo.objects.surfaces import Surfaces
from stereo_motion.stereo.result import UNDECIDED

_MOST_BODIES = 64  # of which figures that are only watched may fill half
_UNTURNED = np.eye(3)
_REPLACED = -1  # the id of a coasting body that has been found again under another key


class Bodies:
    """All bodies as `rows` of BODY."""

    def __init__(self, config: StereoConfig) -> None:
        self._config = config
        self.rows = np.zeros(0, body_table.BODY)
        self._last_key = self._last_id = 0

    def members(self, labels: Array) -> Array:
        """(B, N): which points are each body's."""
        return body_table.members(self.rows, labels)

    def predict(self, world: Prediction) -> None:
        """Follow the static world's expected motion."""
        if len(self.rows):
            body_shape.carry(self.rows, world.motion)
            body_motion.predict(self.rows, se3.adjoint(world.motion), world.dt)

    def update(self, frame: Observation, world: World, surfaces: Surfaces, seeds: Array) -> None:
        """Take in a frame. `seeds` (F, M) are the points of the local filters that passed."""
        if len(self.rows):
            body_shape.advance(self.rows, world.innovation.mean, frame.dt)
            grouping.split(self.rows, frame)
            walkers.assign(self.rows, frame, surfaces, world.innovation.mean)
            walkers.confine(self.rows, frame, surfaces, world.innovation.mean)
        if world.measured or len(self.rows):
            figures = walkers.unwatched(self.rows, frame, world, surfaces)
            if self._start_on_movers(frame, world, surfaces, seeds, figures):
                figures = walkers.unwatched(self.rows, frame, world, surfaces)
            if len(figures := figures[: max(_MOST_BODIES // 2 - len(self.rows), 0)]):
                self._add(surfaces.heaps["centre"][figures], figures)
        if len(self.rows):
            self._follow(frame, world, surfaces)
            self.release(grouping.merge(self.rows, frame, world), frame.labels)
            self._decide(frame)

    def release(self, over: Array, labels: Array) -> None:
        """Forget these bodies."""
        if how_many(over):
            labels[self.members(labels)[over].any(axis=0)] = UNDECIDED
            self.rows = table.keep(self.rows, ~over)

    def _own_points(self, labels: Array, surfaces: Surfaces) -> Array:
        """(B, N): each body's members, and what is on its figure and no other object's."""
        rows = self.rows
        free = (surfaces.figure_of >= 0) & (table.find(rows["key"][rows["id"] > 0], labels) < 0)
        return self.members(labels) | ((rows["figure"][:, None] == surfaces.figure_of) & free)

    def _start_on_movers(
        self, frame: Observation, world: World, surfaces: Surfaces, seeds: Array, figures: Array
    ) -> bool:
        """Returns whether any began. Those within the `figures` are left to be watched as such."""
        free = table.find(self.rows["figure"][self.rows["figure"] >= 0], surfaces.figure_of) < 0
        groups = [
            group
            for group in membership.new_groups(frame, world, seeds, free)
            if how_many(table.find(figures, surfaces.figure_of[group]) < 0)
            >= body_fit.FEWEST_TRACKED
        ]
        groups = sorted(groups, key=len, reverse=True)[: _MOST_BODIES - len(self.rows)]
        if groups:
            centres = np.array([frame.vectors.points[group].mean(axis=0) for group in groups])
            for key, group in zip(
                self._add(centres, np.full(len(groups), -1)), groups, strict=True
            ):
                frame.labels[group] = key
        return bool(groups)

    def _add(self, centres: Array, figures: Array) -> Array:
        """Start tentative bodies, and return their keys."""
        born = np.zeros(len(centres), body_table.BODY)
        born["key"] = self._last_key + 1 + np.arange(len(born))
        self._last_key += len(born)
        born["centre"], born["axes"], born["figure"] = centres, _UNTURNED, figures
        born["slender_s"] = np.where(figures >= 0, walkers.NEW_FIGURE_S, walkers.LEAST_SLENDER_S)
        body_motion.start(born)
        self.rows = table.join(self.rows, born)
        return born["key"]

    def _follow(self, frame: Observation, world: World, surfaces: Surfaces) -> None:
        """Measure each body's motion and box."""
        rows, dt, ego = self.rows, frame.dt, world.innovation
        own = self._own_points(frame.labels, surfaces)
        swinging = which_columns(own[body_table.walks(rows)])
        support = body_fit.support(
            rows, walkers.loosened(frame.vectors, swinging, surfaces), own, ego, dt
        )
        rows["points"] = support.count
        unsteady = Gaussian(ego.mean, ego.covariance + walkers.gait(rows, dt))
        body_motion.update(rows, support.normal, unsteady, dt)
        walkers.exclude_the_fast(rows)
        moves = evidence.weigh(rows, support, frame.points, world.systematic_error, dt)
        seen = life.age(rows, rows["points"] > 0, moves, dt)
        body_shape.update(rows, seen, support.members, frame.vectors.points, surfaces, dt)
        rows["unseen_s"] = np.where(seen, 0, rows["unseen_s"] + dt)

        # All of a moving figure is its body's, even the foot that stands.
        for row in which((rows["figure"] >= 0) & (moves | life.is_moving_object(rows))):
            frame.labels[own[row]] = rows["key"][row]

    def _decide(self, frame: Observation) -> None:
        """Confirm the bodies that have proved themselves, and release those that are over."""
        rows = self.rows
        tentative = (
            (rows["id"] == 0) & (rows["frames"] > 0) & (rows["still_s"] == 0) & (rows["points"] > 0)
        )
        if how_many(tentative):
            members = self.members(frame.labels) & frame.vectors.valid
            for row in which(tentative & evidence.is_proved(rows)):
                self._confirm(rows[row], which(members[row]), frame)
        over = life.is_over(rows, self._config.coast_time) | evidence.is_refuted(rows)
        self.release(over | (rows["id"] == _REPLACED), frame.labels)

    def _confirm(self, body: Array, own: Array, frame: Observation) -> None:
        rows = self.rows
        if identity.is_limb(body, own, rows, frame):
            return
        former = identity.former_self(body, rows)
        if former is not None:
            for name in ("id", "axes", "size", "tumbling_s"):
                body[name] = rows[name][former]
            rows["id"][former] = _REPLACED
        elif body["evidence"] >= self._config.confirmation and identity.is_object(body, own, frame):
            self._last_id += 1
            body["id"] = self._last_id
