"""The multiple distributed Kalman filter, one frame at a time. Read `MotionFilter.step` first."""

import copy

import numpy as np

from stereo_motion.arrays import Array, how_many, lengths, which
from stereo_motion.geometry import StereoCamera, se3
from stereo_motion.stereo import table
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.depth_map import NO_DEPTH_MAP, bears_out
from stereo_motion.stereo.ego import landmarks, static_world
from stereo_motion.stereo.ego.ground import Ground
from stereo_motion.stereo.ego.pose import Ego
from stereo_motion.stereo.ego.static_world import World
from stereo_motion.stereo.ego.systematic_error import SystematicError
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.filtering import consistency
from stereo_motion.stereo.filtering.fusion import Fit
from stereo_motion.stereo.filtering.local_filters import LocalFilters
from stereo_motion.stereo.filtering.noise import NoiseModel
from stereo_motion.stereo.filtering.observation import Observation
from stereo_motion.stereo.filtering.points import (
    POINT,
    carried_over,
    note_misfits,
    restart_landmarks,
)
from stereo_motion.stereo.filtering.twists import Gaussian, Prediction
from stereo_motion.stereo.filtering.vectors import MotionVectors, measure
from stereo_motion.stereo.neighbours import Places
from stereo_motion.stereo.objects import body_fit, membership
from stereo_motion.stereo.objects.bodies import Bodies
from stereo_motion.stereo.objects.surfaces import Surfaces
from stereo_motion.stereo.result import STATIC, UNDECIDED, State
from stereo_motion.stereo.rig.offset import DisparityOffset

# Real bodies are not rigid: a point's velocity is off by this share of its own sideways speed.
_PLIANCY = 0.08


