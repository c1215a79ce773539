"""Places that may show an unseen vehicle, in a region that widens with the uncertainty."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stereo_motion.aerial.appearance.model import Appearance
from stereo_motion.aerial.cloud import Cloud
from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.homography import as_xy
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.aerial.search.blobs import Blobs
from stereo_motion.aerial.search.candidate import APPEARANCE_LASTS, Sighting, resemblance
from stereo_motion.aerial.search.movers import History
from stereo_motion.arrays import Array

_CLOSE_CELLS, _WIDE_CELLS = 20, 48
_NEW_BLOBS, _REFINED = 2, 2
_LEAST_HISTOGRAM = 0.4  # Bhattacharyya coefficient: a place with less is not worth the filter
_PLACED = 0.35  # a fainter match says nothing of where the middle is
_FAINT, _CLEAR = 0.25, 0.8  # matches between these are worth refining
# Turns and stretches to try, coarse to fine: the vehicle may have turned or come nearer.
_CHANGES = ((1.0, 1.0), (0.5, 1.0), (0.25, 1.0), (0.0, 1.25))
_TURN_RATE = 0.6  # radians a second: bounds the turns tried soon after the vehicle was seen
# What a change must add to the match. A stretch needs more: a part always matches a little.
_TURN_MARGIN, _STRETCH_MARGIN = 0.03, 0.08
_SAME_ANGLE = 0.15  # radians: a smaller turn hardly lowers the match
_SIZE_OCTAVES = (-1.5, 1)  # the sizes tried in every other search of the whole frame
_IN_VIEW, _LEAST_INSIDE = 0.5, 0.6  # shares of the box in the image: of a particle; a sighting
_TELLING_CONTRAST, _LEAST_TELLING = 0.6, 0.3  # at which the histogram counts fully; its least say


class _Match(NamedTuple):
    pose: Pose
    match: float


class Likeness(NamedTuple):
    """How a vehicle of the traffic compares with the target."""

    pose: Pose
    match: float
    resemblance: float


def likeness(appearance: Appearance, frame: Frame, pose: Pose, turn: float) -> Likeness:
    """At about this pose: as it is, or turned as the vehicle's way is, which suits a top view."""
    poses = [pose, pose.changed(turn)] if abs(turn) > _SAME_ANGLE else [pose]
    pose, match = max((_match(appearance, frame, each) for each in poses), key=lambda m: m.match)
    return Likeness(pose, match, resemblance(match, _told_histogram(appearance, frame, pose)))


