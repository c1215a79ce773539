"""The settings of ORB-SLAM2, which ORB-SLAM3 also reads, and those of ORB-SLAM3 1.0."""

from collections.abc import Sequence

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens, StereoCamera, StereoRig, se3
from stereo_motion.geometry.rig import simplest, turned_apart
from stereo_motion.io.calibration.document import (
    Calibration,
    Document,
    Images,
    IncompleteError,
    Note,
    Part,
    Tree,
    only,
    wants_raw,
)
from stereo_motion.io.calibration.values import (
    ideal_camera,
    lens_of,
    motion_of,
    named,
    number,
    numbers,
    size_of,
    unsupported,
)

NAME = "ORB-SLAM"

_SAME_BASELINE = 0.01  # relative


def parts(document: Document) -> list[Part]:
    """The settings."""
    tree = document.tree
    ours = tree.keys() & {"camera.fx", "camera1.fx"} and "camera.setup" not in tree  # OpenVSLAM's
    return [Part(document.path, tree)] if ours else []


def calibration(parts: Sequence[Part], images: Images, note: Note) -> Calibration:
    """The camera, and the IMU's mount if the settings are inertial ones."""
    tree = only([part for part in parts if _is_stereo(part.content)] or parts[:1])[0].content
    if not _is_stereo(tree):
        raise IncompleteError(
            "it describes one camera only, or an RGB-D one, whose baseline is made up; give the "
            "settings for stereo, with Camera.bf, Stereo.b or Stereo.T_c1_c2"
        )
    size = size_of(named(tree, "width height", "camera.")) if "camera.width" in tree else None
    mount = next((motion_of(tree, key) for key in ("imu.t_b_c1", "tbc") if key in tree), None)
    first = "camera1." if "camera1.fx" in tree else "camera."
    model = str(tree.get("camera.type", "pinhole")).lower()
    if model not in ("pinhole", "rectified", "kannalabrandt8"):
        raise unsupported(model, "PinHole, Rectified or KannalaBrandt8")
    if model == "rectified":
        fx, fy, cx, cy = named(tree, "fx fy cx cy", first).tolist()
        return Calibration(StereoCamera(fx, fy, cx, cy, number(tree, "stereo.b")), size, mount)
    if first == "camera1." or model != "pinhole":
        left, right = (_lens(tree, p, model, size or images.size) for p in (first, "camera2."))
        left_from_right = motion_of(tree, "tlr" if "tlr" in tree else "stereo.t_c1_c2")
        return Calibration(StereoRig(left, right, se3.invert(left_from_right)), size, mount)
    camera = ideal_camera(tree, first, "bf")
    if "left.k" not in tree:
        return Calibration(camera, size, mount)
    turns = [numbers(tree, f"{side}.r", 9).reshape(3, 3) for side in ("left", "right")]
    if images.rectified:
        # Tbc is the raw camera's, as a calibrator gives it, and LEFT.R turns that camera.
        mount = None if mount is None else mount @ se3.rigid(turns[0].T, np.zeros(3))
        return Calibration(camera, size, mount)
    rig = _raw_rig(tree, turned_apart(turns[0], turns[1], camera.baseline), images)
    if isinstance(simplest(rig), StereoRig):
        wants_raw(images, note)
    return Calibration(rig, rig.left.size, mount)


def _is_stereo(tree: Tree) -> bool:
    joined = tree.keys() & {"camera.bf", "stereo.b", "stereo.t_c1_c2", "tlr"}
    depth = tree.keys() & {"depthmapfactor", "rgbd.depthmapfactor"}
    return bool(joined and (not depth or tree.keys() & {"left.k", "camera2.fx"}))


def _lens(tree: Tree, prefix: str, model: str, size: tuple[int, int]) -> Lens:
    matrix = named(tree, "fx fy cx cy", prefix)
    if model == "pinhole":
        return lens_of(size, matrix, named(tree, "k1 k2 p1 p2 k3", prefix, 0), model)
    return lens_of(size, matrix, named(tree, "k1 k2 k3 k4", prefix), "fisheye")


def _raw_rig(tree: Tree, motion: Array, images: Images) -> StereoRig:
    left, right = (
        lens_of(
            size_of(named(tree, "width height", side)),
            numbers(tree, side + "k", 9),
            numbers(tree, side + "d"),
            "pinhole",
        )
        for side in ("left.", "right.")
    )
    rig = StereoRig(left, right, motion)
    projection = numbers(tree, "right.p", 12)
    stated = abs(projection[3] / (projection[0] or 1))
    if stated and not images.baseline and abs(stated / rig.baseline - 1) > _SAME_BASELINE:
        raise InputError(
            f"Camera.bf puts the cameras {rig.baseline:.4g} m apart but RIGHT.P {stated:.4g} m; "
            "correct one of them, or pass --baseline METRES"
        )
    return rig
