"""The multiple distributed Kalman filter, one frame at a time. Read `MotionFilter.step` first."""

import copy
from dataclasses import replace

import numpy as np

from stereo_motion.arrays import Array, how_many, lengths, which
from stereo_motion.geometry import StereoCamera, se3
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.depth_map import grid_points
from stereo_motion.stereo.ego import landmarks, static_world, unseen_motion
from stereo_motion.stereo.ego.ground import Ground
from stereo_motion.stereo.ego.pose import Ego
from stereo_motion.stereo.ego.static_world import World
from stereo_motion.stereo.ego.systematic_error import SystematicError
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.filtering import consistency
from stereo_motion.stereo.filtering.fusion import GATE
from stereo_motion.stereo.filtering.local_filters import LocalFilters
from stereo_motion.stereo.filtering.noise import NoiseModel
from stereo_motion.stereo.filtering.observation import Observation
from stereo_motion.stereo.filtering.points import (
    POINT,
    carried_over,
    has_depth,
    is_corner,
    note_misfits,
    restart_landmarks,
)
from stereo_motion.stereo.filtering.twists import Gaussian, Prediction
from stereo_motion.stereo.filtering.vectors import MotionVectors, measure
from stereo_motion.stereo.neighbours import Places
from stereo_motion.stereo.objects import measurement, overhead
from stereo_motion.stereo.objects.detection import Scan
from stereo_motion.stereo.objects.tracker import ObjectTracker
from stereo_motion.stereo.result import STATIC, State
from stereo_motion.stereo.rig.offset import DisparityOffset
from stereo_motion.stereo.scene.memory import SceneMemory, View
from stereo_motion.stereo.scene.surfaces import Surfaces

# Real bodies are not rigid: a point's velocity is off by this share of its own sideways speed.
_PLIANCY = 0.08


