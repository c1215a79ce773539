"""The IMU of a folder or a video: a table beside the images."""

import re
from pathlib import Path

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.formats.listing import entries
from stereo_motion.io.formats.table import headers_on_top, read_table
from stereo_motion.io.messages.imu import IMU_IGNORED
from stereo_motion.io.recordings.recording import Recording

_FILES = ("imu0.csv", "imu.csv", "imu0.txt", "imu.txt")
_FOLDERS = ("imu0", "imu")
_PX4_FILE = "sensor_combined_0.csv"  # ulog2csv puts the log's name in front
# `rostopic echo -p` has the driver's stamp, which may be left at 0, and the time of arrival.
_CLOCKS = (["field.header.stamp", "time"], ["timestamp"], ["stamp"], ["time"], ["t"])
_SPIN = "w_rs_s|w|g|omega|gyro?|gyroscope|angular_velocity|gyro_rad"
_ACCELERATION = "a_rs_s|a|alpha|acc|accel|accelerometer|linear_acceleration|accelerometer_m_s2"
_AXES = {"x": ("x", "y", "z"), "[0]": ("[0]", "[1]", "[2]")}
_TRIADS = [
    re.compile(rf"((?:field\.)?(?:{names})[_.]?)(x|\[0\])") for names in (_SPIN, _ACCELERATION)
]
_DEGREES = re.compile(r"deg|°|dps")
_GRAVITIES = {"g": 9.80665, "mg": 9.80665e-3}  # m/s²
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
    found += [path for name, path in content.items() if name.endswith(_PX4_FILE)]
    return next(filter(None, found), None)


def read_imu_table(path: Path) -> Array:
    """Rows of the stamp, the spin and the acceleration in SI units, in time order."""
    clocks, sensors = _columns(path)
    table = read_table(path, [*clocks, *sensors])
    for clock in clocks:
        rows = table.numbers(clock, *sensors) * [1, *(_to_si(table.units[n]) for n in sensors)]
        rows = rows[np.isfinite(rows[:, 0])]
        if len(steps := np.diff(np.unique(rows[:, 0]))):
            break
    else:
        raise InputError(f"{path}: has no two samples with different stamps; record it again")
    step = np.median(steps)
    rows[:, 0] /= next((unit for unit in _PER_SECOND if step / unit <= _LONGEST_STEP), 1e9)
    return rows[np.argsort(rows[:, 0], kind="stable")]


def _to_si(unit: str) -> float:
    return np.pi / 180 if _DEGREES.match(unit) else _GRAVITIES.get(unit, 1.0)


def _columns(path: Path) -> tuple[list[str], list[str]]:
    """The columns that may hold the stamp, best first, and the six of the sensors."""
    for names in headers_on_top(path):
        clocks = next((each for each in _CLOCKS if set(each) <= set(names)), None)
        triads = [next(filter(None, map(kind.fullmatch, names)), None) for kind in _TRIADS]
        sensors = [match[1] + axis for match in triads if match for axis in _AXES[match[2]]]
        if clocks and all(triads):
            return clocks, sensors
    raise InputError(
        f"{path}: has no header that names the stamp, the gyro and the accelerometer; "
        "put one on top, such as timestamp,wx,wy,wz,ax,ay,az"
    )
