"""The map's settings."""

from dataclasses import dataclass

from stereo_motion.errors import InputError
from stereo_motion.settings import Settings, setting


@dataclass(frozen=True)
class MapConfig(Settings):
    """Settings of `Mapper`. All are about the occupancy grid."""

    grid_resolution: float = setting(0.05, "Side of a cell of the grid", "m", (0.01, 2))
    grid_range: float = setting(
        5.0, "How far from the camera depth is good enough for the grid", "m", (0.5, 50)
    )
    min_obstacle_height: float = setting(0.15, "Anything lower is floor", "m", (0.02, 2))
    max_obstacle_height: float = setting(
        1.8, "The robot passes under anything higher", "m", (0.1, 20)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_obstacle_height <= self.min_obstacle_height:
            raise InputError("setting 'max_obstacle_height' must be over min_obstacle_height")
