"""The multiple distributed Kalman filter, one frame at a time. Read `Scene.step` first."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera, se3
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.ego import landmarks, static_world
from stereo_motion.stereo.ego.pose import Ego
from stereo_motion.stereo.features import FEWEST_POINTS, in_front
from stereo_motion.stereo.filtering import consistency
from stereo_motion.stereo.filtering.consistency import Verdict
from stereo_motion.stereo.filtering.fusion import Fit, fuse
from stereo_motion.stereo.filtering.local_filters import LocalFilters
from stereo_motion.stereo.filtering.noise import NoiseModel
from stereo_motion.stereo.filtering.points import (
    POINT,
    carried_over,
    note_misfits,
    restart_landmarks,
)
from stereo_motion.stereo.filtering.vectors import MotionVectors, measure
from stereo_motion.stereo.neighbours import Places
from stereo_motion.stereo.objects import membership
from stereo_motion.stereo.objects.bodies import Bodies
from stereo_motion.stereo.objects.systematic_error import Doubt
from stereo_motion.stereo.result import STATIC, UNDECIDED, State
from stereo_motion.stereo.rig.offset import DisparityOffset


class Scene:
    """All that is known of the camera, the points and the bodies, in the rectified camera.

    Within a step, twists are taken on top of the motion expected of the static world. The static
    world's own is then the *surprise*: what the camera did that was not foreseen.
    """

    def __init__(self, camera: StereoCamera, config: StereoConfig) -> None:
        self._camera, self._config = camera, config
        self.points = np.zeros(0, POINT)
        self.places = Places(camera, np.zeros((0, 3)))
        self.filters = LocalFilters(config.group_size, config.multiplicity)
        self.bodies = Bodies(config)
        self.ego, self.noise, self.offset = Ego(), NoiseModel(), DisparityOffset()
        self.state: State = "starting"
        self.dt = 0.0
        self.verdict = consistency.NO_VERDICT
        self._backdrop = static_world.Backdrop()

    def start(self, features: Array) -> None:
        """Take in the first frame."""
        self._observe(features, np.eye(4), self.dt)
        restart_landmarks(self.points)

    def interrupt(self) -> None:
        """Pair no point of the next frame with one of the last."""
        self.points["seen"] = False

    def step(self, features: Array, dt: float) -> None:
        """Take in the features of a frame `dt` after the last."""
        filters, bodies = self.filters, self.bodies
        twist, uncertainty = self.ego.predict(dt)
        expected = se3.exp(twist * dt)
        vectors = self._observe(features, expected, dt)
        points, labels = self.points, self.points["label"]

        # Every local filter estimates its own twist, and is tested against its own points.
        alike = self.places.with_flow(vectors.flow_beyond(np.zeros(6)))
        filters.regroup(vectors.valid, labels != STATIC, alike)
        filters.predict(vectors.points, se3.adjoint(expected), uncertainty, dt)
        filters.update(vectors)
        self.verdict = verdict = consistency.judge(
            filters, vectors, self._config.significance, self.noise.samples
        )

        # Those that passed are fused into the static world and the bodies.
        bodies.predict(expected, dt)
        surprise, fit = self._fuse(vectors, verdict, uncertainty, dt)
        prior = static_world.from_bodies(
            vectors, bodies.rows, bodies.members(labels), fit, uncertainty
        )
        found, surprise = (False, prior[0]) if surprise is None else (True, surprise)
        doubt = Doubt(self._camera, twist + surprise, self._config.min_speed)
        static_cost = vectors.costs(surprise[None])[0]
        excused = doubt.excused(vectors, surprise, static_cost)
        membership.relabel(
            points, self.places, verdict, (static_cost, excused), bodies.rows["key"], fit.costs
        )

        # The static points move the camera.
        static = vectors.valid & (labels == STATIC)
        measured = found and bool(static.sum() >= FEWEST_POINTS)
        motion, covariance = se3.exp(surprise * dt) @ expected, prior[1]
        step, covariance = self._polish(
            static & measured, motion, (prior[0] - surprise, covariance), dt
        )
        self.ego.advance(se3.log(se3.exp(step * dt) @ motion) / dt, covariance, dt, measured)
        surprise = surprise + step

        # Filters that passed and fit nothing start new bodies.
        bodies.split(labels, self.places)
        free = vectors.valid & (labels == UNDECIDED) & (measured or len(bodies.rows) > 0)
        groups = membership.new_groups(filters.members, verdict, free, self.places, excused)
        fit = bodies.start(groups, labels, vectors, fit, surprise)
        fit = bodies.merge(labels, vectors.valid, fit, static_cost, self.places)
        bodies.update(
            vectors, points, self.places, fit, static_cost, doubt, (surprise, covariance), dt
        )

        filters.settle(verdict.passed | ~verdict.testable, surprise)
        self.noise.learn(verdict.level, int(vectors.valid.sum()) * bool(verdict.testable.any()))
        note_misfits(points, vectors.flow_beyond(surprise), excused * measured)
        members = bodies.members(labels) & vectors.valid
        if self._backdrop.is_mistaken(vectors.points[:, 2], static, members, self.ego.blind_s, dt):
            bodies.release(np.ones(len(bodies.rows), bool), labels)
            labels[:] = UNDECIDED
            self.ego.forget_twist()
        self.dt = dt
        self.state = "tracking" if measured else "coasting" if members.any() else "lost"

    def _observe(self, features: Array, expected: Array, dt: float) -> MotionVectors:
        """Bring the points up to date, and make their motion vectors."""
        self.points, new_rows = carried_over(self.points, features)
        self.filters.follow(new_rows)
        points, scale = self.points, self.noise.scale
        earlier = points["covariance"] * scale
        points["covariance"] = self.noise.covariance(features, points)
        before, now = (
            in_front(points[name] + self.offset.correction) for name in ("before", "pixel")
        )
        self.places = Places(self._camera, now)
        sightings = (before, earlier), (now, points["covariance"] * scale)
        return measure(self._camera, *sightings, points["valid"].copy(), expected, dt)

    def _fuse(
        self, vectors: MotionVectors, verdict: Verdict, uncertainty: Array, dt: float
    ) -> tuple[Array | None, Fit]:
        """The static world's twist, if it is in view, and the bodies'."""
        labels, rows = self.points["label"], self.bodies.rows
        known = (verdict.vouched & (labels == STATIC))[None]
        world = fuse(vectors, known, known, (np.zeros(6), uncertainty))
        if static_world.continues(world.costs[0], known[0]):
            return world.twist[0], self.bodies.fit(vectors, labels, world.twist[0], 0.0, dt)
        fit = self.bodies.fit(vectors, labels, np.zeros(6), uncertainty, dt)
        confirmed = (rows["id"] > 0) & (rows["still_s"] == 0)
        moving = np.vstack([fit.costs[confirmed], vectors.costs(rows["twist"][confirmed])])
        free = verdict.vouched & ~membership.fitting(moving, vectors.normal[:, -1]).any(axis=0)
        seeds = self.filters.mean[verdict.passed & free[self.filters.members].all(axis=1)]
        return static_world.rediscovered(vectors, seeds, free, uncertainty), fit

    def _polish(
        self, static: Array, motion: Array, prior: tuple[Array, Array], dt: float
    ) -> tuple[Array, Array]:
        """A last correction to the world's twist, and its covariance. Moves the landmarks on."""
        points, scale, rows = self.points, self.noise.scale, np.flatnonzero(static)
        old = points.take(rows)
        restart_landmarks(points)
        if not len(rows):
            return prior
        correction = self.offset.correction
        polished = landmarks.polish(
            self._camera,
            (old["landmark"] + correction, old["landmark_covariance"] * scale),
            (old["pixel"] + correction, old["covariance"] * scale),
            motion,
            (prior[0] * dt, prior[1] * dt**2),
        )
        points["landmark"][rows] = polished.pixels - correction
        points["landmark_covariance"][rows] = polished.pixel_covariance / scale
        sweep = self._camera.fx * float(np.hypot(motion[0, 2], motion[1, 2]))
        mended = self.offset.learn(polished.offset[0], polished.offset[1], sweep, dt)
        lever = polished.per_offset
        covariance = polished.covariance + self.offset.variance * np.outer(lever, lever)
        return (polished.step + mended * lever) / dt, covariance / dt**2
