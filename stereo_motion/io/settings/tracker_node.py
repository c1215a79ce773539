"""`vehicle_tracker_node`'s own parameters. Free of ROS, so that ``--config`` reads its file."""

from dataclasses import dataclass

from stereo_motion.aerial.tracker import checked_box
from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.settings.stereo_nodes import StreamSettings
from stereo_motion.settings import Settings, setting


def parse_box(text: str) -> Array:
    """A box written as "x,y,w,h"."""
    try:
        values = [float(word) for word in text.strip("[]() ").replace(",", " ").split()]
    except ValueError:
        values = []
    if len(values) != 4:
        raise InputError(f"a box is X,Y,W,H in pixels, such as 310,220,40,24; not {text!r}")
    return checked_box(values, None)


@dataclass(frozen=True)
class TargetSettings(Settings):
    """Which vehicles to track, unless they come on the `target` topic."""

    box: str = setting(
        "", "Target in the next image, as x,y,w,h from its top left; several are joined by ;"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.boxes()

    def boxes(self) -> list[Array]:
        """The boxes that `box` names."""
        return [parse_box(text) for text in self.box.split(";") if text.strip()]


@dataclass(frozen=True)
class GroundSettings(Settings):
    """How pixels become metres, and how the UAV is steered."""

    ground_height: float = setting(
        0.0, "Height of the level ground in the frame of the UAV's pose", "m", (-1e4, 1e4)
    )
    background_from_odom: bool = setting(
        False, "Take the ground's motion in the image from the UAV's pose, not from the images"
    )
    follow_gain: float = setting(
        0.8, "Speed of follow_cmd for each metre that the UAV is from its place", "1/s", (0, 20)
    )
    follow_max_speed: float = setting(15.0, "Bound on follow_cmd", "m/s", (0, 200))
    follow_timeout: float = setting(
        1.0,
        "follow_cmd is zero once the last image is this old",
        "s",
        (0.1, 600),
    )
    follow_rate: float = setting(10.0, "Rate of follow_cmd and gimbal_cmd", "Hz", (1, 100))
    follow_mode: str = setting(
        "auto",
        "Keep the vehicle at the image's centre, or fly behind it and face it; auto flies behind "
        "it if a joint on /tf carries the camera",
        choices=("auto", "centre", "behind"),
    )
    follow_distance: float = setting(
        30.0, "How far behind the vehicle to fly, over the ground", "m", (0, 1000)
    )
    follow_max_acceleration: float = setting(
        4.0, "Bound on the change of follow_cmd, behind a vehicle", "m/s^2", (0.1, 100)
    )
    follow_max_yaw_rate: float = setting(
        1.0, "Bound on the turn to face the vehicle; 0 leaves it to the gimbal", "rad/s", (0, 10)
    )
    body_frame: str = setting(
        "base_link", "The UAV's own frame, which an upright pose on camera_pose describes"
    )


TRACKER_NODE = "vehicle_tracker_node"
TRACKER_NODE_SETTINGS = (TargetSettings, GroundSettings, StreamSettings)
