"""Places that may show an unseen vehicle, in a region that widens with the uncertainty."""

import numpy as np

from stereo_motion.aerial.appearance.model import Appearance
from stereo_motion.aerial.cloud import Cloud
from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.homography import as_xy
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.aerial.search.blobs import Blobs
from stereo_motion.aerial.search.candidate import LOOK_LASTS, Sighting
from stereo_motion.aerial.search.movers import History
from stereo_motion.arrays import Array

_CLOSE_CELLS, _WIDE_CELLS = 20, 48
_NEW_BLOBS, _REFINED = 2, 2
_LEAST_PAINT = 0.4
_PLACED = 0.35  # a fainter match says nothing of where the middle is
_FAINT, _CLEAR = 0.25, 0.8  # matches between these are worth refining
# Turns and stretches to try, coarse to fine: the vehicle may have turned or come nearer.
_CHANGES = ((1.0, 1.0), (0.5, 1.0), (0.25, 1.0), (0.0, 1.25))


class Lookout:
    """Finds sightings at a bounded cost a frame, however wide the search.

    The correlation filter is dear, so it sweeps one window, placed by a particle, and the whole
    region is only sifted for blobs that have the vehicle's colours or move over the ground.
    """

    def __init__(self, appearance: Appearance, cloud: Cloud, rng: np.random.Generator) -> None:
        self._appearance, self._cloud, self._rng = appearance, cloud, rng
        self._looks = 0

    def sightings(
        self,
        frame: Frame,
        history: History,
        expected: Pose,
        followed: list[Pose],
        unseen: float,
        everywhere: bool,
    ) -> list[Sighting]:
        """Look where the particles are, or `everywhere`, and at the poses already `followed`."""
        area = self._area(frame, expected, everywhere)
        if area is None:
            return []
        region, place = area
        self._looks += 1
        if everywhere and self._looks % 2:
            stretch = 2 ** self._rng.uniform(-1.5, 1)
            expected = expected.changed(0.0, stretch, stretch)
        blobs = Blobs(frame, history, self._appearance, expected, region, abs(self._cloud.velocity))
        points, matches = self._appearance.respond(frame, expected.at(place), _WIDE_CELLS).peaks(2)
        middles, scores = blobs.peaks()
        points = np.r_[points[matches > _FAINT], self._likeliest(middles, scores, expected)]
        starts = _apart([*followed, *map(expected.at, points)])
        found = [
            self._match(frame, pose) for pose in starts if self._paint(frame, pose) > _LEAST_PAINT
        ]
        found.sort(
            key=lambda each: -each[1] * self._nearness(np.array([each[0].centre]), expected)[0]
        )
        found[:_REFINED] = [self._refined(frame, *each, unseen) for each in found[:_REFINED]]
        found = [
            (pose if match > _PLACED else _on_blob(pose, middles), match) for pose, match in found
        ]
        matches_at = dict(found)
        kept = _apart(list(matches_at))
        sightings = [self._sighting(frame, blobs, pose, matches_at[pose]) for pose in kept]
        return [each for each in sightings if each.inside > 0.6]

    def _sighting(self, frame: Frame, blobs: Blobs, pose: Pose, match: float) -> Sighting:
        # Colours that do not even tell the vehicle from the ground are mostly the light's.
        telling = min(1.0, max(0.3, self._appearance.usual_contrast / 0.6))
        paint = 1 - telling * (1 - self._paint(frame, pose))
        inside = float(frame.share_inside(pose.centre, pose.extent))
        return Sighting(pose, match, paint, *blobs.at(pose.centre), inside)

    def _area(self, frame: Frame, pose: Pose, everywhere: bool) -> tuple[Array, complex] | None:
        """The region (left, top, right, bottom), and the middle of this frame's window in it."""
        places, sigma = self._cloud.sample(100), self._cloud.sigma
        in_view = places[frame.share_inside(places, pose.extent) > 0.5]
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
        reach = expected.length + np.hypot(*self._cloud.sigma)
        return 0.5 + 0.5 * np.exp(-((np.abs(points - self._cloud.centre) / reach) ** 2) / 2)

    def _paint(self, frame: Frame, pose: Pose) -> float:
        return float(self._appearance.histogram.similarity(frame, pose, np.array([pose.centre]))[0])

    def _match(self, frame: Frame, pose: Pose) -> tuple[Pose, float]:
        """The best match at about this place."""
        points, matches = self._appearance.respond(frame, pose, _CLOSE_CELLS).peaks(1)
        if not len(points) or abs(points[0] - pose.centre) > pose.length / 2:
            return pose, 0.0
        return pose.at(points[0]) if matches[0] > _PLACED else pose, float(matches[0])

    def _refined(self, frame: Frame, pose: Pose, match: float, unseen: float) -> tuple[Pose, float]:
        if unseen > LOOK_LASTS and match < _CLEAR:
            for each in self._appearance.outlined(frame, pose):
                pose, match = max((pose, match), self._match(frame, each), key=lambda each: each[1])
        # A candidate is followed for several frames, so each frame tries half of the changes.
        for turn, stretch in _CHANGES[self._looks % 2 :: 2]:
            possible = unseen > LOOK_LASTS or 0 < turn < 0.6 * unseen
            if not (possible and _FAINT < match < _CLEAR):
                continue
            tries = (pose.changed(way * turn, stretch**way, stretch**way) for way in (1, -1))
            best = max((self._match(frame, each) for each in tries), key=lambda each: each[1])
            if best[1] > match + (0.03 if turn else 0.08):  # a part of it always matches a little
                pose, match = best
        return pose, match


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
