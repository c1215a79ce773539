"""A vehicle in plain view: find it near its prediction, weigh the particles, and learn."""

import numpy as np

from stereo_motion.aerial.appearance.model import Appearance
from stereo_motion.aerial.cloud import Cloud
from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.aerial.search.candidate import LOOK_LASTS, Candidate

# Matches, where 1 is as good as usual. A clean silhouette makes up for a share of each.
_SEEN, _SURE, _FAMILIAR = 0.4, 0.6, 0.85
_SILHOUETTE_SHARE = 0.6
_LEAST_INSIDE, _WHOLE = 0.4, 0.9  # shares of the box in the image
_NEAR_CELLS, _FAR_CELLS = 32, 48
_MATCH_WEIGHT, _COLOUR_WEIGHT = 6.0, 2.0  # log likelihoods; the second is k of equation 2.8
_CALM = 0.12  # lengths by which a steady vehicle misses its prediction, at most
_LESSON_EVERY = 0.19  # seconds, and half that while the look is changing


class Follower:
    """Follows a vehicle from frame to frame, and notes how hard that is."""

    def __init__(self, appearance: Appearance, cloud: Cloud, learning_time: float) -> None:
        self._appearance, self._cloud, self._learning_time = appearance, cloud, learning_time
        self.match = 1.0
        """The last sighting's."""
        self.clutter = 0.25
        """The usual match of the best thing near the vehicle that is not the vehicle."""
        self._surprise = _CALM
        self._since_lesson = 0.0

    @property
    def erratic(self) -> float:
        """The chance, a second, that the vehicle outruns the motion model, by its recent misses."""
        return 10 * max(0.0, self._surprise - _CALM)

    def follow(self, frame: Frame, expected: Pose, dt: float) -> Pose | None:
        """The vehicle's pose in this frame; None, with nothing learned, if it is not seen."""
        cloud, appearance, length = self._cloud, self._appearance, expected.length
        inside = float(frame.share_inside(expected.centre, expected.extent))
        if inside < _LEAST_INSIDE:
            return None
        spread = float(np.hypot(*cloud.sigma))
        reach = np.hypot(spread, max(0.25, 3 * self._surprise) * length)
        cells = _NEAR_CELLS if reach < 0.35 * length else _FAR_CELLS
        response = appearance.respond(frame, expected, cells)
        points, matches = response.peaks(5)
        if not len(points):
            return None
        nearness = 0.4 + 0.6 * np.exp(-((np.abs(points - expected.centre) / reach) ** 2) / 2)
        best = (matches * nearness).argmax()
        peak, match = complex(points[best]), float(matches[best]) / inside

        pose = expected.at(peak)
        if frame.share_inside(peak, pose.extent) > _WHOLE:
            pose = appearance.align(frame, pose, match)
        pose, outlined = appearance.fit_outline(frame, pose)
        leniency = 1 - _SILHOUETTE_SHARE * outlined
        if match * nearness[best] < _SEEN * leniency:
            return None

        self.match, miss = match, peak - expected.centre
        rival = matches[np.abs(points - peak) > length / 2].max(initial=0)
        self.clutter += min(1.0, dt / 2) * (float(rival) - self.clutter)
        self._surprise += 0.3 * (abs(miss) / length - self._surprise)
        certainty = min(1.0, max(match, outlined))
        if abs(miss) > 2 * spread and certainty > _SURE:
            cloud.swerve(miss, dt)
        look = response.at(cloud.points) / matches[best] * certainty * inside
        colour = appearance.histogram.similarity(frame, expected, cloud.points)
        cloud.weigh(_MATCH_WEIGHT * look - _COLOUR_WEIGHT * (1 - colour))
        cloud.shift(pose.centre - peak)

        self._since_lesson += dt
        if inside > _WHOLE - 0.3 * outlined and match > _SURE * leniency:
            # A silhouette keeps the box on the vehicle, so it is safe to learn faster.
            self._learn(frame, pose, certainty**2 * (1 + 2 * outlined))
        return pose

    def resume(self, frame: Frame, found: Candidate, unseen: float) -> Pose:
        """Take up a vehicle that the search has found after so many seconds."""
        pose, (velocity, doubt) = found.sighting.pose, found.velocity()
        if doubt > 0.3 * pose.length * (1 + unseen):
            velocity, doubt = self._cloud.velocity, 0.3 * pose.length * min(unseen, 1.0)
        self._cloud.start(pose.centre, 0.05 * pose.length, velocity, doubt + 0.05 * pose.length)
        self.match, self._surprise = found.sighting.match, _CALM
        changed = self.match < _SURE and unseen > LOOK_LASTS
        if changed and frame.share_inside(pose.centre, pose.extent) > _WHOLE:
            # It was known more by its colours and motion: the old look is of little use.
            for _ in range(3):
                pose = self._appearance.fit_outline(frame, pose)[0]
            self._appearance.learn(frame, pose, 0.3, 0.8)
        return pose

    def _learn(self, frame: Frame, pose: Pose, pace: float) -> None:
        if self._since_lesson > _LESSON_EVERY * (1 if self.match > _FAMILIAR else 0.5):
            rate = pace * min(self._since_lesson, _LESSON_EVERY) / self._learning_time
            self._appearance.learn(frame, pose, min(0.5, rate), self.match)
            self._since_lesson = 0.0