class MotionFilter:
    """All that is known of the camera, the points and the bodies, in the rectified camera.

    Within a step, twists are taken on top of the motion predicted for the static world. The static
    world's own is then the *innovation*: what the camera did that was not foreseen.
    """

    def __init__(self, camera: StereoCamera, config: StereoConfig) -> None:
        self.camera, self._config = camera, config
        self.points = np.zeros(0, POINT)
        self.places = Places(camera, np.zeros((0, 3)))
        self.filters = LocalFilters(config.group_size, config.multiplicity)
        self.ego, self.noise, self.offset = Ego(), NoiseModel(), DisparityOffset()
        self.ground = Ground(camera)
        self.objects, self._memory = ObjectTracker(config), SceneMemory(camera)
        self.surfaces: Surfaces | None = None
        self._time = 0.0
        self.state: State = "starting"
        self.dt = 0.0
        self.verdict = consistency.NO_VERDICT
        self._backdrop = static_world.Backdrop()

    @property
    def lacks_texture(self) -> bool:
        """Whether the static points, or failing those all, leave a direction of motion unseen."""
        seen, labels = self.points["seen"], self.points["label"]
        rows = which(seen & (labels == STATIC) if self.state == "tracking" else seen)
        return bool(unseen_motion.directions(self.camera, self.points, rows).size)

    def start(self, features: Array, depth_map: Array, images: Array) -> None:
        """Take in the first frame."""
        frame = self._observe(features, self.ego.predict(0.0))
        restart_landmarks(self.points)
        self._memory.remember(self._survey(frame, self.points["seen"], depth_map, images).view)

    def interrupt(self) -> None:
        """Pair no point of the next frame with one of the last."""
        self.points["seen"] = False
        self._memory.clear()

    def step(
        self, features: Array, depth_map: Array, images: Array, prediction: Prediction
    ) -> None:
        """Take in the next frame's features, given how the static world should have moved."""
        frame = self._tested(features, prediction)
        self._time += frame.dt
        self.objects.predict(prediction)
        world = self._find_world(frame)
        static = self._static_points(frame, world)
        world = self._move_camera(frame, world, static)
        if not world.measured:  # the poses between the frames are in doubt
            self._memory.clear()
        surfaces = self._survey(frame, static, depth_map, images)
        scan = Scan(frame, world, static, surfaces)
        self.objects.step(scan, self._memory.views)
        self._memory.remember(surfaces.view)
        self.ground.looks_down = overhead.looks_down(self.objects.tracks, scan)
        self._conclude(frame, world)

    def _tested(self, features: Array, prediction: Prediction) -> Observation:
        """Observe the frame and run the local filters; twice, if its noise was misjudged."""
        before = self.points, copy.copy(self.filters)
        frame = self._run_local_filters(self._observe(features, prediction))
        if self.noise.surges(self.verdict.level):
            self.points, self.filters = before
            frame = self._run_local_filters(self._observe(features, prediction))
        return frame

    def _observe(self, features: Array, prediction: Prediction) -> Observation:
        """Bring the points up to date, correct them for the rig, and make their motion vectors."""
        self.points, new_rows = carried_over(self.points, features)
        self.filters.follow(new_rows)
        if how_many(features["afresh"]):  # what it has learnt so far was that fault's doing
            self.offset = DisparityOffset()
            self._memory.clear()
        points = self.points
        sightings = self.noise.sightings(features, points, self.offset.correction)
        self.places = Places(self.camera, sightings[1][0])
        valid = points["valid"].copy()
        measured = measure(self.camera, *sightings, valid, prediction.motion, prediction.dt)
        return Observation(prediction, points, self.places, MotionVectors(valid, *measured))

    def _run_local_filters(self, frame: Observation) -> Observation:
        """Every local filter estimates its own twist, and is tested against its own points."""
        filters, vectors = self.filters, frame.vectors
        own_flow = vectors.flow_beyond(np.zeros(6))
        alike = frame.places.with_flow(own_flow)
        if self.state == "tracking":
            rows = which(vectors.valid & (frame.labels != STATIC))
            metres = (lengths(own_flow) * vectors.points[:, 2])[rows] / self.camera.fx
            vectors = vectors.with_velocity_noise(rows, _PLIANCY * metres / frame.dt)
        filters.regroup(vectors.valid, frame.labels != STATIC, alike)
        filters.predict(vectors.points, frame.prediction)
        filters.update(vectors)
        self.verdict = consistency.judge(
            filters, vectors, self._config.significance, self.noise.samples
        )
        consistent = filters.members.compress(self.verdict.passed, 0)
        return replace(frame, consistent=consistent, vouched=self.verdict.vouched)

    def _find_world(self, frame: Observation) -> World:
        """The filters that passed give the static world's twist."""
        vectors, uncertainty = frame.vectors, frame.prediction.covariance
        known = self._voters(frame, self.verdict.vouched & (frame.labels == STATIC))[None]
        static = static_world.followed(vectors, known, uncertainty)
        continues = static_world.continues(static.costs[0], known[0])
        ego = Gaussian(static.twist[0] * continues, uncertainty * (not continues))
        # While the world goes on, only large bodies have anything to add.
        fewest = static_world.TRUSTED_POINTS * continues
        tracks = [t for t in self.objects.tracks if t.is_object and len(t.support) >= fewest]
        bodies = measurement.as_bodies(tracks, frame, ego) if tracks else None
        found = ego.mean if continues else self._rediscover_world(frame, bodies)
        prior = static_world.from_bodies(vectors, bodies, uncertainty)
        twist = prior.mean if found is None else found
        error = SystematicError(self.camera, frame.prediction.twist + twist, self._config.min_speed)
        cost = vectors.costs(twist[None])[0]
        innovation = Gaussian(twist, prior.covariance)
        tolerant_cost = error.allowed_for(vectors, twist, cost)
        return World(prior, innovation, found is not None, error, cost, tolerant_cost)

    def _voters(self, frame: Observation, static: Array) -> Array:
        """The `static` points that steer the pose, thinned where they crowd.

        In a bare room most corners can be on one person, who may set off at any moment.
        """
        return frame.places.thinned(static, is_corner(frame.points))

    def _rediscover_world(
        self, frame: Observation, bodies: static_world.Bodies | None
    ) -> Array | None:
        """Look for the world among the filters that no confirmed body explains."""
        vectors, verdict = frame.vectors, self.verdict
        free = verdict.vouched
        if bodies:
            costs = np.array([bodies.costs, vectors.costs(bodies.twist)])[:, bodies.moving]
            free = free & ~measurement.fitting(costs, vectors.costs(np.zeros((1, 6)))).any((0, 1))
        seeds = self.filters.mean[verdict.passed & free[self.filters.members].all(axis=1)]
        return static_world.rediscovered(vectors, seeds, free, frame.prediction.covariance)

    def _static_points(self, frame: Observation, world: World) -> Array:
        """A point stays in the world while it fits, but enters it only if a filter vouches."""
        verdict = self.verdict
        fits = frame.vectors.valid & (world.cost < GATE) & ~verdict.false
        return fits & (verdict.vouched | (frame.labels == STATIC))

    def _move_camera(self, frame: Observation, world: World, static: Array) -> World:
        """The static points' landmarks polish the world's twist, and the pose follows it."""
        dt, twist = frame.dt, world.innovation.mean
        measured = world.measured and how_many(static) >= FEWEST_POINTS
        motion = se3.exp(twist * dt) @ frame.prediction.motion
        prior = Gaussian(world.prior.mean - twist, world.prior.covariance)
        # A body that stands and then sets off gently would drag the world along.
        steady = self._voters(frame, static & (frame.labels <= STATIC))
        rows = which((steady if how_many(steady) >= 3 * FEWEST_POINTS else static) & measured)
        step, covariance = landmarks.refine(
            self.camera, frame.points, rows, self.noise.scale, self.offset, motion, prior, dt
        )
        whole = se3.log(se3.exp(step * dt) @ motion) / dt
        self.ego.advance(Gaussian(whole, covariance), dt, measured)
        innovation = Gaussian(twist + step, covariance)
        return world._replace(innovation=innovation, measured=measured, surge=self.ego.surge)

    def _survey(
        self, frame: Observation, static: Array, depth_map: Array, images: Array
    ) -> Surfaces:
        """Find the ground, and what stands on it."""
        motion, points = se3.exp(self.ego.twist * frame.dt), frame.vectors.points
        corrected = np.maximum(depth_map - np.float32(self.offset.value) * (depth_map > 0), 0)
        # A plain floor has no corners, but may show in the depth map.
        fixed = points.compress(static & has_depth(frame.points), 0)
        fixed = np.concatenate([fixed, grid_points(self.camera, corrected)])
        self.ground.update(motion, fixed, frame.dt, self.ego.down)
        view = View(self._time, self.ego.pose, corrected, images)
        self.surfaces = Surfaces(self._memory, view, self.ground, points)
        return self.surfaces

    def _conclude(self, frame: Observation, world: World) -> None:
        """Learn from the frame, and make sure that the world was the world."""
        vectors, verdict, labels = frame.vectors, self.verdict, frame.labels
        twist = world.innovation.mean
        self.filters.settle(verdict.passed | ~verdict.testable, twist)
        self.noise.learn(verdict.level, how_many(vectors.valid) * bool(how_many(verdict.testable)))
        note_misfits(frame.points, vectors.flow_beyond(twist), world.tolerant_cost * world.measured)
        static = vectors.valid & (labels == STATIC)
        keys = np.array([track.key for track in self.objects.tracks], int)
        members = (keys[:, None] == labels.copy()) & vectors.valid
        depth, self.dt = vectors.points[:, 2], frame.dt
        unguided_s = 0.0 if frame.prediction.inertial else self.ego.blind_s
        if self._backdrop.is_mistaken(depth, static, members, unguided_s, frame.dt):
            self.objects.clear(frame)
            self._memory.clear()
            self.ego.forget_twist()
        self.state = "tracking" if world.measured else "coasting" if how_many(members) else "lost"