class Detector:
    """Finds sightings at a bounded cost a frame, however wide the search.

    The correlation filter is dear, so it sweeps one window, placed by a particle, and the whole
    region is only sifted for blobs that have the vehicle's colours or move over the ground.
    """

    def __init__(self, appearance: Appearance, cloud: Cloud, rng: np.random.Generator) -> None:
        self._appearance, self._cloud, self._rng = appearance, cloud, rng
        self._searches = 0

    def sightings(
        self,
        frame: Frame,
        history: History,
        expected: Pose,
        followed: list[Pose],
        unseen: float,
        everywhere: bool,
        free: Callable[[complex], bool],
    ) -> list[Sighting]:
        """Look where the particles are, or `everywhere`, and at the poses already `followed`.

        Only places that are `free` of other vehicles are looked at.
        """
        area = self._area(frame, expected, everywhere)
        if area is None:
            return []
        region, place = area
        self._searches += 1
        if everywhere and self._searches % 2:
            stretch = 2 ** self._rng.uniform(*_SIZE_OCTAVES)
            expected = expected.changed(0.0, stretch, stretch)
        blobs = Blobs(frame, history, self._appearance, expected, region, abs(self._cloud.velocity))
        points, matches = self._appearance.respond(frame, expected.at(place), _WIDE_CELLS).peaks(2)
        middles, scores = blobs.peaks()
        vacant = np.array([free(each) for each in middles], bool)
        likeliest = self._likeliest(middles[vacant], scores[vacant], expected)
        poses = [*followed, *map(expected.at, np.r_[points[matches > _FAINT], likeliest])]
        starts = _apart([each for each in poses if free(each.centre)])
        found = self._matched(frame, starts, expected, unseen)
        matches_at = {
            pose if match > _PLACED else _on_blob(pose, middles): match for pose, match in found
        }
        kept = _apart(list(matches_at))
        sightings = [self._sighting(frame, blobs, pose, matches_at[pose]) for pose in kept]
        return [
            each for each in sightings if each.inside > _LEAST_INSIDE and free(each.pose.centre)
        ]

    def _matched(
        self, frame: Frame, starts: list[Pose], expected: Pose, unseen: float
    ) -> list[_Match]:
        """The match at each start of about the right colours, best first; the best are refined."""

        def promise(each: _Match) -> float:
            return each.match * self._nearness(np.array([each.pose.centre]), expected)[0]

        coloured = (
            pose for pose in starts if _histogram(self._appearance, frame, pose) > _LEAST_HISTOGRAM
        )
        found = sorted(
            (_match(self._appearance, frame, pose) for pose in coloured), key=promise, reverse=True
        )
        return [self._refined(frame, each, unseen) for each in found[:_REFINED]] + found[_REFINED:]

    def _sighting(self, frame: Frame, blobs: Blobs, pose: Pose, match: float) -> Sighting:
        histogram = _told_histogram(self._appearance, frame, pose)
        inside = float(frame.share_inside(pose.centre, pose.extent))
        return Sighting(pose, match, histogram, *blobs.at(pose.centre), inside)

    def _area(self, frame: Frame, pose: Pose, everywhere: bool) -> tuple[Array, complex] | None:
        """The region (left, top, right, bottom), and the middle of this frame's window in it."""
        places, sigma = self._cloud.sample(100), self._cloud.sigma
        in_view = places[frame.share_inside(places, pose.extent) > _IN_VIEW]
        if not len(in_view):
            place = complex(*self._rng.uniform(0, frame.size))
        elif np.hypot(*sigma) < pose.length:
            place = in_view.mean()
        else:
            place = self._rng.choice(in_view)
        if everywhere:
            anywhere = complex(*self._rng.uniform(0, frame.size))
            return np.r_[0, 0, frame.size], self._rng.choice([place, anywhere])
        if not len(in_view):
            return None
        margin = 2 * pose.length + sigma
        corners = [as_xy(in_view).min(0) - margin, as_xy(in_view).max(0) + margin]
        return np.clip(corners, 0, frame.size).ravel(), place

    def _likeliest(self, points: Array, scores: Array, expected: Pose) -> Array:
        """Chance has a say, or a few bright look-alikes would take every turn."""
        scores = scores * self._nearness(points, expected) * self._rng.uniform(0.5, 1, len(points))
        return points[np.argsort(-scores)[:_NEW_BLOBS]]

    def _nearness(self, points: Array, expected: Pose) -> Array:
        reach = expected.length + self._cloud.spread
        return 0.5 + 0.5 * np.exp(-((np.abs(points - self._cloud.centre) / reach) ** 2) / 2)

    def _refined(self, frame: Frame, best: _Match, unseen: float) -> _Match:
        """A better match at another angle or size, if the vehicle has had time to change so."""
        if unseen > APPEARANCE_LASTS and best.match < _CLEAR:
            for pose in self._appearance.outlined(frame, best.pose):
                best = max(best, _match(self._appearance, frame, pose), key=lambda each: each.match)
        # A candidate is followed for several frames, so each frame tries half of the changes.
        for turn, stretch in _CHANGES[self._searches % 2 :: 2]:
            possible = unseen > APPEARANCE_LASTS or 0 < turn < _TURN_RATE * unseen
            if not (possible and _FAINT < best.match < _CLEAR):
                continue
            tries = (best.pose.changed(way * turn, stretch**way, stretch**way) for way in (1, -1))
            tried = max(
                (_match(self._appearance, frame, each) for each in tries),
                key=lambda each: each.match,
            )
            if tried.match > best.match + (_TURN_MARGIN if turn else _STRETCH_MARGIN):
                best = tried
        return best


def _match(appearance: Appearance, frame: Frame, pose: Pose) -> _Match:
    """The best match at about this place."""
    points, matches = appearance.respond(frame, pose, _CLOSE_CELLS).peaks(1)
    if not len(points) or abs(points[0] - pose.centre) > pose.length / 2:
        return _Match(pose, 0.0)
    return _Match(pose.at(points[0]) if matches[0] > _PLACED else pose, float(matches[0]))


def _histogram(appearance: Appearance, frame: Frame, pose: Pose) -> float:
    return float(appearance.histogram.similarity(frame, pose, np.array([pose.centre]))[0])


def _told_histogram(appearance: Appearance, frame: Frame, pose: Pose) -> float:
    """Colours that do not even tell the vehicle from the ground are mostly the light's."""
    telling = min(1.0, max(_LEAST_TELLING, appearance.usual_contrast / _TELLING_CONTRAST))
    return 1 - telling * (1 - _histogram(appearance, frame, pose))


def _on_blob(pose: Pose, middles: Array) -> Pose:
    near = middles[np.abs(middles - pose.centre) < pose.length / 2]
    return pose.at(near[0]) if len(near) else pose


def _apart(poses: list[Pose]) -> list[Pose]:
    """The poses, less those that lie on an earlier one."""
    kept: list[Pose] = []
    for pose in poses:
        if all(abs(pose.centre - each.centre) > pose.length / 3 for each in kept):
            kept.append(pose)
    return kept
