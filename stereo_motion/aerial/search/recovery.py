"""Find an unseen vehicle again, by following each sighting until one has proved itself."""

import numpy as np

from stereo_motion.aerial.cloud import Cloud
from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.homography import carry
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.aerial.search.candidate import Candidate, Sighting
from stereo_motion.aerial.search.movers import History
from stereo_motion.aerial.search.sightings import Lookout
from stereo_motion.arrays import Array

_MOST_CANDIDATES = 3
_SAME_THING = 0.6  # lengths
_TIGHT = 0.5  # lengths
_EVERYWHERE = 0.2  # the chance of being astray from which the whole frame is searched
# Log odds.
_HOPELESS, _PROOF, _LEAD, _NEARLY = -0.5, 3.3, 1.5, 2.3


class Search:
    """Candidates are kept apart from the particles, so a look-alike cannot capture the cloud."""

    def __init__(self, lookout: Lookout, cloud: Cloud) -> None:
        self._lookout, self._cloud = lookout, cloud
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
        followed = [each.expected(cloud.velocity) for each in self._candidates]
        sightings = self._lookout.sightings(
            frame, history, expected, followed, unseen, astray > _EVERYWHERE
        )
        driving = min(1.0, abs(cloud.velocity) / (0.3 * expected.length))
        candidates = [
            self._continued(each, each.evidence(driving, unseen, clutter), dt)
            for each in sightings
            if (np.abs(taken - each.pose.centre) > expected.length / 2).all()
        ]
        scored = [
            (each.evidence + each.motion_odds(cloud, astray), each)
            for each in candidates
            if each.evidence > _HOPELESS
        ]
        scored.sort(key=lambda each: -each[0])
        self._candidates, self.favourite = [each for _, each in scored[:_MOST_CANDIDATES]], None
        if not scored:
            return None

        # While the vehicle is probably outside the frame, it costs little to wait for it.
        in_view = cloud.weights @ frame.share_inside(cloud.points, expected.extent)
        needed = _PROOF - 2.5 * np.log(min(1.0, in_view + astray + 0.1))
        odds, best = scored[0]
        rival = scored[1][0] if len(scored) > 1 else -np.inf
        self._twin_about |= any(each.evidence > _PROOF and total < 0 for total, each in scored)
        # Place alone will do only while the cloud is tight and no look-alike has been met.
        obvious = np.hypot(*cloud.sigma) < _TIGHT * expected.length and not self._twin_about
        if (obvious or best.has_velocity(cloud)) and odds > max(needed, rival + _LEAD):
            self._candidates, self._twin_about = [], False
            return best
        foreseen = len(best.ages) > 2 and in_view > 0.5 and odds - best.evidence > -_NEARLY
        if foreseen and odds > needed - _NEARLY:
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
