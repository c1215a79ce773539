"""What passes between the feature tracker and the motion estimator."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from stereo_motion.arrays import Array, how_many
from stereo_motion.errors import InputError
from stereo_motion.kernels import twin_of
from stereo_motion.stereo import table
from stereo_motion.stereo.depth_map import NO_DEPTH_MAP

TWIST_FIELDS = ("vx", "vy", "vz", "wx", "wy", "wz")
PIXEL_FIELDS = ("u", "v", "disparity")
SPREAD_FIELDS = ("var_u", "var_v", "cov_uv", "var_disparity")
REVISION_FIELDS = ("revised_u", "revised_v", "revised_disparity")

FEATURE_DTYPE = np.dtype(
    [
        *((name, "<f4") for name in ("x", "y", "z")),  # m, in the left camera as given
        ("id", "<u4"),
        *((name, "<f4") for name in ("dx", "dy", "dz")),  # m, change since the last frame
        ("continuity", "<f4"),  # 0 on a point's first frame
        ("seen", "<u4"),  # 0 while hidden: the position is then a prediction
        *((name, "<f4") for name in PIXEL_FIELDS),  # px, rectified
        *((name, "<f4") for name in SPREAD_FIELDS),  # px^2
        ("contested", "<u4"),  # 1 if it may be a false match; heeded only where there are no images
        # px to add to its last sighting, for what has since been learnt about the rig
        *((name, "<f4") for name in REVISION_FIELDS),
        ("afresh", "<u4"),  # 1 if its older sightings are void, as a fault has just been found
        ("stamp_error", "<f4"),  # s to add to the time since the last frame, if a stamp is wrong
    ]
)

DROP = -1
GUIDANCE_DTYPE = np.dtype(
    [
        ("id", "<u4"),
        ("spacing", "<f4"),  # px between the features wanted around it: 0 for as usual, or DROP
        *((name, "<f4") for name in TWIST_FIELDS),
        ("static", "<u4"),
        # A row with a width is no point, but a region in which points are wanted. px.
        *((name, "<f4") for name in (*PIXEL_FIELDS, "width", "height")),
    ]
)
# Rows that were made without these are read as if they were 0.
OPTIONAL_FEATURE_FIELDS = ("contested", *REVISION_FIELDS, "afresh", "stamp_error")
OPTIONAL_GUIDANCE_FIELDS = ("static", *PIXEL_FIELDS, "width", "height")

# Fewer points than this cannot give a motion that tests could check.
FEWEST_POINTS = 6
# A blank spell up to this long is bridged by matching across it. After a longer one that would
# make the pose jump, which odometry must not.
LONGEST_BRIDGE_S = 0.5
LONGEST_INERTIAL_BRIDGE_S = 2.0  # an IMU keeps the jump to centimetres for this long
# Over a longer gap the motion models say nothing, so points are not paired across it.
LONGEST_STEP_S = 5.0
# Points at or beyond infinity are put at this disparity, where they still show rotation.
FARTHEST_DISPARITY = 0.25
NO_IMAGES = np.zeros((0, 0, 0), np.uint8)


@dataclass(frozen=True, eq=False)
class Features:
    """Every live feature of one frame, as rows of FEATURE_DTYPE.

    `depth_map` is optional. Without it, objects are only what their points show.
    So is `images`: the rectified left and right image at half size, as one array of uint8.
    Without them, nothing checks that the picture moves where the points do.
    `warnings` maps a code to a sentence with its cause and remedy.
    """

    stamp: float
    points: Array
    depth_map: Array = field(default_factory=NO_DEPTH_MAP.copy)
    warnings: Mapping[str, str] = field(default_factory=dict)
    images: Array = field(default_factory=NO_IMAGES.copy)


@dataclass(frozen=True, eq=False)
class Guidance:
    """Advice to the tracker, as rows of GUIDANCE_DTYPE.

    Each point's twist is that of its body as the rectified camera sees it, or NaN.
    If `inertial`, an IMU has measured the camera's part of it up to the frame that is to come.
    """

    stamp: float
    points: Array
    inertial: bool = False


@twin_of("columns")
def columns(points: Array, names: tuple[str, ...]) -> Array:
    """Float32 fields of a structured array, side by side."""
    values = np.empty((len(points), len(names)))
    with np.errstate(invalid="ignore"):  # a signalling NaN from the wire
        for column, name in enumerate(names):
            values[:, column] = points[name]
    return values


@twin_of("set_columns")
def set_columns(points: Array, names: tuple[str, ...], values: Array) -> None:
    """The reverse of `columns`."""
    for column, name in enumerate(names):
        points[name] = values[:, column]


def check_stamp(stamp: float, newest: float) -> float:
    """The stamp as a float, if it comes after the newest one."""
    if not math.isfinite(stamp):
        raise InputError(f"the stamp must be a finite number of seconds, not {stamp}")
    if stamp < newest + 1e-6:
        raise InputError(
            f"stamp {stamp:.6f} does not come after {newest:.6f}; give the frames in order"
        )
    return float(stamp)


def _completed(rows: Array, dtype: np.dtype, optional: tuple[str, ...], name: str) -> Array:
    """The rows as `dtype`, of which they may lack the `optional` fields."""
    if rows.dtype == dtype and rows.ndim == 1:
        return rows
    given = set(rows.dtype.names or ())
    if given | set(optional) != set(dtype.names or ()) or rows.ndim != 1:
        raise InputError(f"expected a flat array of {name}, not {rows.dtype}")
    whole = np.zeros(len(rows), dtype)
    for each in given:
        whole[each] = rows[each]
    return whole


def usable(points: Array) -> Array:
    """The rows of FEATURE_DTYPE that hold sane numbers; they may have come over a network."""
    points = _completed(points, FEATURE_DTYPE, OPTIONAL_FEATURE_FIELDS, "FEATURE_DTYPE")
    spreads = ("cov_uv", "var_u", "var_v", "var_disparity")
    values = columns(points, (*PIXEL_FIELDS, *spreads, *REVISION_FIELDS)).T
    sane = np.maximum.reduce(np.abs(values)) < 1e5
    values = np.where(sane, values[3:7], -1)
    sane = (np.minimum.reduce(values[1:]) >= 0) & (values[0] ** 2 <= values[1] * values[2])
    return points if how_many(sane) == len(points) else table.keep(points, sane)


def usable_images(images: Array) -> Array:
    """A copy of the `images` of `Features`, or an InputError."""
    if not isinstance(images, np.ndarray) or images.ndim != 3 or images.dtype != np.uint8:
        raise InputError("the features' images must be one 3-D array of uint8")
    return images.copy()


def usable_guidance(guidance: Guidance | None) -> Guidance:
    """The guidance with every field, or an empty one."""
    if guidance is None or not len(guidance.points):
        return Guidance(0.0, np.zeros(0, GUIDANCE_DTYPE))
    rows = _completed(guidance.points, GUIDANCE_DTYPE, OPTIONAL_GUIDANCE_FIELDS, "GUIDANCE_DTYPE")
    return Guidance(guidance.stamp, rows, guidance.inertial)
