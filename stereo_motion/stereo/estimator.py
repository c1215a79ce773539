"""Features in, motion out: the multiple distributed Kalman filter, one frame at a time."""

import math

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera, StereoRig, se3
from stereo_motion.geometry.rectify import Rectifier
from stereo_motion.stereo import (
    consistency,
    guidance,
    landmarks,
    membership,
    reporting,
    static_world,
    table,
    vectors,
)
from stereo_motion.stereo.bodies import Bodies
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.ego import Ego
from stereo_motion.stereo.features import (
    FEWEST_POINTS,
    GUIDANCE_DTYPE,
    LONGEST_BRIDGE_S,
    PIXEL_FIELDS,
    Features,
    Guidance,
    check_stamp,
    columns,
    in_front,
)
from stereo_motion.stereo.fusion import GATE
from stereo_motion.stereo.local_filters import LocalFilters
from stereo_motion.stereo.noise import NoiseModel
from stereo_motion.stereo.offset import DisparityOffset
from stereo_motion.stereo.result import STATIC, UNDECIDED, MotionResult

_POINT = np.dtype(
    [
        ("id", "i8"),
        ("label", "i8"),
        ("lead", "f8"),
        ("strikes", "i8"),
        ("pixel", "f8", (3,)),
        ("covariance", "f8", (3, 3)),
        ("landmark", "f8", (3,)),
        ("landmark_covariance", "f8", (3, 3)),
        ("flow", "f8", (2,)),
        ("seen", "?"),
        ("repeats", "?"),
    ],
    align=True,
)


