"""KITTI's calib.txt (odometry, tracking) and calib_cam_to_cam.txt (raw)."""

import re

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens, StereoCamera, StereoRig, se3
from stereo_motion.io.calibration.values import lens_of, numbers
from stereo_motion.io.formats.text import is_number, split_fields

Rows = dict[str, list[str]]

_CAMERA = re.compile(r"p[0-3]")
_LABELLED = re.compile(r"\"?([a-z]\w*)[\"\s]*[:=,;\s](.*)")
_MOST_UNLABELLED = 5  # rows: four cameras and a lidar
_SAME_WITHIN = 1e-3  # relative: of the two cameras' focal lengths and principal rows


def parse_kitti(text: str) -> Rows | None:
    """The rows by label, or None if there is no projection matrix among them."""
    rows: Rows = {}
    unlabelled = []
    for line in text.lower().split("\n"):
        match = _LABELLED.fullmatch(line.strip())
        fields = split_fields(match[2] if match else line)
        if match and fields and is_number(fields[0]):
            label = re.sub(r"^p_rect_0?", "p", match[1])
            if rows.setdefault(label, fields) != fields and _CAMERA.fullmatch(label):
                raise InputError(f"{match[1].upper()} is given twice, with different values")
        elif not match and len(fields) == 12 and all(map(is_number, fields)):
            unlabelled.append(fields)
    if any(_CAMERA.fullmatch(label) for label in rows):
        return rows
    # More rows than cameras and a lidar would be a file of poses.
    if not 0 < len(unlabelled) <= _MOST_UNLABELLED:
        return None
    return {f"p{i}": row for i, row in enumerate(unlabelled)}


def kitti_camera(
    rows: Rows, size: tuple[int, int], cameras: tuple[int, int] | None
) -> StereoCamera | StereoRig:
    """The rig for images of the raw size, and otherwise the rectified camera."""
    left, right = cameras or ((2, 3) if "p2" in rows and "p0" not in rows else (0, 1))
    if f"s_0{left}" in rows:
        raw, rectified = (tuple(numbers(rows, f"{s}_0{left}", 2)) for s in ("s", "s_rect"))
        if size == raw != rectified:
            motion = _camera_from_first(rows, right) @ se3.invert(_camera_from_first(rows, left))
            return StereoRig(_lens(rows, left, size), _lens(rows, right, size), motion)
        if size != rectified:
            raise InputError(
                f"it is for images of {raw[0]:g}x{raw[1]:g} (raw) or {rectified[0]:g}x"
                f"{rectified[1]:g} (rectified), but these are {size[0]}x{size[1]}"
            )
    first, second = (numbers(rows, f"p{camera}", 12).reshape(3, 4) for camera in (left, right))
    (fx, _, cx, shift), (_, fy, cy, _) = first[:2].tolist()
    if not np.allclose([fx, fy, cy], second[(0, 1, 1), (0, 1, 2)], rtol=_SAME_WITHIN):
        raise InputError(
            f"P{left} and P{right} differ in focal length or principal row, "
            "so they are not a rectified pair"
        )
    baseline = float(shift - second[0, 3]) / (fx or 1)
    return StereoCamera(fx, fy, cx, cy, baseline, float(second[0, 2]) - cx)


def _lens(rows: Rows, camera: int, size: tuple[int, int]) -> Lens:
    return lens_of(
        size, numbers(rows, f"k_0{camera}", 9), numbers(rows, f"d_0{camera}", 5), "radtan"
    )


def _camera_from_first(rows: Rows, camera: int) -> Array:
    return se3.rigid(
        numbers(rows, f"r_0{camera}", 9).reshape(3, 3), numbers(rows, f"t_0{camera}", 3)
    )
