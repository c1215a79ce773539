"""The places of the map that a view shows: those that look like it, can be reached, and match."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import se3
from stereo_motion.mapping.map import Map
from stereo_motion.mapping.matching import Match, match
from stereo_motion.mapping.pose_graph import Link, Routes
from stereo_motion.mapping.reckoning import GATE, NEIGHBOURS, Reckoning
from stereo_motion.mapping.view import View

SAME_PLACE = 0.5  # steps between two poses that are taken for one
_REACH = 3.0  # steps from a keyframe, beyond which a match is too rough
_LEAST_VOTES, _LEAST_SHARE = 4.0, 0.3  # the latter of the most votes
_MOST_RANKED, _MOST_FOUND, _MOST_FAILED = 30, 6, 3


class Sighting(NamedTuple):
    """A view's match with a `keyframe`, and the view's pose by the `odometry`.

    `loop` is the edge to the keyframe that it would add: from which one, and how.
    """

    keyframe: int
    match: Match
    odometry: Array
    loop: tuple[int, Link] | None

    def pose(self, known: Map) -> Array:
        """Where it puts the view."""
        return known.graph.poses[self.keyframe] @ self.match.link.motion


def sightings(view: View, known: Map, reckoning: Reckoning, allowed: Array) -> list[Sighting]:
    """Matches with the `allowed` keyframes. Look-alikes are sought too, so that they compete."""
    found: list[Sighting] = []
    anchor, failed = reckoning.anchor.keyframe, 0
    routes = Routes(known.graph, anchor)
    for keyframe in _ranked(known.index.votes(view.corners["descriptor"]) * allowed):
        from_map = se3.invert(known.graph.poses[keyframe])
        if any(view.steps(from_map @ each.pose(known)) < _REACH / 2 for each in found):
            continue
        expected = reckoning.expected(routes, keyframe)
        leeway = GATE**0.5 * view.steps_of(*expected.bound.deviations) if expected else np.inf
        if expected and view.steps(expected.link.motion) > _REACH + leeway:
            continue
        if found and leeway < 2 * SAME_PLACE:  # there is no room for another place
            continue
        fit = match(known.keyframes[keyframe].view, view)
        if not fit or (expected and expected.bound.cost(fit.link) > GATE):
            failed += 1
        elif view.steps(fit.link.motion) < _REACH:
            loop = None
            if anchor is not None and not (expected and expected.edges <= NEIGHBOURS):
                loop = anchor, reckoning.link.then(fit.link.inverse())
            found.append(Sighting(keyframe, fit, reckoning.odometry, loop))
        if failed == _MOST_FAILED or len(found) == _MOST_FOUND:
            break
    return found


def _ranked(votes: Array) -> Iterator[int]:
    best = np.argsort(-votes)[:_MOST_RANKED]
    return iter(best[votes[best] > max(_LEAST_VOTES, _LEAST_SHARE * votes.max(initial=0))].tolist())
