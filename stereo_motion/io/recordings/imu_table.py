"""The IMU of a folder or a video: a table beside the images."""

import re
from pathlib import Path

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.formats.listing import entries
from stereo_motion.io.formats.table import read_table, words_on_top
from stereo_motion.io.messages.imu import IMU_IGNORED
from stereo_motion.io.recordings.recording import Recording

_FILES = ("imu0.csv", "imu.csv", "imu0.txt", "imu.txt")
_FOLDERS = ("imu0", "imu")
_STAMPS = ("timestamp", "stamp", "time", "t")
_SPIN = re.compile(r"(w_rs_s|w|g|omega|gyro?|gyroscope|angular_velocity)[_.]?x")
_ACCELERATION = re.compile(r"(a_rs_s|a|alpha|acc|accel|accelerometer|linear_acceleration)[_.]?x")
# IMUs' rates span less than the factor between two units, so the pace tells the unit.
_PER_SECOND, _LONGEST_STEP = (1.0, 1e3, 1e6, 1e9), 0.11  # s


def add_imu_table(recording: Recording, folder: Path) -> None:
    """Give the recording the IMU that lies in `folder`, or say why that cannot be used."""
    if not (path := _find(folder)):
        return
    try:
        if recording.imu_from_left is None:
            raise InputError(
                f"the calibration does not say how the IMU of {path} is mounted; give one that "
                "does, such as Kalibr's with T_cam_imu or EuRoC's with imu0/sensor.yaml"
            )
        rows = read_imu_table(path)
    except InputError as error:
        recording.warn(IMU_IGNORED, f"the IMU is not used: {error}")
    else:
        recording.imu = lambda: map(np.ndarray.tolist, rows)


def _find(folder: Path) -> Path | None:
    content = entries(folder)
    inner = [content[name] for name in _FOLDERS if name in content and content[name].is_dir()]
    found = [*(entries(each).get("data.csv") for each in inner), *map(content.get, _FILES)]
    return next(filter(None, found), None)


def read_imu_table(path: Path) -> Array:
    """Rows of the stamp in seconds, the spin and the acceleration, in time order."""
    columns = _columns(path)
    rows = read_table(path, columns).numbers(*columns)
    rows = rows[np.isfinite(rows[:, 0])]
    steps = np.diff(np.unique(rows[:, 0]))
    if not len(steps):
        raise InputError(f"{path}: has no two samples with different stamps; record it again")
    step = np.median(steps)
    rows[:, 0] /= next((unit for unit in _PER_SECOND if step / unit <= _LONGEST_STEP), 1e9)
    return rows[np.argsort(rows[:, 0], kind="stable")]


def _columns(path: Path) -> list[str]:
    for words in words_on_top(path):
        stamp = [name for name in _STAMPS if name in words]
        triads = [list(filter(kind.fullmatch, words)) for kind in (_SPIN, _ACCELERATION)]
        if stamp and all(triads):
            return [stamp[0], *(names[0][:-1] + axis for names in triads for axis in "xyz")]
    raise InputError(
        f"{path}: has no header that names the stamp, the gyro and the accelerometer; "
        "put one on top, such as timestamp,wx,wy,wz,ax,ay,az"
    )
