"""The stereo nodes' own parameters. Free of ROS, so that ``--config`` reads the same file."""

from dataclasses import dataclass

from stereo_motion.errors import InputError
from stereo_motion.mapping import MapConfig
from stereo_motion.settings import Settings, setting


@dataclass(frozen=True)
class CameraSettings(Settings):
    """How image topics become calibrated pairs."""

    images: str = setting(
        "auto",
        "Whether the images are rectified already; auto says yes if the left topic's name has "
        "the word rect or rectified",
        choices=("auto", "raw", "rectified"),
    )
    baseline: float = setting(
        0.0,
        "Distance between the cameras; 0 takes it from CameraInfo, or else from /tf_static",
        "m",
        within=(0, 100),
    )
    pair_tolerance: float = setting(
        0.01,
        "Largest difference between the stamps of a pair; never over 0.4 of the frame period",
        "s",
        within=(0, 0.5),
    )
    side_by_side: bool = setting(
        False, "Each image on the left topic holds both cameras, as USB stereo cameras give them"
    )
    calibration_files: str = setting(
        "", "Calibration files of any known format, comma-separated, in place of CameraInfo"
    )
    mask: str = setting("", "Image file that is black where the left image is to be ignored")
    depth_scale: float = setting(
        0.0,
        "Units of a depth image in a metre; 0 takes integers for millimetres, floats for metres, "
        "and a folder's files for TUM's 5000",
        within=(0, 1e6),
    )
    max_depth: float = setting(
        0.0, "Depth from this distance on is no measurement; 0 for no limit", "m", (0, 1000)
    )
    depth_from: str = setting(
        "auto",
        "The right image, or a depth image; auto takes the depth image where there is no pair",
        choices=("auto", "stereo", "depth"),
    )


@dataclass(frozen=True)
class FrameSettings(Settings):
    """The frames that results are published in, and what the robot needs of them."""

    odom_frame: str = setting("odom", "Fixed frame of the odometry and the objects")
    base_frame: str = setting(
        "",
        "Robot frame that the odometry describes, joined to the camera on /tf_static; "
        "empty for the left camera itself, x forward",
    )
    publish_tf: bool = setting(
        True, "Publish the odometry on /tf as well, to the root of base_frame's static tree"
    )
    planar: bool = setting(
        False, "For a wheeled robot: hold it level and at height 0, and estimate x, y and yaw"
    )
    obstacle_horizon: float = setting(
        3.0, "How far ahead obstacles covers each body's way; 0 for the bodies alone", "s", (0, 10)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.odom_frame in ("", self.base_frame):
            raise InputError("setting 'odom_frame' must name a frame, and not the base_frame")


@dataclass(frozen=True)
class StreamSettings(Settings):
    """What a node does with frames that come too fast, or after a pause."""

    queue_size: int = setting(
        1, "Frames that may wait for the estimator; the newest are kept", within=(1, 1000)
    )
    max_gap: float = setting(
        5.0,
        "After a longer pause between stamps, tracking starts anew from the last pose",
        "s",
        within=(0.1, 3600),
    )


@dataclass(frozen=True)
class ImuSettings(Settings):
    """Whether a node fuses an IMU. `stereo-motion run` does wherever it finds one."""

    use_imu: bool = setting(
        False, "Fuse the topic imu, and keep odom's z up. The command line has --no-imu instead"
    )


@dataclass(frozen=True)
class SnapshotSettings(Settings):
    """How often `stereo_motion_node` publishes for mappers."""

    snapshot_rate: float = setting(
        0.0, "Most frames a second on mask/ and static/; 0 for every one", "Hz", (0, 1000)
    )


@dataclass(frozen=True)
class MapNodeSettings(Settings):
    """`map_node`'s own."""

    localize: str = setting("", "Folder of a saved map to find the robot in; empty for a new map")
    extend: bool = setting(False, "Add to that map, where the robot goes beyond it")
    save_folder: str = setting("", "Where ~/save makes each map's folder; empty for ~/.ros/maps")
    map_frame: str = setting("map", "Frame of the map and its grid")
    transform_tolerance: float = setting(
        0.3, "By how much map -> odom is dated ahead, so that lookups need not wait", "s", (0, 10)
    )


@dataclass(frozen=True)
class PlayerSettings(Settings):
    """What `player_node` plays, and how."""

    input: str = setting("", "Folder, video or bag to play")
    calibration: str = setting("", "Calibration files, comma-separated, if the input has none")
    mono: bool = setting(False, "Play one camera in colour, for the vehicle tracker")
    topic: str = setting("", "With mono, the image topic of a bag that has several")
    speed: float = setting(1.0, "Playing speed; 1 is real time", within=(0.001, 1000))
    rate: float = setting(
        0.0, "Frame rate of an input without stamps; 0 for its own, or 10", "Hz", within=(0, 1000)
    )
    loop: bool = setting(False, "Start again at the end")
    wait_for_subscriber: bool = setting(True, "Hold the first frame until the images are wanted")
    depth_scale: float = setting(
        0.0, "Units of the input's depth images in a metre; 0 for the usual", within=(0, 1e6)
    )


STEREO_NODES = ("stereo_motion_node", "feature_node", "motion_node", "map_node")
STEREO_NODE_SETTINGS = (
    *(CameraSettings, FrameSettings, StreamSettings, ImuSettings),
    *(SnapshotSettings, MapNodeSettings, MapConfig),
)
