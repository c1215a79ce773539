"""Basalt's calibration.json."""

import re
from collections.abc import Sequence

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens, StereoRig, se3
from stereo_motion.io.calibration.document import (
    Calibration,
    Document,
    Images,
    IncompleteError,
    Note,
    Part,
    Tree,
    only,
)
from stereo_motion.io.calibration.values import (
    lens_of,
    named,
    number,
    numbers,
    section,
    size_of,
    unsupported,
)

NAME = "Basalt"

# camera_type: the model, and the names of its coefficients.
_MODELS = {
    "pinhole": ("pinhole", ""),
    "pinhole-radtan8": ("pinhole", "k1 k2 p1 p2 k3 k4 k5 k6"),
    "kb4": ("fisheye", "k1 k2 k3 k4"),
    "ucm": ("extended_unified", "alpha beta"),  # with beta 1: it is not written as Mei's is
    "eucm": ("extended_unified", "alpha beta"),
    "ds": ("double_sphere", "xi alpha"),
}
_LISTS = ("t_imu_cam", "intrinsics", "resolution")


def parts(document: Document) -> list[Part]:
    """The calibration, which its serializer puts under "value0"."""
    tree = document.tree.get("value0")
    return [Part(document.path, tree)] if isinstance(tree, dict) and "t_imu_cam" in tree else []


def calibration(parts: Sequence[Part], images: Images, note: Note) -> Calibration:
    """The first two cameras, or those that folders named cam2, cam3 and so on stand for."""
    tree = only(parts)[0].content
    if not all(isinstance(tree.get(name), list) for name in _LISTS):
        raise InputError("T_imu_cam, intrinsics and resolution must each list the cameras")
    cameras = [
        dict(zip(_LISTS, row, strict=True)) for row in zip(*map(tree.get, _LISTS), strict=False)
    ]
    if len(cameras) < 2:
        raise IncompleteError("it describes one camera only; calibrate the two together")
    pair = [0, 1]
    if len(cameras) > 2:
        found = [re.search(r"cam([0-9])", name.lower()) for name in images.names or ()]
        numbered = [int(match[1]) for match in found if match and int(match[1]) < len(cameras)]
        pair = numbered if len(set(numbered)) == 2 else pair
        note(f"of the calibration's {len(cameras)} cameras, cam{pair[0]} and cam{pair[1]} are used")
    left, right = (cameras[index] for index in pair)
    rig = StereoRig(_lens(left), _lens(right), se3.invert(_pose(right)) @ _pose(left))
    # Calibrated without an IMU, the first camera stands in for it.
    inertial = not np.allclose(_pose(cameras[0]), np.eye(4), atol=1e-6)
    delay = 1e-9 * number(tree, "cam_time_offset_ns", 0.0)  # added to an image's stamp
    return Calibration(rig, rig.left.size, _pose(left) if inertial else None, imu_delay=delay)


def _pose(camera: Tree) -> Array:
    values = named(section(camera, "t_imu_cam"), "px py pz qx qy qz qw")
    if not np.isclose(np.linalg.norm(values[3:]), 1, atol=0.01):
        raise InputError("a quaternion in T_imu_cam is not of unit length")
    return se3.rigid(se3.rotation_of_quaternion(values[3:]), values[:3])


def _lens(camera: Tree) -> Lens:
    lens = section(camera, "intrinsics")
    if (model := str(lens.get("camera_type")).lower()) not in _MODELS:
        raise unsupported(model, ", ".join(_MODELS))
    kind, coefficients = _MODELS[model]
    values = section(lens, "intrinsics") | ({"beta": "1"} if model == "ucm" else {})
    size = size_of(numbers(camera, "resolution", 2))
    return lens_of(size, named(values, "fx fy cx cy"), named(values, coefficients), kind)
