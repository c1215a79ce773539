"""The errors that were learnt, as figures and as a calibration. Timing has no place in one."""

import math
from dataclasses import replace

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import Lens, StereoCamera, StereoRig, se3
from stereo_motion.geometry.rectify import Rectifier
from stereo_motion.stereo.rig.model import DELAY, DROP, READOUT, SHIFT, TURN, ZOOM


def learnt_camera(
    given: StereoCamera | StereoRig, size: tuple[int, int], errors: Array, offset: float
) -> StereoCamera | StereoRig:
    """The camera as it is. `offset` is what it adds to the disparities beyond `errors`, in px."""
    rectifier = Rectifier(given)
    camera = rectifier.camera
    shift = float(errors[SHIFT] - offset / camera.fx)
    if isinstance(given, StereoCamera):
        if not errors[TURN].any():
            return replace(given, cx_offset=given.cx_offset + shift * given.fx)
        lens = Lens(size, given.fx, given.fy, given.cx, given.cy)
        beside = se3.rigid(np.eye(3), np.array([-given.baseline, 0, 0]))
        given = StereoRig(lens, replace(lens, cx=given.cx + given.cx_offset), beside)
    right, zoom = given.right, float(1 + errors[ZOOM])
    cx, cy = right.cx + shift * right.fx, right.cy + float(errors[DROP]) * right.fy
    right = replace(right, fx=zoom * right.fx, fy=zoom * right.fy, cx=cx, cy=cy)
    right_from_rectified = given.right_from_left[:3, :3] @ rectifier.rotation.T
    turn = se3.rotation_matrix(right_from_rectified @ errors[TURN])
    return StereoRig(given.left, right, se3.rigid(turn, np.zeros(3)) @ given.right_from_left)


def health(errors: Array, camera: StereoCamera) -> dict[str, float]:
    """The errors for diagnostics, by name."""
    pitch, yaw, roll = map(math.degrees, errors[TURN])
    values = {
        "pitch_deg": pitch,
        "yaw_deg": yaw,
        "roll_deg": roll,
        "zoom_percent": 100 * errors[ZOOM],
        "shift_px": camera.fx * errors[SHIFT],
        "drop_px": camera.fy * errors[DROP],
        "delay_ms": 1e3 * errors[DELAY],
        "readout_ms": 1e3 * errors[READOUT],
    }
    return {f"rig_{name}": float(value) or 0.0 for name, value in values.items()}  # no -0.0
