"""Something that may be the unseen vehicle, and the odds that it is."""

from dataclasses import dataclass

import numpy as np

from stereo_motion.aerial.cloud import Cloud
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.arrays import Array

APPEARANCE_LASTS = 1.5
"""Seconds for which an unseen vehicle is expected to keep its appearance."""
_MEMORY = 1.0  # seconds of a candidate's path that give its velocity
_PLACE_ERROR = 0.12  # lengths
# Sightings of one thing are far from independent, so their evidence fades and is bounded.
_FADING = 0.75
_MATCHES, _MOST_EVIDENCE = (0.6, 0.9), (5.5, 9.0)  # log odds, at those matches
_SIGHTINGS_A_SECOND = 10  # more than these bring no more evidence
_WHOLE = 0.97  # the share of its box in the image from which a sighting's place gives a velocity
_BETTER_FIT = 0.3  # a rise in the match that no noise gives

# A cue's log odds are gain * (cue - neutral): at its neutral value it says nothing.
MATCH_GAIN, _NEUTRAL_MATCH, _MOST_NEUTRAL_MATCH = 9, 0.3, 0.6  # clutter raises the neutral match
_NEUTRAL_COLOUR, _NEUTRAL_MOVING = 0.5, 0.4  # with a gain of 1
_HISTOGRAM_GAIN, _NEUTRAL_HISTOGRAM = 12, 0.65  # counts only against
_WEAK_MATCH_GAIN, _NEUTRAL_WEAK_MATCH = 2, 0.2  # of a mover; counts only in favour
_MOVER_GAIN, _MOVER_COST, _MOST_BY_MOTION = 3.2, 1.5, 1.7  # log odds
_MOVING_A_COLOUR = 1.7  # motion counts up to this many times the colour cue

_PLACE_LENGTHS, _PLACE_SPREADS = 0.4, 0.3  # the kernel on place: lengths, plus cloud spreads
_LEEWAY_LENGTHS, _LEEWAY_SPEEDS = 0.15, 0.25  # on velocity: lengths a second, plus cloud speeds
_KNOWN_LENGTHS, _KNOWN_SPEEDS = 0.45, 0.5  # likewise: a tolerance below this tells the direction
_UNMISTAKABLE_MATCH, _UNMISTAKABLE_MOVER = 0.65, 0.85  # a match; the histogram and motion cues
_PREDICTED_ODDS, _ASTRAY_ODDS, _LEAST_ODDS = 6, 0.3, 1e-4  # on the cloud; off it; whatever else
_SEEMS_PARKED = 1.0  # twice a log likelihood ratio
_WATCHED = 0.65  # seconds: in less, a parked twin's velocity is too vague to refuse it
_PARKED_COST, _ONCOMING_COST = 3, 4  # log odds, at most


def resemblance(match: float, histogram: float) -> float:
    """The match, less what wrong colours take from its evidence."""
    wrong_colours = _HISTOGRAM_GAIN * min(0.0, histogram - _NEUTRAL_HISTOGRAM)
    return min(match, 1.0) + wrong_colours / MATCH_GAIN


@dataclass(frozen=True)
class Sighting:
    """A pose, and what speaks for it. Each cue is near 1 on the vehicle and near 0 on ground."""

    pose: Pose
    match: float
    """The correlation filter's response."""
    histogram: float
    """How like the vehicle's its colour histogram is (Bhattacharyya)."""
    colour: float
    """How much it stands out from the ground in the vehicle's colours."""
    moving: float
    """How much it stands out from the ground as that was a moment ago."""
    inside: float
    """The share of it that lies in the image."""

    def evidence(self, driving: float, unseen: float, clutter: float) -> float:
        """The log likelihood ratio of the vehicle against anything else.

        One that returns at another angle or size matches badly, but if it was `driving` (0 to 1)
        it still moves and has its colours. Neither of those is enough without the other.
        """
        match, colour, moving = np.minimum([self.match, self.colour, self.moving], 1.0)
        neutral = min(_MOST_NEUTRAL_MATCH, _NEUTRAL_MATCH + clutter / 2)
        by_appearance = MATCH_GAIN * (match - neutral) + (colour - _NEUTRAL_COLOUR)
        by_appearance += driving * (moving - _NEUTRAL_MOVING)
        by_motion = _MOVER_GAIN * driving * min(moving, _MOVING_A_COLOUR * colour) - _MOVER_COST
        by_motion += _WEAK_MATCH_GAIN * max(0.0, match - _NEUTRAL_WEAK_MATCH)
        by_motion = min(by_motion, _MOST_BY_MOTION * min(1.0, unseen / APPEARANCE_LASTS))
        wrong_colours = _HISTOGRAM_GAIN * min(0.0, self.histogram - _NEUTRAL_HISTOGRAM)
        return float(max(by_appearance, by_motion) + wrong_colours)


