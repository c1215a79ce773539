"""EuRoC's sensor.yaml files, one a camera, which share most of Kalibr's names."""

from collections.abc import Sequence

from stereo_motion.errors import InputError
from stereo_motion.geometry import StereoRig, se3
from stereo_motion.io.calibration import kalibr
from stereo_motion.io.calibration.document import (
    Calibration,
    Document,
    Images,
    Note,
    Part,
    left_and_right,
)
from stereo_motion.io.calibration.values import motion_of

NAME = "EuRoC"


def parts(document: Document) -> list[Part]:
    """One camera."""
    tree = document.tree
    return [Part(document.path, tree)] if {"intrinsics", "t_bs"} <= tree.keys() else []


def calibration(parts: Sequence[Part], images: Images, note: Note) -> Calibration:
    """The rig. Each sensor's T_BS takes its points to the body."""
    left, right = left_and_right(parts)
    poses = [motion_of(part.content, "t_bs") for part in (left, right)]
    lenses = [kalibr.lens(part.content, "distortion_coefficients") for part in (left, right)]
    rig = StereoRig(lenses[0], lenses[1], se3.invert(poses[1]) @ poses[0])
    try:
        imu = Document(left.path.absolute().parent.parent / "imu0/sensor.yaml").tree
        return Calibration(rig, rig.left.size, se3.invert(motion_of(imu, "t_bs")) @ poses[0])
    except InputError:  # nothing says that the body is an IMU
        return Calibration(rig, rig.left.size)
