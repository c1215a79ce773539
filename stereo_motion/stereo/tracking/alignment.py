"""Match across the pair as the rig really is, and learn from the matches how it is.

The right image is unwarped by what is known, so that matching may keep to the rows. If it fails
all the same, a survey finds them. The rest of the correction is made on the points.
"""

import numpy as np

from stereo_motion.arrays import Array, how_many, which
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.rig import sentences
from stereo_motion.stereo.rig.correction import SOUND_PX, Correction
from stereo_motion.stereo.rig.model import (
    AT_REST,
    DELAY,
    NO_ERRORS,
    READOUT,
    TIMING,
    YAW,
    RigModel,
    warped,
)
from stereo_motion.stereo.rig.passage import Passage
from stereo_motion.stereo.rig.survey import Survey
from stereo_motion.stereo.table import middle
from stereo_motion.stereo.tracking import across, pair_check
from stereo_motion.stereo.tracking.disparity import RowMatcher
from stereo_motion.stereo.tracking.frame import Frame, FrameMaker
from stereo_motion.stereo.tracking.surveyor import Surveyor

_FEWEST, _MOST_POINTS = 2 * FEWEST_POINTS, 120
_JUMP_PX = 0.5  # half the least knock
_STUDY_SHARE, _STUDY_EVERY_S = 0.13, 0.45  # of its time so far, and at most, between two studies
_NO_WARP = np.eye(3)
_REMATCH_PX = 0.5  # a change of the warp that is worth matching the frame again
# If the median disparity is under this, all but this share are brought to this side of infinity.
_BEYOND_INFINITY_PX, _FAR_SHARE = -1.0, 0.1


