"""Match across the pair as the rig really is, and learn from the matches how it is.

The right image is unwarped by what is known, so that matching may keep to the rows. If it fails
all the same, a survey finds them. The rest of the correction is made on the points.
"""

import math
from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.rig.correction import SOUND_PX, Correction
from stereo_motion.stereo.rig.error_filter import Passage
from stereo_motion.stereo.rig.model import AT_REST, DELAY, NO_ERRORS, YAW, RigModel, warped
from stereo_motion.stereo.rig.survey import Survey, survey
from stereo_motion.stereo.table import middle
from stereo_motion.stereo.tracking import across, free_matches
from stereo_motion.stereo.tracking.disparity import RowMatcher
from stereo_motion.stereo.tracking.frame import Frame, FrameMaker

_FEWEST, _MOST_POINTS = 2 * FEWEST_POINTS, 120
_POOR_SHARE = 0.5  # of the points that should match; on sound rigs three quarters do
_SURVEY_EVERY_S = 1.0  # while matching stays poor: a survey takes as long as a frame
_REMATCH_PX = 0.5  # a change of the warp that is worth matching the frame again
_BEYOND_INFINITY_PX, _FAR_SHARE = -1.0, 0.1
_CLEARLY_MORE = 1.5  # times as many matches on their rows

_MISALIGNED = (
    "the two images do not line up, and no small turn of a camera makes them, so the results are "
    "not to be trusted; check that the calibration is this camera's, that raw images are not taken "
    "for rectified or the reverse, that left and right are not swapped, and that they are in sync"
)
_A_FRAME_LATE = (
    "the {0} images are a frame late: each shows the moment of the {1} image before, so the "
    "results are not to be trusted; pair each {1} image with the next {0} one, or mend the stamps"
)


@dataclass(frozen=True, eq=False)
class _Moment:
    """A frame's motion, as far as it is known."""

    twist: Array | None = None  # at its moment
    mean: tuple[Array, float] | None = None  # the twist since the frame before, and for how long


