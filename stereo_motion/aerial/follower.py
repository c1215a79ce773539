"""A vehicle in plain view: find it near its prediction, weigh the particles, and learn."""

from typing import NamedTuple

import numpy as np

from stereo_motion.aerial.appearance.model import Appearance
from stereo_motion.aerial.appearance.response import Response
from stereo_motion.aerial.cloud import Cloud
from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.aerial.search.candidate import APPEARANCE_LASTS

# Matches, where 1 is as good as usual. A clean silhouette makes up for a share of each.
_SEEN, _SURE, _FAMILIAR = 0.4, 0.6, 0.85
_SILHOUETTE_SHARE = 0.6
# Shares of the box in the image: to be followed; to be learned from; what a silhouette makes up.
_LEAST_INSIDE, _WHOLE, _SILHOUETTE_INSIDE = 0.4, 0.9, 0.3
_MATCH_WEIGHT, _COLOUR_WEIGHT = 6.0, 2.0  # log likelihoods; the second is k of equation 2.8
_FIRST_CLUTTER, _CLUTTER_MEMORY = 0.25, 2  # a match; seconds

_CALM = 0.12  # lengths: the mean innovation of a steady vehicle, at most
_INNOVATION_RATE = 0.3  # the newest frame's share of that mean
_ERRATIC_RATE = 10  # a second, for each length by which the mean exceeds _CALM
_SWERVE_SIGMAS = 2  # of the cloud: few particles lie beyond

_LEAST_GATE, _GATE_INNOVATIONS = 0.25, 3  # the gate's width: in lengths, and in mean innovations
_NEAR_GATE = 0.35  # lengths: a narrower gate is searched with the smaller window
_NEAR_CELLS, _FAR_CELLS = 32, 48
_PEAKS = 5  # of the response, that are compared
_FAR_PRIOR = 0.4  # the share of its match that a peak far outside the gate keeps

_LEARN_EVERY = 0.19  # seconds, and half that while the appearance is changing
_BRISK_TURN, _TURN_PACE = 0.3, 3.0  # radians a second, and the pace of learning that they add
_TURN_MEMORY, _UNDER_WAY = 0.4, 1.0  # seconds; lengths a second, below which a heading is vague
_MOST_RATE = 0.5  # the share of the appearance that one view may replace
_RESUMED_SIGMA = 0.05  # lengths, and lengths a second: the least spread of a restarted cloud
_COASTING_DRIFT = 0.3  # lengths a second: what a second unseen adds to the velocity's deviation
_RELEARN_RATE, _RELEARN_MATCH = 0.3, 0.8  # of the first view of a vehicle that returns changed


class _Peak(NamedTuple):
    """The maximum of a response that is taken for the vehicle."""

    response: Response
    point: complex
    height: float
    prior: float  # 1 at the prediction
    rival: float  # the height of the best peak that is not on the vehicle


