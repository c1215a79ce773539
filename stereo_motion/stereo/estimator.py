"""Features in, motion out."""

import copy
import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from stereo_motion.arrays import Array, how_many
from stereo_motion.errors import InputError
from stereo_motion.filters import TrackFilter
from stereo_motion.geometry.depth_camera import AnyCamera
from stereo_motion.geometry.rectify import Rectifier
from stereo_motion.stereo import depth_map, guidance, reporting, table
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.detector.boxes import Detection2D
from stereo_motion.stereo.detector.classifier import Classifier
from stereo_motion.stereo.ego.pose import Ego
from stereo_motion.stereo.features import (
    GUIDANCE_DTYPE,
    LONGEST_BRIDGE_S,
    LONGEST_INERTIAL_BRIDGE_S,
    LONGEST_STEP_S,
    PIXEL_FIELDS,
    Features,
    Guidance,
    check_stamp,
    columns,
    set_columns,
    usable,
    usable_images,
)
from stereo_motion.stereo.filtering.twists import Gaussian, Prediction
from stereo_motion.stereo.inertial.fusion import Inertial
from stereo_motion.stereo.motion_filter import MotionFilter
from stereo_motion.stereo.result import MotionResult
from stereo_motion.stereo.rig import sentences
from stereo_motion.stereo.scene.surfaces import Surfaces


