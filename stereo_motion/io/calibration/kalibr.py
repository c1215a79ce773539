"""Kalibr's camera chains, and EuRoC's sensor.yaml files, which share most of their names."""

from collections.abc import Sequence
from typing import Any

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens, StereoRig, se3
from stereo_motion.io.calibration.values import lens_of, numbers, size_of

Tree = dict[str, Any]


def kalibr_rig(chain: Tree) -> StereoRig:
    """cam0 and cam1 of a chain. Their extrinsics may be direct, or through the IMU."""
    left, right = chain.get("cam0"), chain.get("cam1")
    if not (isinstance(left, dict) and isinstance(right, dict)):
        raise InputError("it describes one camera only; a stereo chain has cam0 and cam1")
    if "t_cn_cnm1" in right:
        motion = _motion(right, "t_cn_cnm1")
    elif "t_cam_imu" in right:
        motion = _motion(right, "t_cam_imu") @ se3.invert(_motion(left, "t_cam_imu"))
    elif "t_imu_cam" in right:
        motion = se3.invert(_motion(right, "t_imu_cam")) @ _motion(left, "t_imu_cam")
    else:
        raise InputError("cam1 has neither T_cn_cnm1 nor T_cam_imu, so the baseline is unknown")
    return StereoRig(_lens(left, "distortion_coeffs"), _lens(right, "distortion_coeffs"), motion)


def euroc_rig(sensors: Sequence[Tree]) -> StereoRig:
    """The left and the right camera's sensor.yaml."""
    left, right = sensors
    motion = se3.invert(_motion(right, "t_bs")) @ _motion(left, "t_bs")
    lenses = [_lens(sensor, "distortion_coefficients") for sensor in sensors]
    return StereoRig(lenses[0], lenses[1], motion)


def _motion(camera: Tree, name: str) -> Array:
    rows = numbers(camera, name, 12, 16).reshape(-1, 4)
    if rows[3:, :3].any():
        raise InputError(f"'{name}' must end in 0 0 0 1; is it transposed?")
    return se3.rigid(rows[:3, :3], rows[:3, 3])


def _lens(camera: Tree, coefficients: str) -> Lens:
    if (model := str(camera.get("camera_model", "pinhole")).lower()) != "pinhole":
        raise InputError(
            f"the camera model '{model[:40]}' is not supported; "
            "calibrate with pinhole-radtan or pinhole-equi"
        )
    if "distortion_model" not in camera:
        raise InputError("'distortion_model' is missing; add radtan or equidistant")
    return lens_of(
        size_of(numbers(camera, "resolution", 2)),
        numbers(camera, "intrinsics", 4),
        numbers(camera, coefficients),
        camera["distortion_model"],
    )