class MotionEstimator:
    """The second half of `StereoMotion`: all that follows from the features."""

    def __init__(self, camera: StereoCamera | StereoRig, config: StereoConfig | None = None):
        self.config = config or StereoConfig()
        self.rectifier = Rectifier(camera)
        self.guidance = Guidance(0.0, np.zeros(0, GUIDANCE_DTYPE))
        self._camera = self.rectifier.camera
        self._points = np.zeros(0, _POINT)
        self._filters = LocalFilters(self.config.group_size, self.config.multiplicity)
        self._bodies = Bodies(self.config)
        self._noise, self._ego, self._offset = NoiseModel(), Ego(), DisparityOffset()
        self._stamp = -math.inf

    def update(self, features: Features) -> MotionResult:
        stamp = check_stamp(features.stamp, self._stamp)
        first = self._stamp == -math.inf
        dt = 1e-3 if first else stamp - self._stamp
        self._stamp = stamp
        camera, ego, bodies, filters, noise = (
            self._camera,
            self._ego,
            self._bodies,
            self._filters,
            self._noise,
        )
        rows = features.points
        old = self._points
        source = np.where(rows["continuity"] > 0, table.find(old["id"], rows["id"]), -1)
        blank = np.zeros(1, _POINT)
        blank["label"] = UNDECIDED
        points = table.join(old, blank).take(source)
        new_rows = np.full(len(old) + 1, -1)
        new_rows[source] = np.arange(len(rows))
        filters.follow(new_rows)
        seen = rows["seen"] > 0
        valid = seen & points["seen"]
        pixels = columns(rows, PIXEL_FIELDS)
        before = np.where(valid[:, None], points["pixel"], pixels)
        covariance = noise.covariance(rows, np.hypot(*(pixels - before)[:, :2].T))
        offset = np.array([0, 0, self._offset.value])
        twist, uncertainty = ego.predict(dt)
        expected = se3.exp(twist * dt)
        now = in_front(pixels + offset)
        moved = vectors.measure(
            camera,
            (in_front(before + offset), noise.scaled(points["covariance"])),
            (now, noise.scaled(covariance)),
            valid,
            expected,
            dt,
        )
        points["id"], points["pixel"], points["covariance"], points["seen"] = (
            rows["id"],
            pixels,
            covariance,
            seen,
        )
        places = membership.places_of(camera, now)
        labels = points["label"]

        filters.regroup(valid, valid, membership.with_flow(places, moved.flow_beyond(np.zeros(6))))
        filters.predict(moved.points, se3.adjoint(expected), uncertainty, dt)
        filters.update(moved)
        verdict = consistency.judge(filters, moved, self.config.significance, noise.samples)
        noise.learn(verdict.level, int(verdict.vouched.sum()))

        bodies.predict(expected, dt)
        fit = bodies.fit(moved, labels, (np.zeros(6), uncertainty), dt)
        world = static_world.continued(moved, verdict.vouched & (labels == STATIC), uncertainty)
        if world is None:
            confirmed = (bodies.rows["id"] > 0) & (bodies.rows["still_s"] == 0)
            taken = membership.fitting(fit.costs[confirmed], moved.normal[:, -1]).any(axis=0)
            free = verdict.vouched & ~taken
            seeds = filters.mean[verdict.passed & free[filters.members].all(axis=1)]
            world = static_world.rediscovered(moved, seeds, free, uncertainty)
        prior = static_world.from_bodies(bodies.rows, fit, uncertainty)
        correction = prior[0] if world is None else world.twist[0]
        static_cost = moved.costs(correction[None])[0]
        membership.relabel(
            points, valid, places, verdict, static_cost, bodies.rows["key"], fit.costs
        )

        static = valid & (labels == STATIC)
        measured = world is not None and static.sum() >= FEWEST_POINTS
        marks, mark_covariance = pixels.copy(), covariance.copy()
        if measured:
            polished = landmarks.polish(
                camera,
                (
                    points["landmark"][static] + offset,
                    noise.scaled(points["landmark_covariance"][static]),
                ),
                (pixels[static] + offset, noise.scaled(covariance[static])),
                se3.exp(correction * dt) @ expected,
                (se3.exp(prior[0] * dt) @ expected, prior[1] * dt**2),
            )
            motion, error = polished.motion, polished.covariance / dt**2
            marks[static] = polished.pixels - offset
            level = noise.level[[0, 0, 1]]
            mark_covariance[static] = polished.pixel_covariance / np.outer(level, level)
            self._offset.learn(polished.offset_information, polished.offset_evidence, dt)
            correction = se3.log(motion @ se3.invert(expected)) / dt
        else:
            motion, error = se3.exp(correction * dt) @ expected, prior[1]
        points["landmark"], points["landmark_covariance"] = marks, mark_covariance
        if not first:
            ego.advance(se3.log(motion) / dt, error, dt, measured)

        if len(bodies.rows) > 1:
            pass
        if measured:
            groups = membership.new_groups(
                filters.members, verdict, valid & (labels == UNDECIDED), places, static_cost
            )
            bodies.found(groups, labels, moved.points)
        bodies.split(labels, places)
        fit = bodies.fit(moved, labels, (correction, error), dt)
        if len(bodies.rows) > 1:
            count = len(bodies.rows)
            bodies.merge(labels, valid, membership.fitting(fit.costs, static_cost), places)
            if len(bodies.rows) < count:
                fit = bodies.fit(moved, labels, (correction, error), dt)
        bodies.update(moved, labels, fit, static_cost, (correction, error), dt)

        filters.mean = filters.mean - correction
        filters.keep(verdict.passed | ~verdict.tested.any(axis=1) & (filters.age > 0))
        odd = (labels == UNDECIDED) & (static_cost > GATE) & measured
        flow = moved.flow_beyond(correction)
        points["repeats"] = (
            odd
            & (points["strikes"] > 0)
            & (np.hypot(*(flow - points["flow"]).T) < 0.25 * np.hypot(*flow.T))
            & (static_cost > 4 * GATE)
        )
        points["flow"] = flow
        points["strikes"] = np.where(valid, (points["strikes"] + 1) * odd, points["strikes"])
        self._points = points
        self.guidance = Guidance(
            stamp, guidance.advise(points, places, flow, ego.twist, bodies.rows)
        )
        state = (
            "starting"
            if first
            else "tracking"
            if measured
            else "coasting"
            if bodies.rows["points"].any()
            else "lost"
        )
        health = {
            "features": int(seen.sum()),
            "vectors": int(valid.sum()),
            "static_points": int(static.sum()),
            "filters": len(verdict.passed),
            "rejected_filters": int(verdict.rejected.any(axis=1).sum()),
            "false_points": int(verdict.false.sum()),
            "bodies": len(bodies.rows),
            "noise_level": noise.level[0],
            "stereo_noise_level": noise.level[1],
            "disparity_offset_px": self._offset.value,
        }
        self.debug = dict(moved=moved, static_cost=static_cost, verdict=verdict, before=before)
        return reporting.result(
            stamp,
            state,
            ego,
            bodies.rows,
            rows,
            labels,
            pixels - before,
            self.rectifier.rotation,
            health,
            dt,
        )
