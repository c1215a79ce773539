"""What the ground says of where a vehicle goes: its road, and the existence map."""

import numpy as np

from stereo_motion.aerial.cloud import Cloud
from stereo_motion.aerial.config import VehicleTrackerConfig
from stereo_motion.aerial.ground.road import SLOWEST, Road
from stereo_motion.aerial.ground.terrain import Terrain
from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.arrays import Array

_SURVEY_EVERY = 0.39  # seconds
_CRUISING = 1.0  # lengths a second
_EXISTENCE_RATE = 3.0  # how many times a second the existence map counts


class Surroundings:
    """Surveys the ground a few times a second, and weighs an unseen vehicle's particles by it."""

    def __init__(
        self, frame: Frame, config: VehicleTrackerConfig, cloud: Cloud, rng: np.random.Generator
    ) -> None:
        self._config, self._cloud = config, cloud
        self.road = Road(rng)
        self._terrain = Terrain(frame)
        self._since_survey = 0.0

    def carry(self, ground: Array) -> None:
        """Move with the ground."""
        self.road.carry(ground)
        self._terrain.carry(ground)

    def lose_sight(self, length: float) -> None:
        """Settle which particles keep to the road. A slow vehicle is freer to leave its lane."""
        pace = min(1.0, abs(self._cloud.velocity) / length / _CRUISING)
        self._cloud.lose_sight(self.road.trust * pace**2)

    def survey(self, frame: Frame, pose: Pose, dt: float, unseen: bool) -> None:
        """Look at the road and the terrain, if that is due."""
        self._since_survey += dt
        if self._since_survey < _SURVEY_EVERY:
            return
        self._since_survey = 0.0
        centre, velocity, length = pose.centre, self._cloud.velocity, pose.length
        if self._config.use_road and not unseen:
            self.road.follow(frame, centre, velocity, length)
        elif (expected := self.road.extend(frame)) is not None:
            self._cloud.relay(self.road, expected)
        if self._config.use_existence_map:
            if not unseen and abs(velocity) > SLOWEST * length:
                self._terrain.learn_road(frame, centre - velocity / abs(velocity) * length, length)
            self._terrain.survey(frame, self.road.surface, length)

    def weigh(self, inside: Array, dt: float) -> None:
        """Weigh the particles; `inside` is the share of each one's box that lies in the image."""
        if self.road.trust:
            self._cloud.weigh_by_road(self.road, dt)
        if self._config.use_existence_map:
            # In view, what is classed as a building may be just what hides the vehicle.
            existence = self._terrain.existence(self._cloud.points)
            self._cloud.weigh_among(_EXISTENCE_RATE * dt * np.log(existence), 1 - inside)
