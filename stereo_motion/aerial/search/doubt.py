"""A recovery stays open for a while: what was known before it waits for a better vehicle."""

import copy
from collections import defaultdict
from collections.abc import Container
from typing import NamedTuple

import numpy as np

from stereo_motion.aerial.appearance.model import Appearance
from stereo_motion.aerial.cloud import Cloud
from stereo_motion.aerial.ground.road import Road
from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.aerial.search.candidate import MATCH_GAIN
from stereo_motion.aerial.search.sightings import Likeness, likeness
from stereo_motion.aerial.traffic.passer import Passer
from stereo_motion.arrays import Array

_LASTS, _LONGEST = 3.0, 6.0  # times as long as the vehicle was unseen; seconds
_LOOK_EVERY = 0.19  # seconds
_LOOKS, _MOST_LOOKS = 3, 8  # at a rival: before it may win; before it is given up
_MARGIN = 1.5  # log odds by which it must win: twins' matches differ by as much as 0.15
_UNMISTAKABLE = 0.65  # the resemblance that it needs in any case
_KERNEL, _LEEWAY = 0.8, 0.6  # lengths, and lengths a second: of a passer's place and velocity
_ANYWHERE = 1e-3  # the plausibility of a place that no particle foresaw
_WHOLE = 0.97  # the share of a box that must be in the image


class Rival(NamedTuple):
    """A vehicle that is likelier to be the target than the one that was taken."""

    found: Likeness
    velocity: complex


class Doubt:
    """The appearance and the particles as they were. These drive on, and are weighed no more.

    The vehicle that was taken and each newcomer are scored alike: the plausibility of its place
    when it came, and its median resemblance.
    """

    def __init__(
        self, appearance: Appearance, cloud: Cloud, taken: Pose, velocity: complex, unseen: float
    ) -> None:
        self.appearance, self._cloud = copy.deepcopy(appearance), copy.deepcopy(cloud)
        self.remaining = min(_LASTS * unseen, _LONGEST)
        """Seconds."""
        self.due, self._next_look = False, np.inf
        self._priors = {0: self._prior(taken.centre, velocity, taken.length)}  # 0 is the one taken
        self._looks: dict[int, list[float]] = defaultdict(list)
        self._settled: set[int] | None = None

    def carry(self, ground: Array, dt: float, length: float, road: Road | None) -> None:
        """Let time pass."""
        self.remaining -= dt
        self.due = self._next_look >= self.remaining
        self._cloud.predict(dt, ground, length, road, True)

    def rival(
        self,
        frame: Frame,
        taken: Pose,
        velocity: complex,
        passers: list[Passer],
        strangers: Container[int],
    ) -> Rival | None:
        """Look at the newcomers. The `strangers` are those known when the doubt began."""
        if self._settled is None:
            self._settled = {each.number for each in passers if each.number in strangers}
        self._next_look = self.remaining - _LOOK_EVERY
        self._look(frame, 0, taken, 0.0)
        if len(self._looks[0]) == _LOOKS:
            # It was taken on a few sightings. By now its velocity is known as well as a rival's.
            self._priors[0] = self._prior(taken.centre, velocity, taken.length)
        for each in passers:
            if each.holds(taken.centre):
                self._settled.add(each.number)
            if each.number in self._settled or each.unseen:
                continue
            if each.number not in self._priors:
                self._priors[each.number] = self._prior(each.centre, each.velocity, taken.length)
            turn = float(np.angle(each.velocity * velocity.conjugate()))
            found = self._look(frame, each.number, taken.at(each.centre), turn)
            if (
                found
                and abs(found.pose.centre - taken.centre) > taken.length / 2
                and self._wins(each.number)
            ):
                return Rival(found, each.velocity)
        return None

    def _look(self, frame: Frame, number: int, pose: Pose, turn: float) -> Likeness | None:
        looks = self._looks[number]
        if (number and len(looks) >= _MOST_LOOKS) or frame.share_inside(
            pose.centre, pose.extent
        ) < _WHOLE:
            return None
        found = likeness(self.appearance, frame, pose, turn)
        looks.append(found.resemblance)
        return found

    def _wins(self, number: int) -> bool:
        taken, rival = self._looks[0], self._looks[number]
        if not taken or len(rival) < _LOOKS or np.median(rival) < _UNMISTAKABLE:
            return False
        by_look = MATCH_GAIN * (np.median(rival) - np.median(taken))
        return bool(by_look + self._priors[number] - self._priors[0] > _MARGIN)

    def _prior(self, point: complex, velocity: complex, length: float) -> float:
        plausible = self._cloud.plausibility(point, velocity, _KERNEL * length, _LEEWAY * length)
        return float(np.log(plausible + _ANYWHERE))