class MotionFilter:
    """All that is known of the camera, the points and the bodies, in the rectified camera.

    Within a step, twists are taken on top of the motion predicted for the static world. The static
    world's own is then the *innovation*: what the camera did that was not foreseen.
    """

    def __init__(self, camera: StereoCamera, config: StereoConfig) -> None:
        self._camera, self._config = camera, config
        self.points = np.zeros(0, POINT)
        self.places = Places(camera, np.zeros((0, 3)))
        self.filters = LocalFilters(config.group_size, config.multiplicity)
        self.bodies = Bodies(config)
        self.ego, self.noise, self.offset = Ego(), NoiseModel(), DisparityOffset()
        self.ground = Ground(camera)
        self.surfaces = Surfaces(camera, NO_DEPTH_MAP, self.ground, np.zeros((0, 3)))
        self.state: State = "starting"
        self.dt = 0.0
        self.verdict = consistency.NO_VERDICT
        self._backdrop = static_world.Backdrop()

    def start(self, features: Array, depth_map: Array) -> None:
        """Take in the first frame."""
        frame = self._observe(features, self.ego.predict(0.0))
        restart_landmarks(self.points)
        self._survey(frame, depth_map, self.points["seen"])

    def interrupt(self) -> None:
        """Pair no point of the next frame with one of the last."""
        self.points["seen"] = False

    def step(self, features: Array, depth_map: Array, prediction: Prediction) -> None:
        """Take in the next frame's features, given how the static world should have moved."""
        frame = self._tested(features, prediction)
        world, fit = self._fuse(frame)
        membership.relabel(frame, world, self.verdict, self.bodies.rows["key"], fit.costs)
        world = self._move_camera(frame, world)
        self._survey(frame, depth_map, frame.vectors.valid & (frame.labels == STATIC))
        self.bodies.update(
            frame, world, self.surfaces, self.filters.members.compress(self.verdict.passed, 0)
        )
        self._conclude(frame, world)

    def _tested(self, features: Array, prediction: Prediction) -> Observation:
        """Observe the frame and run the local filters; twice, if its noise was misjudged."""
        before = self.points, copy.copy(self.filters)
        self._run_local_filters(frame := self._observe(features, prediction))
        if self.noise.surges(self.verdict.level):
            self.points, self.filters = before
            self._run_local_filters(frame := self._observe(features, prediction))
        return frame

    def _observe(self, features: Array, prediction: Prediction) -> Observation:
        """Bring the points up to date, correct them for the rig, and make their motion vectors."""
        self.points, new_rows = carried_over(self.points, features)
        self.filters.follow(new_rows)
        if how_many(features["afresh"]):  # what it has learnt so far was that fault's doing
            self.offset = DisparityOffset()
        points = self.points
        sightings = self.noise.sightings(features, points, self.offset.correction)
        self.places = Places(self._camera, sightings[1][0])
        valid = points["valid"].copy()
        measured = measure(self._camera, *sightings, valid, prediction.motion, prediction.dt)
        return Observation(prediction, points, self.places, MotionVectors(valid, *measured))

    def _run_local_filters(self, frame: Observation) -> None:
        """Every local filter estimates its own twist, and is tested against its own points."""
        filters, vectors = self.filters, frame.vectors
        own_flow = vectors.flow_beyond(np.zeros(6))
        alike = frame.places.with_flow(own_flow)
        if self.state == "tracking":
            rows = which(vectors.valid & (frame.labels != STATIC))
            metres = (lengths(own_flow) * vectors.points[:, 2])[rows] / self._camera.fx
            vectors = vectors.with_velocity_noise(rows, _PLIANCY * metres / frame.dt)
        filters.regroup(vectors.valid, frame.labels != STATIC, alike)
        filters.predict(vectors.points, frame.prediction)
        filters.update(vectors)
        self.verdict = consistency.judge(
            filters, vectors, self._config.significance, self.noise.samples
        )

    def _fuse(self, frame: Observation) -> tuple[World, Fit]:
        """The filters that passed give the static world's twist, and the bodies'."""
        vectors, bodies, uncertainty = frame.vectors, self.bodies, frame.prediction.covariance
        bodies.predict(frame.prediction)
        known = (self.verdict.vouched & (frame.labels == STATIC) & ~frame.points["on_walker"])[None]
        static = static_world.followed(vectors, known, uncertainty)
        continues = static_world.continues(static.costs[0], known[0])
        ego = Gaussian(static.twist[0] * continues, uncertainty * (not continues))
        members = bodies.members(frame.labels)
        fit = body_fit.fit(bodies.rows, vectors, members, ego, frame.dt)
        found = ego.mean if continues else self._rediscover_world(frame, fit)
        prior = static_world.from_bodies(vectors, bodies.rows, members, fit, uncertainty)
        twist = prior.mean if found is None else found
        error = SystematicError(
            self._camera, frame.prediction.twist + twist, self._config.min_speed
        )
        cost = vectors.costs(twist[None])[0]
        innovation = Gaussian(twist, prior.covariance)
        tolerant_cost = error.allowed_for(vectors, twist, cost)
        return World(prior, innovation, found is not None, error, cost, tolerant_cost), fit

    def _rediscover_world(self, frame: Observation, fit: Fit) -> Array | None:
        """Look for the world among the filters that no confirmed body explains."""
        vectors, rows, verdict = frame.vectors, self.bodies.rows, self.verdict
        confirmed = (rows["id"] > 0) & (rows["still_s"] == 0)
        moving = np.vstack([fit.costs[confirmed], vectors.costs(rows["twist"][confirmed])])
        free = verdict.vouched & ~membership.fitting(
            moving, vectors.costs(np.zeros((1, 6)))[0]
        ).any(axis=0)
        seeds = self.filters.mean[verdict.passed & free[self.filters.members].all(axis=1)]
        return static_world.rediscovered(vectors, seeds, free, frame.prediction.covariance)

    def _move_camera(self, frame: Observation, world: World) -> World:
        """The static points' landmarks polish the world's twist, and the pose follows it."""
        dt, twist = frame.dt, world.innovation.mean
        static = frame.vectors.valid & (frame.labels == STATIC)
        measured = world.measured and how_many(static) >= FEWEST_POINTS
        motion = se3.exp(twist * dt) @ frame.prediction.motion
        prior = Gaussian(world.prior.mean - twist, world.prior.covariance)
        rows = which(static & measured & ~frame.points["on_walker"])
        step, covariance = landmarks.refine(
            self._camera, frame.points, rows, self.noise.scale, self.offset, motion, prior, dt
        )
        whole = se3.log(se3.exp(step * dt) @ motion) / dt
        self.ego.advance(Gaussian(whole, covariance), dt, measured)
        return world._replace(innovation=Gaussian(twist + step, covariance), measured=measured)

    def _survey(self, frame: Observation, depth_map: Array, static: Array) -> None:
        """The `static` points show the ground, and the depth map what stands on it."""
        camera, points = self._camera, frame.vectors.points
        frame.points["borne_out"] = bears_out(camera, depth_map, frame.points["pixel"]) | (
            not depth_map.size
        )
        motion = se3.exp(self.ego.twist * frame.dt)
        self.ground.update(motion, points.compress(static, 0), frame.dt, self.ego.down)
        corrected = depth_map - np.float32(self.offset.value) * (depth_map > 0)
        self.surfaces = Surfaces(camera, corrected, self.ground, points)

    def _conclude(self, frame: Observation, world: World) -> None:
        """Learn from the frame, and make sure that the world was the world."""
        vectors, verdict, labels = frame.vectors, self.verdict, frame.labels
        twist = world.innovation.mean
        self.filters.settle(verdict.passed | ~verdict.testable, twist)
        self.noise.learn(verdict.level, how_many(vectors.valid) * bool(how_many(verdict.testable)))
        note_misfits(frame.points, vectors.flow_beyond(twist), world.tolerant_cost * world.measured)
        static = vectors.valid & (labels == STATIC)
        members = self.bodies.members(labels) & vectors.valid
        depth, self.dt = vectors.points[:, 2], frame.dt
        unguided_s = 0.0 if frame.prediction.inertial else self.ego.blind_s
        if self._backdrop.is_mistaken(depth, static, members, unguided_s, frame.dt):
            self.bodies.release(np.ones(len(members), bool), labels)
            labels[:] = UNDECIDED
            self.ego.forget_twist()
        self._note_walkers(frame, static)
        self.state = "tracking" if world.measured else "coasting" if how_many(members) else "lost"

    def _note_walkers(self, frame: Observation, static: Array) -> None:
        """One who stands and then sets off gently would drag a far world along."""
        figures = self.bodies.rows["figure"][self.bodies.rows["id"] > 0]
        on_walker = table.find(figures[figures >= 0], self.surfaces.heap_of) >= 0
        frame.points["on_walker"] = on_walker & (how_many(static & ~on_walker) >= 3 * FEWEST_POINTS)