class Alignment:
    """The `DepthSource` of a stereo pair. Keeps the `correction`, and applies it."""

    def __init__(self, model: RigModel, frames: FrameMaker, matcher: RowMatcher) -> None:
        self._model, self._frames, self._matcher = model, frames, matcher
        self.correction, self._surveyor = Correction(model), Surveyor(model)
        self._last_frame: Frame | None = None
        self._age_s = self._unstudied_s = 0.0
        self._passage: Passage | None = None  # to this frame
        self._last_passage: Passage | None = None

    @property
    def warnings(self) -> dict[str, str]:
        """By code."""
        return self._surveyor.fault or self.correction.warnings

    def begin(self, last: Frame | None, frame: Frame, step: Array | None, dt: float) -> Frame:
        """The frame, less the turn that the world's `step` from the `last` makes in the delay."""
        if last is not self._last_frame:
            self._last_frame, self._last_passage = last, None
        earlier = self._last_passage.mean if self._last_passage else None
        self._passage = None if step is None else Passage(step, dt, earlier)
        if not self.correction.active[DELAY]:
            return frame
        camera = self._model.camera
        _, down, ahead = self._model.travel(self.correction.applied, self._twist)
        self._matcher.rows.per_disparity = down + ahead * camera.cy / camera.fy, -ahead / camera.fy
        return self._frames.rewarped(frame, self._warp(self._passage))

    def match_only(self, tracks: Array, frame: Frame) -> Frame:
        """The same as `match` for new tracks in a frame that may be broken, and teaches nothing."""
        across.match(self._model.camera, self._matcher, tracks, frame)
        self._correct(tracks, tracks[:0], frame, NO_ERRORS)
        return frame

    def match(self, tracks: Array, old: Array, frame: Frame, stamp: float) -> Frame:
        """Match the `tracks`, of which the first were `old`, and set their corrections.

        Returns the frame, or a new one if its warp has had to change.
        """
        expected, rough = tracks["located"] & tracks["seen"], self._passage
        was_active = self.correction.active.copy()
        across.match(self._model.camera, self._matcher, tracks, frame)
        if found := self._surveyor.inspect(frame, tracks, expected, stamp):
            frame = self._as_surveyed(found, tracks, expected, frame)
        knock = self._learn(tracks, old, frame)
        frame = self._settled(tracks, frame, self._warp(rough))
        self._correct(tracks, old, frame, knock)
        if how_many(self.correction.active != was_active):
            tracks["afresh"] = True
        self._frames.warp = self._warp(self._passage)
        self._frames.warp_is_final = not self.correction.active[DELAY]
        return frame

    def lack_of_depth(self, tracks: Array) -> dict[str, str]:
        """The warning for matched tracks that have next to no disparity."""
        return pair_check.lack_of_depth(tracks)

    def keep(self, frame: Frame) -> None:
        """Let the frame that was matched be the last."""
        self._last_frame, self._last_passage = frame, self._passage

    def corrected_map(self, disparities: Array) -> Array:
        """The frame's depth map, corrected as its points are."""
        if not how_many(self.correction.active[TIMING]):
            return disparities
        return self._model.corrected_map(disparities, self.correction.applied, self._twist)

    @property
    def _twist(self) -> Array:
        return self._passage.twists[1] if self._passage else AT_REST

    def _warp(self, passage: Passage | None) -> Array | None:
        """The right image's warp at the end of a passage, if it has one."""
        if not how_many(self.correction.active[:READOUT]):
            return None
        return self._model.warp(self.correction.applied, passage.twists[1] if passage else AT_REST)

    def _pairs(self, tracks: Array, rows: Array | slice, frame: Frame) -> Array:
        pixels = tracks["pixel"][rows].T.astype(float)
        return self._model.pairs(pixels, tracks["row"][rows], _or_identity(frame.warp))

    def _as_surveyed(self, found: Survey, tracks: Array, expected: Array, frame: Frame) -> Frame:
        """The frame with the rows that a survey has found, and the tracks matched anew in it."""
        errors, knocked = found.errors.copy(), self._surveyor.sudden and expected.sum() >= _FEWEST
        disparity = self._model.corrected(found.pairs, errors, AT_REST)[2]
        if middle(disparity) < _BEYOND_INFINITY_PX:
            errors[YAW] = -middle(disparity, _FAR_SHARE) / self._model.camera.fx
            # A knock is measured by the points that are followed through it.
            if not knocked and not self.correction.turn_by(errors[YAW]):
                self._surveyor.fault = sentences.BEYOND_INFINITY
                return frame
        elif not knocked and self.correction.rows_px(errors) <= SOUND_PX:
            return frame
        change = self._model.warp(errors, AT_REST)
        frame = self._frames.rewarped(frame, _or_identity(frame.warp) @ change)
        self._expect(found.pairs, change)
        foreseen = tracks["pixel"][:, 2].copy()
        tracks["pixel"][expected | tracks["seen"], 2], tracks["seen"] = np.nan, False
        across.match(self._model.camera, self._matcher, tracks, frame)
        tracks["pixel"][:, 2] = np.where(tracks["seen"], tracks["pixel"][:, 2], foreseen)
        return frame

    def _expect(self, pairs: Array, warp: Array) -> Array:
        """Tell the matcher the rows of `pairs` in an image so unwarped; return the disparities."""
        u, v = warped(np.linalg.inv(warp), pairs[2:])
        disparity = pairs[0] + self._model.camera.cx_offset - u
        self._matcher.rows.restart(pairs[:2].T, disparity, v - pairs[1])
        return disparity

    def _learn(self, tracks: Array, old: Array, frame: Frame) -> Array:
        """Learn from the static points, and polish the passage. Returns any knock."""
        if self._surveyor.fault:
            return NO_ERRORS
        followed = tracks["seen"][: len(old)] & old["seen"]
        static = followed & old["static"]
        rows = which(static if how_many(static) >= _FEWEST else followed)
        if self._passage and self._last_frame and len(rows) >= _FEWEST:
            if self._may_pass_over(tracks, old, rows, self._passage.dt):
                return NO_ERRORS
            self._unstudied_s = 0.0
            bare = 2 * how_many(across.is_plain(tracks)[rows]) > len(rows)
            rows = rows[:: len(rows) // _MOST_POINTS + 1]
            before = self._pairs(old, rows, self._last_frame), self._passage
            lesson = self.correction.learn(self._pairs(tracks, rows, frame), before, bare)
            self._passage = self._passage.with_step(lesson.step)
            if lesson.disparity < _BEYOND_INFINITY_PX:
                self._surveyor.fault = sentences.BEYOND_INFINITY
            return lesson.knock
        rows = which(tracks["seen"])
        if len(rows) < _FEWEST or self.correction.active[DELAY]:
            return NO_ERRORS
        return self.correction.learn(self._pairs(tracks, rows, frame), None).knock

    def _may_pass_over(self, tracks: Array, old: Array, rows: Array, dt: float) -> bool:
        """A rig that seems sound is studied ever less often, and when its matches jump."""
        self._age_s, self._unstudied_s = self._age_s + dt, self._unstudied_s + dt
        is_due = self._unstudied_s > min(_STUDY_SHARE * self._age_s, _STUDY_EVERY_S)
        if is_due or how_many(self.correction.active):
            return False
        along = (tracks["pixel"][:, 2] - tracks["predicted"][:, 2])[rows]
        down = tracks["row"][rows] - old["row"][rows]
        return bool(middle(along * along + down * down) < _JUMP_PX**2)

    def _settled(self, tracks: Array, frame: Frame, warp: Array | None) -> Frame:
        """The frame with this warp, and the tracks matched in it, if its own is far from that."""
        if warp is None and frame.warp is None:
            return frame
        rows = which(tracks["seen"])
        pairs = self._pairs(tracks, rows, frame)
        used, wanted = (warped(_or_identity(each), pairs[:2]) for each in (frame.warp, warp))
        if len(rows) < _FEWEST or np.hypot(*(wanted - used)).mean() < _REMATCH_PX:
            return frame
        tracks["pixel"][rows, 2] = self._expect(pairs, _or_identity(warp))
        frame = self._frames.rewarped(frame, warp)
        across.match(self._model.camera, self._matcher, tracks, frame)
        return frame

    def _correct(self, tracks: Array, old: Array, frame: Frame, knock: Array) -> None:
        """Set each track's `correction`, and by how much that of its last sighting is `revised`."""
        errors = self.correction.applied
        warped_before = self._last_frame is not None and self._last_frame.warp is not None
        if not how_many(errors) and frame.warp is None and not warped_before:
            tracks["correction"] = tracks["revised"] = 0
            return

        def correction(table: Array, seen_in: Frame, errors: Array, twist: Array) -> Array:
            pixels = self._model.corrected(self._pairs(table, slice(None), seen_in), errors, twist)
            change = pixels[:3].T - table["pixel"]
            return np.where(np.isfinite(change), change, 0)

        tracks["correction"] = correction(tracks, frame, errors, self._twist)
        if self._last_frame:
            # The twist is not revised: its error then cancels from one step to the next.
            twist = self._last_passage.twists[1] if self._last_passage else self._twist
            then = correction(old, self._last_frame, errors - knock * self.correction.active, twist)
            tracks["revised"][: len(old)] = then - old["correction"]


def _or_identity(warp: Array | None) -> Array:
    return _NO_WARP if warp is None else warp
