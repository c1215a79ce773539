"""Follow the points into a new frame, from the right earlier one and over the right time."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera
from stereo_motion.stereo import table
from stereo_motion.stereo.features import LONGEST_STEP_S
from stereo_motion.stereo.rig import sentences
from stereo_motion.stereo.tracking import flow, succession, world_flow
from stereo_motion.stereo.tracking.frame import Frame
from stereo_motion.stereo.tracking.pace import Pace
from stereo_motion.stereo.tracking.pair_check import PairCheck
from stereo_motion.stereo.tracking.succession import Foothold, Succession
from stereo_motion.stereo.tracking.track_table import TRACK

_AT_REST_PX = 0.1
_NAMED_S = 1.0  # for which a passing fault stays among the warnings
_AS_BEFORE = 0.7, 1.4  # shares of the time for which a camera seems to have kept going

# The tracks worth following, with their twists; and how to find predicted ones in the new frame.
Advise = Callable[[Array], Array]
Locate = Callable[[Array, Array, Frame], None]


class Follower:
    """Owns the `foothold`: the last frame that was believed.

    A frame that does not follow from it is put aside as a *candidate*. If the next one follows from
    the foothold, the candidate was broken. If not, it becomes the foothold.
    For each frame: `screen`, `follow`, and then `keep` or `pass_over`.
    """

    def __init__(self, camera: StereoCamera) -> None:
        self._camera, self._pace, self._pairs = camera, Pace(), PairCheck()
        self.foothold = Foothold(np.zeros(0, TRACK), None, -math.inf)
        self.stamp = self._foothold_stamp = self._moment = -math.inf
        self._twists = np.zeros(6), np.zeros(6)  # the world's, as measured last and before that
        self._candidate: Foothold | None = None
        self._halt: tuple[Array, float] | None = None  # the twist before repeats began, and when
        self._passed_over = False
        self._incidents: dict[str, tuple[str, float]] = {}

    @property
    def warnings(self) -> dict[str, str]:
        """By code."""
        return {code: text for code, (text, until) in self._incidents.items() if self.stamp < until}

    def screen(self, frame: Frame, stamp: float) -> dict[str, str]:
        """Take in a new frame. Returns the warning if it must not be tracked."""
        self._pace.note(stamp - self.stamp)
        self.stamp = self._moment = stamp
        fault = self._pairs.fault(frame.samples, any(map(succession.can_stop, self._twists)))
        if self._pairs.repeats and not fault and not self._halt:
            self._halt = self._twists[0], self.foothold.moment
        return fault

    def follow(self, advise: Advise, locate: Locate, longest: float) -> tuple[Succession, bool]:
        """The tracks in the new frame, and whether it follows. If not, there are none.

        They are predicted for at most the `longest` time.
        """

        def attempt(foothold: Foothold, dt: float, twist: Array | None = None) -> Succession:
            old, foreseen = advise(foothold.tracks), min(dt, longest)
            if twist is not None:
                old["twist"], foreseen = twist, dt
            tracks = table.copy(old)
            flow.predict(self._camera, tracks, foreseen)
            tracks["predicted"] = tracks["pixel"]
            if foothold.frame:
                locate(tracks, old, foothold.frame)
            step = world_flow.fit(self._camera, tracks, old, foreseen)
            return Succession(self._camera, foothold, old, tracks, step, dt, foreseen)

        found = self._after_repeats(attempt) or self._across_candidate(attempt)
        if not found:
            found = self._timed(attempt)
            if not found.holds():
                return found.of(np.zeros(len(found.old), bool)), False
        if self._passed_over and found.step is not None:
            self._name(sentences.BAD_FRAMES)
        if found.moved_px < _AT_REST_PX:
            self._pairs.note_rest(found.moved_px)
        return found, True

    def stamp_error(self, found: Succession) -> float:
        """What to add to the time between the stamps of the foothold and of this frame."""
        error = found.dt - (self.stamp - self._foothold_stamp)
        return error if abs(error) > 1e-6 else 0.0  # NaN on the first frame

    def keep(self, found: Succession, tracks: Array, frame: Frame, as_candidate: bool) -> None:
        """End a frame that gave these `tracks`."""
        kept, self._passed_over = Foothold(tracks, frame, self._moment), False
        if as_candidate:
            tracks["twist"], self._candidate = self._twists[0], kept
            self._twists = self._twists[0], np.zeros(6)
            return
        self.foothold, self._foothold_stamp = kept, self.stamp
        if found.step is not None:
            self._twists = found.step / found.dt, self._twists[0]

    def pass_over(self, forget: bool, is_broken: bool = False) -> None:
        """End a frame that gave none. After too long a time, `forget` the points before it."""
        self._candidate, self._passed_over = None, is_broken
        if forget:
            self.foothold = Foothold(np.zeros(0, TRACK), None, self.stamp)
            self._foothold_stamp = self.stamp

    def _after_repeats(self, attempt: Callable[..., Succession]) -> Succession | None:
        """Repeats that were taken for rest were frozen, if the camera has gone on meanwhile."""
        if self._pairs.repeats or not self._halt:
            return None
        (twist, since), self._halt = self._halt, None
        if self.stamp - since > LONGEST_STEP_S:
            return None
        found = attempt(self.foothold, self.stamp - since, twist)
        kept_going = _AS_BEFORE[0] < (found.travelled or 0) / found.dt < _AS_BEFORE[1]
        is_elsewhere = found.was_moving and not kept_going and not self._timed(attempt).holds()
        if kept_going or is_elsewhere:
            self._name(sentences.frozen(["left", "right"]))
        self._pairs.has_frozen |= kept_going
        return found if kept_going else None

    def _across_candidate(self, attempt: Callable[..., Succession]) -> Succession | None:
        candidate, self._candidate = self._candidate, None
        if not candidate:
            return None
        dt = self.stamp - self.foothold.moment
        found = attempt(self.foothold, dt)
        leeway = succession.leeway_across(candidate.moment - self.foothold.moment, dt)
        if found.step is not None and found.holds(leeway):
            self._name(sentences.BAD_FRAMES)
            return found
        self.foothold, self._foothold_stamp = candidate, candidate.moment
        return None

    def _timed(self, attempt: Callable[..., Succession]) -> Succession:
        """From the foothold, over the time that the stamps give unless that cannot be."""
        stamped = self.stamp - self.foothold.moment
        found = attempt(self.foothold, self._pace.at_least(stamped))
        dt = self._pace.by_motion(found.dt, found.travelled, "bad_stamps" in self.warnings)
        if dt == stamped:
            return found
        self._name(sentences.BAD_STAMPS)
        self._moment = min(self.foothold.moment + dt, self.stamp)
        return replace(found, dt=dt, foreseen=dt)

    def _name(self, warning: dict[str, str]) -> None:
        self._incidents |= {code: (text, self.stamp + _NAMED_S) for code, text in warning.items()}
