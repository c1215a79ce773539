"""Notice that matching along the rows has failed, and find out why."""

import math

from stereo_motion.arrays import Array, how_many
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.rig import sentences
from stereo_motion.stereo.rig.model import RigModel
from stereo_motion.stereo.rig.survey import Survey, survey
from stereo_motion.stereo.tracking import free_matches
from stereo_motion.stereo.tracking.frame import Frame

_FEWEST = 2 * FEWEST_POINTS
_POOR_SHARE = 0.5  # of the points that should have matched
_EVERY_S = 1.0  # while matching stays poor: a survey takes half as long as a frame
_CLEARLY_MORE = 1.5  # times as many matches on their rows


class Surveyor:
    """Surveys the first frame, and those that match poorly.

    `fault` holds the warning for what the last survey found beyond correction.
    """

    def __init__(self, model: RigModel) -> None:
        self._model = model
        self.fault: dict[str, str] = {}
        self.sudden = self._poor = False  # whether matching has failed only now, and at all
        self._surveyed, self._was_clean = -math.inf, False
        self._previous: Frame | None = None

    def inspect(self, frame: Frame, tracks: Array, expected: Array, stamp: float) -> Survey | None:
        """The survey of a matched frame, if it needs one and a turn of a camera explains it.

        The `expected` tracks matched in the last frame.
        """
        previous, self._previous = self._previous, frame
        if not self._is_wanted(tracks, expected, stamp):
            return None
        found = self._survey(frame, frame)
        if found.is_clean:
            self.fault, self._was_clean = {}, True
        elif previous is None or (self.sudden and not found.fits):
            if not found.fits and (found.condemns or previous):
                return None  # later frames will tell the cause, unless this one alone is broken
        elif side := self._late_side(found, previous, frame):
            self.fault = sentences.a_frame_late(side)
        elif found.condemns and (self._poor or not self._was_clean):
            # Blur defeats a survey too, but leaves the followed points on their rows.
            self.fault = self.fault or sentences.MISALIGNED
        elif found.fits and "out_of_sync" not in self.fault:
            self.fault = {}
        self._surveyed = stamp
        if self.fault or not found.fits:
            return None
        self._poor &= bool(expected.sum() < _FEWEST)  # mended: another failure is another knock
        return found

    def _is_wanted(self, tracks: Array, expected: Array, stamp: float) -> bool:
        seen, located = tracks["seen"], tracks["located"]
        if how_many(located) < _FEWEST:
            return False
        tried = expected if how_many(expected) >= _FEWEST else located
        poor, few = (
            how_many(seen & each) < _POOR_SHARE * how_many(each) for each in (tried, located)
        )
        self.sudden, self._poor = poor and not self._poor and not self.fault, poor
        doubtful = poor or few or bool(self.fault)
        waited = stamp - self._surveyed
        return bool(self.sudden or waited == math.inf or (doubtful and waited >= _EVERY_S))

    def _survey(self, left: Frame, right: Frame) -> Survey:
        return survey(self._model, free_matches.match(left.smooth, right.right()))

    def _late_side(self, found: Survey, previous: Frame, frame: Frame) -> str | None:
        """The side whose image fits the other's last one far better than its own partner."""
        for side, pairing in (("right", (previous, frame)), ("left", (frame, previous))):
            other = self._survey(*pairing)
            if other.is_clean and other.pairs.shape[1] > _CLEARLY_MORE * found.pairs.shape[1]:
                return side
        return None
