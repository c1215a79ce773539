"""VINS-Fusion's configuration, and the file for each lens that it names."""

import os
from collections.abc import Sequence
from pathlib import Path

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
    motion_of,
    named,
    number,
    section,
    size_of,
    unsupported,
)

NAME = "VINS-Fusion"

# model_type: the model, its names for fx, fy, cx and cy, and those of its coefficients.
_MODELS = {
    "pinhole": ("pinhole", "fx fy cx cy", "k1 k2 p1 p2"),
    "pinhole_full": ("pinhole", "fx fy cx cy", "k1 k2 p1 p2 k3 k4 k5 k6"),
    "kannala_brandt": ("fisheye", "mu mv u0 v0", "k2 k3 k4 k5"),
    "mei": ("unified", "gamma1 gamma2 u0 v0", "xi k1 k2 p1 p2"),
}
_GROUPS = ("projection_parameters", "distortion_parameters", "mirror_parameters")
_FIXED, _UNKNOWN = 0, 2  # of estimate_extrinsic; 1 is a first guess


def parts(document: Document) -> list[Part]:
    """The configuration, or one lens."""
    tree = document.tree
    ours = tree.keys() & {"cam0_calib", "projection_parameters"}
    return [Part(document.path, tree)] if ours else []


def calibration(parts: Sequence[Part], images: Images, note: Note) -> Calibration:
    """The rig. Each body_T_cam takes a camera's points to the body, which is the IMU if one is."""
    stereo = [
        part
        for part in parts
        if "cam1_calib" in part.content and number(part.content, "num_of_cam", 2) == 2
    ]
    if not stereo:
        raise IncompleteError(
            "it describes one camera only, or single lenses; give VINS-Fusion's stereo "
            "configuration, which has cam1_calib and body_T_cam1"
        )
    # The configurations with and without the IMU often lie together, and describe one rig.
    if len({_rig_text(part) for part in stereo}) == 1:
        stereo = [max(stereo, key=lambda part: number(part.content, "imu", 0))]
    path, tree = only(stereo)[0]
    left, right = (_lens(path, tree, f"cam{side}_calib") for side in (0, 1))
    poses = [motion_of(tree, f"body_t_cam{side}") for side in (0, 1)]
    rig = StereoRig(left, right, se3.invert(poses[1]) @ poses[0])
    inertial, estimated = named(tree, "imu estimate_extrinsic", default=0)
    if inertial and estimated != _FIXED:
        note(
            f"{path}: with estimate_extrinsic, VINS-Fusion takes body_T_cam0 and body_T_cam1 for "
            "guesses, but here they are used as they are; put in the ones that it found"
        )
    mount = poses[0] if inertial and estimated != _UNKNOWN else None
    # An image's stamp plus td is the IMU's.
    return Calibration(rig, left.size, mount, imu_delay=number(tree, "td", 0.0) if inertial else 0)


def _rig_text(part: Part) -> str:
    keys = ("cam0_calib", "cam1_calib", "body_t_cam0", "body_t_cam1")
    return repr([part.path.parent, *map(part.content.get, keys)])


def _lens(configuration: Path, tree: Tree, key: str) -> Lens:
    path = configuration.parent / str(tree.get(key, ""))
    if not os.path.isfile(path):
        raise InputError(f"its {key} is {path}, which is not there; copy it along")
    document = Document(path)
    lens = document.tree
    if document.fault:
        raise document.fault
    try:
        model = str(lens.get("model_type", "mei")).lower()  # as its camera factory assumes
        if model not in _MODELS:
            raise unsupported(model, "PINHOLE, KANNALA_BRANDT or MEI")
        kind, matrix, coefficients = _MODELS[model]
        values = {
            k: v for group in _GROUPS if group in lens for k, v in section(lens, group).items()
        }
        if model == "pinhole" and named(values, "k3 k4 k5 k6", default=0).any():
            raise InputError("PINHOLE has no k3 to k6; remove them, or write PINHOLE_FULL")
        size = size_of(named(lens, "image_width image_height"))
        return lens_of(size, named(values, matrix), named(values, coefficients), kind)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