class Follower:
    """Follows a vehicle from frame to frame, and notes how hard that is."""

    def __init__(self, appearance: Appearance, cloud: Cloud, learning_time: float) -> None:
        self._appearance, self._cloud, self._learning_time = appearance, cloud, learning_time
        self.match = 1.0
        """The last sighting's."""
        self.clutter = _FIRST_CLUTTER
        """The usual match of the best thing near the vehicle that is not the vehicle."""
        self._mean_innovation = _CALM
        self._since_learned = self._unseen_since_learned = self._turn_rate = 0.0

    @property
    def erratic(self) -> float:
        """The chance, a second, that the vehicle outruns the motion model, by its innovations."""
        return _ERRATIC_RATE * max(0.0, self._mean_innovation - _CALM)

    def follow(self, frame: Frame, expected: Pose, dt: float) -> Pose | None:
        """The vehicle's pose in this frame; None, with nothing learned, if it is not seen."""
        inside = float(frame.share_inside(expected.centre, expected.extent))
        if inside < _LEAST_INSIDE:
            return None
        peak = self._best_peak(frame, expected)
        if peak is None:
            return None
        match = peak.height / inside
        pose, outlined = self._fit_pose(frame, expected.at(peak.point), match)
        leniency = 1 - _SILHOUETTE_SHARE * outlined
        if match * peak.prior < _SEEN * leniency:
            return None

        self.match, certainty = match, min(1.0, max(match, outlined))
        self.clutter += min(1.0, dt / _CLUTTER_MEMORY) * (peak.rival - self.clutter)
        foreseen = self._cloud.velocity
        self._take_innovation(peak.point - expected.centre, expected.length, certainty, dt)
        self._weigh(frame, expected, peak, certainty, inside)
        self._cloud.shift(pose.centre - peak.point)
        self._take_turn(foreseen, expected.length, dt)

        self._since_learned += dt
        if inside > _WHOLE - _SILHOUETTE_INSIDE * outlined and match > _SURE * leniency:
            # A silhouette keeps the box on the vehicle, so it is safe to learn faster. In a turn
            # it is needed, for another side comes into view.
            turning = _TURN_PACE * min(1.0, abs(self._turn_rate) / _BRISK_TURN) ** 2
            self._learn(frame, pose, certainty**2 * (1 + 2 * outlined + turning))
        return pose

    def resume(
        self, frame: Frame, pose: Pose, match: float, motion: tuple[complex, float], unseen: float
    ) -> Pose:
        """Take up a vehicle that is found after so many seconds, with a velocity and its sigma."""
        velocity, sigma = motion
        drift, least = _COASTING_DRIFT * pose.length, _RESUMED_SIGMA * pose.length
        if sigma > drift * (1 + unseen):
            velocity, sigma = self._cloud.velocity, drift * min(unseen, 1.0)
        self._cloud.start(pose.centre, least, velocity, sigma + least)
        self.match, self._mean_innovation = match, _CALM
        self._unseen_since_learned += unseen  # glimpses between absences refresh nothing
        changed = self.match < _SURE and self._unseen_since_learned > APPEARANCE_LASTS
        if changed and frame.share_inside(pose.centre, pose.extent) > _WHOLE:
            # It was known more by its colours and motion: the old appearance is of little use.
            for _ in range(3):
                pose = self._appearance.fit_outline(frame, pose)[0]
            self._appearance.learn(frame, pose, _RELEARN_RATE, _RELEARN_MATCH)
            self._unseen_since_learned = 0.0
        return pose

    def _best_peak(self, frame: Frame, expected: Pose) -> _Peak | None:
        """The peak with the highest match times prior, a Gaussian gate about the prediction."""
        length = expected.length
        width = max(_LEAST_GATE, _GATE_INNOVATIONS * self._mean_innovation) * length
        gate = np.hypot(self._cloud.spread, width)
        cells = _NEAR_CELLS if gate < _NEAR_GATE * length else _FAR_CELLS
        response = self._appearance.respond(frame, expected, cells)
        points, matches = response.peaks(_PEAKS)
        if not len(points):
            return None
        nearness = np.exp(-((np.abs(points - expected.centre) / gate) ** 2) / 2)
        priors = _FAR_PRIOR + (1 - _FAR_PRIOR) * nearness
        best = (matches * priors).argmax()
        point = complex(points[best])
        rival = matches[np.abs(points - point) > length / 2].max(initial=0)
        return _Peak(response, point, float(matches[best]), priors[best], float(rival))

    def _fit_pose(self, frame: Frame, pose: Pose, match: float) -> tuple[Pose, float]:
        """The pose by the template and then the silhouette, and the trust in the silhouette."""
        if frame.share_inside(pose.centre, pose.extent) > _WHOLE:
            pose = self._appearance.align(frame, pose, match)
        return self._appearance.fit_outline(frame, pose, self._cloud.velocity)

    def _take_innovation(
        self, innovation: complex, length: float, certainty: float, dt: float
    ) -> None:
        size = abs(innovation)
        self._mean_innovation += _INNOVATION_RATE * (size / length - self._mean_innovation)
        if size > _SWERVE_SIGMAS * self._cloud.spread and certainty > _SURE:
            self._cloud.swerve(innovation, dt)

    def _take_turn(self, foreseen: complex, length: float, dt: float) -> None:
        velocity = self._cloud.velocity
        under_way = min(1.0, min(abs(velocity), abs(foreseen)) / (_UNDER_WAY * length)) ** 2
        rate = under_way * float(np.angle(velocity * foreseen.conjugate())) / dt
        self._turn_rate += min(1.0, dt / _TURN_MEMORY) * (rate - self._turn_rate)

    def _weigh(
        self, frame: Frame, expected: Pose, peak: _Peak, certainty: float, inside: float
    ) -> None:
        """By the response at each particle, as a share of the peak's, and by its colours (2.8)."""
        points = self._cloud.points
        match = peak.response.at(points) / peak.height * certainty * inside
        colour = self._appearance.histogram.similarity(frame, expected, points)
        self._cloud.weigh(_MATCH_WEIGHT * match - _COLOUR_WEIGHT * (1 - colour))

    def _learn(self, frame: Frame, pose: Pose, pace: float) -> None:
        if self._since_learned > _LEARN_EVERY * (1 if self.match > _FAMILIAR else 0.5):
            rate = pace * min(self._since_learned, _LEARN_EVERY) / self._learning_time
            self._appearance.learn(frame, pose, min(_MOST_RATE, rate), self.match)
            self._since_learned = self._unseen_since_learned = 0.0