@dataclass(eq=False)
class Candidate:
    """The latest sighting of one thing, and its path over the ground with each point's age."""

    sighting: Sighting
    points: Array
    ages: Array
    evidence: float
    """The log odds from its appearance."""

    @property
    def resemblance(self) -> float:
        """That of its latest sighting."""
        return resemblance(self.sighting.match, self.sighting.histogram)

    def add(self, sighting: Sighting, evidence: float, dt: float) -> None:
        """Take the next sighting."""
        # The rim of the image pulls a vehicle's middle inwards, which would pass for motion.
        recent = (self.ages <= max(_MEMORY, self.ages[-1])) & (self.sighting.inside > _WHOLE)
        # So would the step from a poor fit, on a part of it or at a wrong angle, to a good one.
        recent &= min(sighting.match, 1.0) - self.sighting.match < _BETTER_FIT
        self.points = np.r_[self.points[recent], sighting.pose.centre]
        self.ages, self.sighting = np.r_[self.ages[recent], 0], sighting
        weight = min(1.0, _SIGHTINGS_A_SECOND * dt)
        most = float(np.interp(sighting.match, _MATCHES, _MOST_EVIDENCE))
        self.evidence = min(_FADING**weight * self.evidence + weight * evidence, most)

    def velocity(self) -> tuple[complex, float]:
        """The velocity over the ground, and its standard deviation; infinite at first.

        The least-squares line through places p at times t about their mean:
        v = sum(t p) / sum(t^2), with deviation (error of a place) / sqrt(sum(t^2)).
        """
        times = self.ages.mean() - self.ages
        spread = times @ times
        if not spread:
            return 0j, np.inf
        velocity = times @ self.points / spread
        scatter = np.std(self.points - velocity * times)
        error = max(_PLACE_ERROR * self.sighting.pose.length, scatter)
        return complex(velocity), float(error / spread**0.5)

    def expected(self, usual: complex) -> Pose:
        """Where it should be by now. One that was seen only once has the `usual` velocity."""
        velocity = self.velocity()[0] if len(self.ages) > 1 else usual
        return self.sighting.pose.at(self.points[-1] + velocity * self.ages[-1])

    def motion_odds(self, cloud: Cloud, astray: float) -> float:
        """The log odds that the vehicle is at this place with this velocity.

        This is what tells it from its twin in the other lane. The particles are `astray`, and
        say nothing, with that probability; then only an unmistakable sighting will do.
        """
        sighting, velocity = self.sighting, self.velocity()[0]
        tolerance = self._velocity_tolerance(cloud)
        plausible = self.plausibility(cloud)
        mover = min(sighting.histogram, sighting.moving)
        unmistakable = sighting.match > _UNMISTAKABLE_MATCH or mover > _UNMISTAKABLE_MOVER
        # Turning round takes longer than straying, and oncoming traffic is common.
        along = (velocity * cloud.velocity.conjugate()).real
        oncoming = np.clip(-along / (tolerance * max(abs(cloud.velocity), tolerance)), 0, 1)
        # Most look-alikes are part of the ground, so having stopped needs better proof too.
        parked = np.clip(self._stopped(cloud), 0, _PARKED_COST) * (abs(velocity) < tolerance)
        odds = _PREDICTED_ODDS * plausible + _ASTRAY_ODDS * astray * unmistakable + _LEAST_ODDS
        return float(np.log(odds) - max(parked, _ONCOMING_COST * (oncoming * (1 - astray))))

    def kernel(self, cloud: Cloud) -> float:
        """How far its place may be from a particle's that is right."""
        return _PLACE_LENGTHS * self.sighting.pose.length + _PLACE_SPREADS * cloud.spread

    def plausibility(self, cloud: Cloud, shift: complex = 0j) -> float:
        """The weight of the particles near its place, moved by `shift`, and its velocity."""
        place, velocity = self.sighting.pose.centre + shift, self.velocity()[0]
        return cloud.plausibility(
            place, velocity, self.kernel(cloud), self._velocity_tolerance(cloud)
        )

    def has_velocity(self, cloud: Cloud) -> bool:
        """Whether it has been followed long enough to tell which way it goes, or that it stands."""
        if self._stopped(cloud) > _SEEMS_PARKED and self.ages.max() < _WATCHED:
            return False
        enough = _KNOWN_SPEEDS * abs(cloud.velocity) + _KNOWN_LENGTHS * self.sighting.pose.length
        return self._velocity_tolerance(cloud) < enough

    def goes_along(self, cloud: Cloud) -> bool:
        """Whether it has been seen to move, more as the particles do than as a parked car."""
        return len(self.ages) > 1 and self._stopped(cloud) < _SEEMS_PARKED

    def _stopped(self, cloud: Cloud) -> float:
        """Twice the log likelihood ratio of standing against the particles' velocity."""
        velocity, tolerance = self.velocity()[0], self._velocity_tolerance(cloud)
        return (abs(velocity - cloud.velocity) ** 2 - abs(velocity) ** 2) / tolerance**2

    def _velocity_tolerance(self, cloud: Cloud) -> float:
        """How far its velocity may differ from a particle's that is right."""
        leeway = _LEEWAY_LENGTHS * self.sighting.pose.length + _LEEWAY_SPEEDS * abs(cloud.velocity)
        return float(np.hypot(self.velocity()[1], leeway))
