"""The parameters of the example `give_way_node`."""

from dataclasses import dataclass

from stereo_motion.settings import Settings, setting


@dataclass(frozen=True)
class DriveSettings(Settings):
    """The robot, and its way."""

    speed: float = setting(0.8, "Speed while the way is clear", "m/s", within=(0.01, 5))
    curvature: float = setting(0.167, "To the left; 0 drives straight", "1/m", within=(-10, 10))
    radius: float = setting(0.4, "Of a circle round the robot, with a margin", "m", (0.01, 5))
    give_way: bool = setting(True, "False ignores obstacles, to show what then happens")