class Alignment:
    """Keeps the `Correction`, and applies it to frames and tracks."""

    def __init__(
        self, camera: StereoCamera, size: tuple[int, int], frames: FrameMaker, matcher: RowMatcher
    ) -> None:
        self._camera, self._frames, self._matcher = camera, frames, matcher
        self._model = RigModel(camera, size)
        self.correction = Correction(self._model)
        self._last = self._now = _Moment()
        self._fault: dict[str, str] = {}  # what the last survey found beyond correction
        self._surveyed, self._was_poor = -math.inf, False
        self._previous: Frame | None = None

    @property
    def warnings(self) -> dict[str, str]:
        """By code."""
        return self._fault or self.correction.warnings

    def timed(self, frame: Frame, step: Array | None, dt: float) -> Frame:
        """The frame, with the turn that a `step` makes during the delay taken out of it."""
        if not self.correction.active[DELAY]:
            return frame
        twist = self._rough_twist(step, dt)
        _, down, ahead = self._model.travel(self.correction.applied, twist)
        self._matcher.rows.per_disparity = (
            down + ahead * self._camera.cy / self._camera.fy,
            -ahead / self._camera.fy,
        )
        return self._frames.rewarped(frame, self._warp(twist))

    def match(
        self,
        tracks: Array,
        old: Array,
        frames: tuple[Frame | None, Frame],
        step: Array | None,
        stamp: float,
        dt: float,
    ) -> Frame:
        """Match the `tracks`, of which the first were `old`, and set their corrections.

        `frames` are the last and this one. Returns this one, or a new one if its warp has changed.
        """
        (last, frame), expected = frames, tracks["located"] & tracks["seen"]
        across.match(self._camera, self._matcher, tracks, frame)
        if self._needs_survey(tracks, expected, stamp):
            frame = self._surveyed_frame(
                tracks, expected, frame, self._was_poor and last is not None
            )
        self._previous = frames[1]
        knock = self._learn(tracks, old, (last, frame), step, dt)
        frame = self._settled(tracks, frame, self._warp(self._rough_twist(step, dt)))
        self._frames.warp = self._warp(self._twist)
        self._frames.warp_is_final = not self.correction.active[DELAY]
        self._correct(tracks, old, (last, frame), knock)
        return frame

    def keep(self) -> None:
        """Let the frame that was matched be the last."""
        self._last = self._now

    def corrected_map(self, disparities: Array) -> Array:
        """The frame's depth map, corrected as its points are."""
        return self._model.corrected_map(disparities, self.correction.applied, self._twist)

    @property
    def _twist(self) -> Array:
        return AT_REST if self._now.twist is None else self._now.twist

    def _warp(self, twist: Array) -> Array | None:
        if not self.correction.active[: DELAY + 1].any():
            return None
        return self._model.warp(self.correction.applied, twist)

    def _rough_twist(self, step: Array | None, dt: float) -> Array:
        return AT_REST if step is None else self._passage(step, dt).twists(step)[1]

    def _passage(self, step: Array, dt: float) -> Passage:
        return Passage(np.zeros((4, 0)), step, dt, self._last.mean)

    def _pairs(self, tracks: Array, rows: Array, frame: Frame) -> Array:
        pixels = tracks["pixel"][rows].T.astype(float)
        return self._model.pairs(pixels, tracks["row"][rows], _or_identity(frame.warp))

    def _needs_survey(self, tracks: Array, expected: Array, stamp: float) -> bool:
        seen, located = tracks["seen"], tracks["located"]
        if located.sum() < _FEWEST:
            return False
        tried = expected if expected.sum() >= _FEWEST else located
        poor = bool(seen[tried].mean() < _POOR_SHARE)
        sudden, self._was_poor = poor and not self._was_poor, poor
        doubtful = poor or bool(self._fault) or seen[located].mean() < _POOR_SHARE
        first, due = self._surveyed == -math.inf, stamp - self._surveyed >= _SURVEY_EVERY_S
        if wanted := first or sudden or (doubtful and due):
            self._surveyed = stamp
        return wanted

    def _survey(self, left: Frame, right: Frame) -> Survey:
        return survey(self._model, free_matches.match(left.smooth, right.right()))

    def _surveyed_frame(self, tracks: Array, expected: Array, frame: Frame, poor: bool) -> Frame:
        """The frame with the rows that a survey finds, and the tracks matched anew in it."""
        found = self._survey(frame, frame)
        self._fault = self._diagnosis(found, frame)
        if self._fault or not found.fits:
            return frame
        errors, before = found.errors.copy(), self.correction.applied
        disparity = self._model.corrected(found.pairs, errors, AT_REST)[2]
        if middle(disparity) < _BEYOND_INFINITY_PX:
            missing = -float(middle(disparity, _FAR_SHARE))
            errors[YAW] = missing / self._camera.fx
            # With points to follow it is a knock, which they will measure.
            if expected.sum() < _FEWEST or not poor:
                if not self.correction.bring_nearer(missing):
                    self._fault = {"rig_misaligned": _MISALIGNED}
                    return frame
                errors[YAW] = (self.correction.applied - before)[YAW]
        elif not poor and self.correction.rows_px(errors) <= SOUND_PX:
            return frame
        change = self._model.warp(errors, AT_REST)
        frame = self._frames.rewarped(frame, _or_identity(frame.warp) @ change)
        self._expect_rows(found.pairs, change)
        foreseen = tracks["pixel"][:, 2].copy()
        tracks["pixel"][expected | tracks["seen"], 2], tracks["seen"] = np.nan, False
        across.match(self._camera, self._matcher, tracks, frame)
        tracks["pixel"][:, 2] = np.where(tracks["seen"], tracks["pixel"][:, 2], foreseen)
        return frame

    def _diagnosis(self, found: Survey, frame: Frame) -> dict[str, str]:
        """What is wrong beyond correction: whether an image fits the other side's last one."""
        if self._previous is not None and not found.is_clean:
            pairings = {
                ("right", "left"): (self._previous, frame),
                ("left", "right"): (frame, self._previous),
            }
            for sides, pairing in pairings.items():
                other = self._survey(*pairing)
                if other.is_clean and other.pairs.shape[1] > _CLEARLY_MORE * found.pairs.shape[1]:
                    return {"out_of_sync": _A_FRAME_LATE.format(*sides)}
        if found.condemns:
            return self._fault or {"rig_misaligned": _MISALIGNED}
        return {} if found.is_clean else self._fault

    def _expect_rows(self, pairs: Array, warp: Array) -> Array:
        """Tell the matcher the rows of `pairs` in an image so unwarped; return their places."""
        right = warped(np.linalg.inv(warp), pairs[2:])
        self._matcher.rows.restart(
            pairs[:2].T, pairs[0] + self._camera.cx_offset - right[0], right[1] - pairs[1]
        )
        return right

    def _learn(
        self,
        tracks: Array,
        old: Array,
        frames: tuple[Frame | None, Frame],
        step: Array | None,
        dt: float,
    ) -> Array:
        """Learn from the static points, and note the frame's motion. Returns any knock."""
        (last, frame), self._now = frames, _Moment()
        followed = tracks["seen"][: len(old)] & old["seen"]
        static = followed & old["static"]
        rows = np.flatnonzero(static if static.sum() >= _FEWEST else followed)
        if self._fault:
            return NO_ERRORS
        if step is None or last is None or len(rows) < _FEWEST:
            rows = np.flatnonzero(tracks["seen"])
            if len(rows) < _FEWEST or self.correction.active[DELAY]:
                return NO_ERRORS
            return self.correction.learn(self._pairs(tracks, rows, frame), None).knock
        rows = rows[:: len(rows) // _MOST_POINTS + 1]
        passage = self._passage(step, dt)._replace(before=self._pairs(old, rows, last))
        lesson = self.correction.learn(self._pairs(tracks, rows, frame), passage)
        self._now = _Moment(passage.twists(lesson.step)[1], (lesson.step / dt, dt))
        return lesson.knock

    def _settled(self, tracks: Array, frame: Frame, warp: Array | None) -> Frame:
        """The frame with this warp, and the tracks matched in it, if its own is far from that."""
        if warp is None and frame.warp is None:
            return frame
        rows = np.flatnonzero(tracks["seen"])
        pairs = self._pairs(tracks, rows, frame)
        used, wanted = (warped(_or_identity(each), pairs[:2]) for each in (frame.warp, warp))
        if len(rows) < _FEWEST or np.hypot(*(wanted - used)).mean() < _REMATCH_PX:
            return frame
        right = self._expect_rows(pairs, _or_identity(warp))
        tracks["pixel"][rows, 2] = pairs[0] + self._camera.cx_offset - right[0]
        frame = self._frames.rewarped(frame, warp)
        across.match(self._camera, self._matcher, tracks, frame)
        return frame

    def _correct(
        self, tracks: Array, old: Array, frames: tuple[Frame | None, Frame], knock: Array
    ) -> None:
        """Set each track's `correction`, and by how much that of its last sighting is `revised`."""
        (last, frame), errors = frames, self.correction.applied
        if not errors.any() and frame.warp is None:
            tracks["correction"] = tracks["revised"] = 0
            return

        def correction(table: Array, seen_in: Frame, errors: Array, twist: Array) -> Array:
            pairs = self._pairs(table, np.arange(len(table)), seen_in)
            return np.nan_to_num(self._model.corrected(pairs, errors, twist)[:3].T - table["pixel"])

        tracks["correction"] = correction(tracks, frame, errors, self._twist)
        if last is not None:
            twist = self._twist if self._last.twist is None else self._last.twist
            then = correction(old, last, errors - knock * self.correction.active, twist)
            tracks["revised"][: len(old)] = then - old["correction"]


def _or_identity(warp: Array | None) -> Array:
    return np.eye(3) if warp is None else warp