class MotionEstimator:
    """The second half of `StereoMotion`: all that follows from the features.

    After each update, `guidance` holds the advice for the tracker's next frame.
    `imu_from_left` is the 4x4 mount of an IMU, whose samples `add_imu` then takes.
    """

    def __init__(
        self,
        camera: AnyCamera,
        config: StereoConfig | None = None,
        imu_from_left: Array | None = None,
    ):
        self.config = config or StereoConfig()
        self.rectifier = Rectifier(camera)
        self.guidance = Guidance(0.0, np.zeros(0, GUIDANCE_DTYPE))
        self.surfaces: Surfaces | None = None  # the newest frame's
        self._filter = MotionFilter(self.rectifier.camera, self.config)
        self._reporter = reporting.Reporter(self.rectifier.rotation, self.config)
        self._classifier = Classifier(self.rectifier, self.config.standing_classes)
        self._track_filter = TrackFilter(max_gap=0) if self.config.filter_tracks else None
        self._filter_stamp = self._newest_stamp = -math.inf
        self._lateness, self._frames = 0.0, 0  # s by which `_filter_stamp` is known to be late
        self._candidate: tuple[MotionFilter, float] | None = None
        self._imu: Inertial | None = None
        self._newest: tuple[MotionResult, Ego] | None = None
        if imu_from_left is not None:
            self._imu = Inertial(imu_from_left, self.rectifier.rotation, self.config)

    def add_imu(self, stamp: Array | float, spin: Array, acceleration: Array) -> None:
        """Take one sample, or arrays of them: s, rad/s and m/s^2, in the IMU's axes."""
        if self._imu is None:
            raise InputError("IMU samples need the IMU's mount: give the estimator imu_from_left")
        self._imu.samples.add(stamp, spin, acceleration)

    def add_detections(self, stamp: float, detections: Iterable[Detection2D]) -> None:
        """Take all the boxes that a detector found in the image of this stamp, even if none.

        They may come before that image, or up to 2 s after it.
        """
        self._classifier.add(stamp, detections)

    def imu_needed_until(self, stamp: float) -> float:
        """The IMU's own stamp for the instant of a frame's."""
        return stamp + (self._imu.delay if self._imu else 0)

    def guidance_for(self, stamp: float) -> Guidance:
        """`guidance`, with what the IMU has measured up to the next frame's stamp."""
        if not (self._imu and self._newest_stamp + 1e-6 <= stamp < math.inf):
            return self.guidance
        prediction = self._prediction(stamp, stamp - self._filter_stamp + self._lateness)
        return guidance.foreseen(self.guidance, self._filter.ego.twist, prediction)

    def update(self, features: Features) -> MotionResult:
        """Take the next frame's features. Frames may be missing, but not out of order."""
        stamp = check_stamp(features.stamp, self._newest_stamp)
        rows, disparity = usable(features.points), depth_map.usable(features.depth_map)
        images, rows = usable_images(features.images), self._filtered(rows)
        self._settle_candidate(rows)
        moment, dt = self._timing(stamp, rows)
        prediction = self._prediction(moment, dt)
        known, is_blank = self._filter, not len(rows)
        is_break = not is_blank and not how_many(rows["continuity"]) and len(known.points) > 0
        bridge = LONGEST_INERTIAL_BRIDGE_S if prediction.inertial else LONGEST_BRIDGE_S
        if (is_blank or is_break) and len(known.points) and dt <= bridge:
            # Such a frame is answered from a copy, so that the next can be matched across it.
            known = copy.deepcopy(known)
            self._candidate = (known, stamp) if is_break else None
        else:
            self._filter_stamp, self._lateness = stamp, stamp - moment
        if is_break and not prediction.inertial:
            prediction = self._start_anew(known, prediction)
        elif dt > LONGEST_STEP_S:
            known.interrupt()
        if dt == math.inf:
            known.start(rows, disparity, images)
        else:
            known.step(rows, disparity, images, prediction)
        if not is_blank:
            self._review_start(known, prediction, is_break)
        if known is self._filter and known.surfaces:
            self._classifier.update(stamp, known.objects, known.surfaces)
        if self._imu:
            self._imu.take(moment, known.ego, prediction, kept=known is self._filter)
        self._frames += 1
        self._newest_stamp = stamp
        self.guidance = Guidance(stamp, guidance.advise(self._filter))
        warnings = self._warnings(known, features)
        health = self._imu.health if self._imu else {}
        result = self._reporter.result(stamp, known, rows, health, warnings)
        self._newest, self.surfaces = (result, known.ego), known.surfaces
        return result

    def predict(self, stamp: float) -> MotionResult | None:
        """The last result, with the camera carried on to one of the IMU's stamps.

        None while no IMU is trusted. The result's stamp is on the camera's clock.
        """
        if self._imu is None or self._newest is None:
            return None
        result, ego = self._newest[0], copy.copy(self._newest[1])
        if (reached := self._imu.carry_on(stamp, ego)) is None:
            return None
        return replace(result, stamp=reached, **self._reporter.camera_motion(ego))

    def _warnings(self, known: MotionFilter, features: Features) -> dict[str, str]:
        """Where the tracker has the same code, its sentence stands."""
        explained = features.warnings.keys() & {"out_of_sync", "rig_misaligned"}
        return {
            **({} if explained else known.offset.warnings),
            **(sentences.LITTLE_TEXTURE if known.lacks_texture else {}),
            **(self._imu.warnings if self._imu else {}),
            **features.warnings,
        }

    def _settle_candidate(self, rows: Array) -> None:
        """A frame of all new points is built on only if the next one follows from it."""
        candidate, self._candidate = self._candidate, None
        if candidate is None:
            return
        if how_many((table.find(candidate[0].points["id"], rows["id"]) >= 0) * rows["continuity"]):
            (self._filter, self._filter_stamp), self._lateness = candidate, 0.0
            if self._imu:
                self._imu.keep_newest()

    def _timing(self, stamp: float, rows: Array) -> tuple[float, float]:
        """When the frame was taken, and how long after the filter's last."""
        dt = stamp - self._filter_stamp
        error = float(rows["stamp_error"][0]) if len(rows) else self._lateness
        if not (error and 1e-6 < dt + error < LONGEST_STEP_S):
            return stamp, dt
        moment = self._filter_stamp - self._lateness + dt + error
        return min(moment, stamp), dt + error

    def _start_anew(self, known: MotionFilter, prediction: Prediction) -> Prediction:
        """The camera may be anywhere, and at any speed."""
        known.interrupt()
        if self._frames == 2:  # see `_review_start`
            known.ego = Ego()
        known.ego.forget_twist()
        return known.ego.predict(prediction.dt)

    def _review_start(self, known: MotionFilter, prediction: Prediction, is_break: bool) -> None:
        """Start from the second frame, if the first two steps show that the first does not belong.

        The first pair after a simulator's reset shows the scene from before, and some cameras'
        first pair is distorted. Nothing predicts the first step, so only the second can tell.
        """
        ego, dt = known.ego, prediction.dt
        if known.state == "lost" and self._frames <= 1 + is_break:
            known.state = "starting"
        elif known.state == "tracking" and self._frames == 2 and ego.stopped_dead(prediction):
            known.ego = Ego()
            known.ego.advance(Gaussian(ego.twist, ego.twist_covariance), dt, measured=True)

    def _prediction(self, stamp: float, dt: float) -> Prediction:
        unaided = self._filter.ego.predict(min(dt, LONGEST_STEP_S))
        return self._imu.foresee(stamp, unaided) if self._imu else unaided

    def _filtered(self, rows: Array) -> Array:
        if self._track_filter is None:
            return rows
        rows, seen = rows.copy(), rows["seen"] > 0
        pixels = columns(rows, PIXEL_FIELDS)
        filtered = self._track_filter.update(rows["id"][seen], pixels[seen]).positions
        pixels[seen] = filtered.reshape(-1, 3)  # before its first point the filter knows no width
        set_columns(rows, PIXEL_FIELDS, pixels)
        return rows
