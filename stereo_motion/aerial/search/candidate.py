"""Something that may be the unseen vehicle, and the odds that it is."""

from dataclasses import dataclass

import numpy as np

from stereo_motion.aerial.cloud import Cloud
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.arrays import Array

LOOK_LASTS = 1.5
"""Seconds for which an unseen vehicle is expected to keep its look."""
_MEMORY = 1.0  # seconds of a candidate's path that give its velocity
_PLACE_ERROR = 0.12  # lengths
# Sightings of one thing are far from independent, so their evidence fades and is bounded.
_FADING = 0.75
_MATCHES, _MOST_EVIDENCE = (0.6, 0.9), (5.5, 9.0)


@dataclass(frozen=True)
class Sighting:
    """A pose, and what speaks for it. Each cue is near 1 on the vehicle and near 0 on ground."""

    pose: Pose
    match: float
    """The correlation filter's response."""
    paint: float
    """How like the vehicle's its colour histogram is."""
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
        neutral = min(0.6, 0.3 + clutter / 2)
        by_look = 9 * (match - neutral) + (colour - 0.5) + driving * (moving - 0.4)
        by_motion = 3.2 * driving * min(moving, 1.7 * colour) - 1.5 + 2 * max(0.0, match - 0.2)
        by_motion = min(by_motion, 1.7 * min(1.0, unseen / LOOK_LASTS))
        return float(max(by_look, by_motion) + 12 * min(0.0, self.paint - 0.65))


@dataclass(eq=False)
class Candidate:
    """The latest sighting of one thing, and its path over the ground with each point's age."""

    sighting: Sighting
    points: Array
    ages: Array
    evidence: float
    """The log odds from its look."""

    def add(self, sighting: Sighting, evidence: float, dt: float) -> None:
        """Take the next sighting."""
        # The rim of the image pulls a vehicle's middle inwards, which would pass for motion.
        recent = (self.ages <= max(_MEMORY, self.ages[-1])) & (self.sighting.inside > 0.97)
        self.points = np.r_[self.points[recent], sighting.pose.centre]
        self.ages, self.sighting = np.r_[self.ages[recent], 0], sighting
        weight = min(1.0, 10 * dt)
        most = float(np.interp(sighting.match, _MATCHES, _MOST_EVIDENCE))
        self.evidence = min(_FADING**weight * self.evidence + weight * evidence, most)

    def velocity(self) -> tuple[complex, float]:
        """The velocity over the ground, and its standard deviation; infinite at first."""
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
        sighting, velocity, doubt = self.sighting, self.velocity()[0], self._doubt(cloud)
        blur = 0.4 * sighting.pose.length + 0.3 * float(np.hypot(*cloud.sigma))
        plausible = cloud.plausibility(sighting.pose.centre, velocity, blur, doubt)
        unmistakable = sighting.match > 0.65 or min(sighting.paint, sighting.moving) > 0.85
        # Turning round takes longer than straying, and oncoming traffic is common.
        along = (velocity * cloud.velocity.conjugate()).real
        oncoming = np.clip(-along / (doubt * max(abs(cloud.velocity), doubt)), 0, 1) * (1 - astray)
        # Most look-alikes are part of the ground, so having stopped needs better proof too.
        stopped = (abs(velocity - cloud.velocity) ** 2 - abs(velocity) ** 2) / doubt**2
        parked = np.clip(stopped, 0, 3) * (abs(velocity) < doubt)
        odds = 6 * plausible + 0.3 * astray * unmistakable + 1e-4
        return float(np.log(odds) - max(parked, 4 * oncoming))

    def has_velocity(self, cloud: Cloud) -> bool:
        """Whether it has been followed long enough to tell which way it goes."""
        return self._doubt(cloud) < 0.5 * abs(cloud.velocity) + 0.45 * self.sighting.pose.length

    def _doubt(self, cloud: Cloud) -> float:
        """How far its velocity may differ from a particle's that is right."""
        leeway = 0.15 * self.sighting.pose.length + 0.25 * abs(cloud.velocity)
        return float(np.hypot(self.velocity()[1], leeway))
