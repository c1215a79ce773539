"""Find an unseen vehicle again, by following each sighting until one has proved itself."""

from typing import NamedTuple

import numpy as np
from scipy.special import logit

from stereo_motion.aerial.cloud import Cloud
from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.homography import carry
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.aerial.search.candidate import Candidate, Sighting
from stereo_motion.aerial.search.movers import History
from stereo_motion.aerial.search.sightings import Detector
from stereo_motion.aerial.search.strangers import Strangers
from stereo_motion.arrays import Array

_MOST_CANDIDATES = 3
_SAME_THING = 0.6  # lengths from a candidate's expected place within which a sighting continues it
_TIGHT = 0.5  # lengths: a cloud with less spread tells the vehicle by its place alone
_EVERYWHERE = 0.2  # the chance of being astray from which the whole frame is searched
_DRIVING = 0.3  # lengths a second from which the vehicle is fully expected to move
# Log odds: to stay a candidate; to be taken; over the best rival; what a favourite may lack.
_HOPELESS, _PROOF, _MARGIN, _FAVOURITE_SLACK = -0.5, 3.3, 1.5, 2.3
# The proof needed rises by the first times -log(chance of being in view + the second).
_PATIENCE, _LEAST_IN_VIEW = 2.5, 0.1
_SURE, _LIKELY = 0.8, 0.5  # chances of being no look-alike: to be taken; to be the favourite
_CERTAIN = 0.95  # beyond this chance, only the odds rank candidates
_FAVOURITE_SIGHTINGS, _FAVOURITE_IN_VIEW = 2, 0.5  # it needs more than these; a count, a chance


class _Scored(NamedTuple):
    odds: float  # logarithmic: by appearance and motion together
    chance: float  # of being no look-alike
    candidate: Candidate

    @property
    def rank(self) -> float:
        return self.odds + float(logit(np.clip(self.chance, 1e-9, _CERTAIN)))


class Search:
    """Candidates are kept apart from the particles, so a look-alike cannot capture the cloud."""

    def __init__(self, detector: Detector, cloud: Cloud, strangers: Strangers) -> None:
        self._detector, self._cloud, self._strangers = detector, cloud, strangers
        self._candidates: list[Candidate] = []
        self._twin_about = False
        self.favourite: Pose | None = None
        """A candidate that is probably the vehicle, but has not proved it yet."""

    def carry(self, ground: Array, dt: float) -> None:
        """Move the candidates with the ground."""
        for each in self._candidates:
            each.points, each.ages = carry(ground, each.points), each.ages + dt

    def near(self, points: Array, reach: float) -> Array:
        """Which of the points lie within reach of a candidate."""
        places = np.array([each.points[-1] for each in self._candidates])
        return (np.abs(points[:, None] - places) < reach).any(1)

    def update(
        self,
        frame: Frame,
        history: History,
        expected: Pose,
        taken: Array,
        dt: float,
        unseen: float,
        astray: float,
        clutter: float,
    ) -> Candidate | None:
        """Look once more, except at the `taken` places. Returns the vehicle if it is found."""
        cloud = self._cloud

        def free(point: complex) -> bool:
            apart = (np.abs(taken - point) > expected.length / 2).all()
            return bool(apart) and not self._strangers.at(point)

        followed = [each.expected(cloud.velocity) for each in self._candidates]
        sightings = self._detector.sightings(
            frame, history, expected, followed, unseen, astray > _EVERYWHERE, free
        )
        driving = min(1.0, abs(cloud.velocity) / (_DRIVING * expected.length))
        candidates = [
            self._continued(each, each.evidence(driving, unseen, clutter), dt) for each in sightings
        ]
        ranking = self._rank(frame, candidates, astray)
        self._candidates = [each.candidate for each in ranking[:_MOST_CANDIDATES]]
        self.favourite = None
        return self._decide(frame, expected, ranking, astray) if ranking else None

    def _rank(self, frame: Frame, candidates: list[Candidate], astray: float) -> list[_Scored]:
        """Those that are not hopeless, the likeliest first."""
        hopeful = [each for each in candidates if each.evidence > _HOPELESS]
        queue = (each for each in hopeful if each.goes_along(self._cloud))
        places = np.array([each.sighting.pose.centre for each in queue])
        scored = [
            _Scored(
                each.evidence + each.motion_odds(self._cloud, astray),
                self._strangers.chance(frame, each, places, astray),
                each,
            )
            for each in hopeful
        ]
        return sorted(scored, key=lambda each: -each.rank)

    def _decide(
        self, frame: Frame, expected: Pose, ranking: list[_Scored], astray: float
    ) -> Candidate | None:
        """The best candidate if it has proved itself. If it nearly has, it is the favourite."""
        cloud = self._cloud
        # While the vehicle is probably outside the frame, it costs little to wait for it.
        in_view = cloud.weights @ frame.share_inside(cloud.points, expected.extent)
        needed = _PROOF - _PATIENCE * np.log(min(1.0, in_view + astray + _LEAST_IN_VIEW))
        odds, chance, best = ranking[0]
        lead = ranking[0].rank - ranking[1].rank if len(ranking) > 1 else np.inf
        self._twin_about |= any(each.evidence > _PROOF and total < 0 for total, _, each in ranking)
        # Place alone will do only while the cloud is tight and no look-alike has been met.
        obvious = cloud.spread < _TIGHT * expected.length and not self._twin_about
        proved = (obvious or best.has_velocity(cloud)) and odds > needed and lead > _MARGIN
        if proved and chance > _SURE:
            self._candidates, self._twin_about = [], False
            return best
        followed = len(best.ages) > _FAVOURITE_SIGHTINGS
        foreseen = in_view > _FAVOURITE_IN_VIEW and odds - best.evidence > -_FAVOURITE_SLACK
        if followed and foreseen and odds > needed - _FAVOURITE_SLACK and chance > _LIKELY:
            self.favourite = best.sighting.pose
        return None

    def _continued(self, sighting: Sighting, evidence: float, dt: float) -> Candidate:
        """The candidate that this sighting continues, taken off the list, or a new one."""
        pose, usual = sighting.pose, self._cloud.velocity
        near = [
            each
            for each in self._candidates
            if abs(each.expected(usual).centre - pose.centre) < _SAME_THING * pose.length
        ]
        if not near:
            return Candidate(sighting, np.array([pose.centre]), np.zeros(1), evidence)
        # The oldest, or a fragment of a known look-alike would give it a clean record.
        candidate = max(near, key=lambda each: len(each.ages))
        self._candidates.remove(candidate)
        candidate.add(sighting, evidence, dt)
        return candidate
