"""KITTI's calib.txt (odometry, tracking) and calib_cam_to_cam.txt (raw)."""

import re
from collections.abc import Sequence

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens, StereoRig, se3
from stereo_motion.io.calibration.document import Calibration, Document, Images, Note, Part, only
from stereo_motion.io.calibration.values import lens_of, numbers, rectified_camera
from stereo_motion.io.formats.text import is_number, split_fields

NAME = "KITTI"

Rows = dict[str, list[str]]

_CAMERA = re.compile(r"p[0-3]")
_LABELLED = re.compile(r"\"?([a-z]\w*)[\"\s]*[:=,;\s](.*)")
_MOST_UNLABELLED = 5  # rows: four cameras and a lidar
_FEWEST_IN_A_ROW = 6  # a damaged matrix still has so many numbers; a coefficient `p2` has one


def parts(document: Document) -> list[Part]:
    """The rows by label, if there is a projection matrix among them."""
    rows: Rows = {}
    unlabelled = []
    for line in document.text.lower().split("\n"):
        match = _LABELLED.fullmatch(line.strip())
        fields = split_fields(match[2] if match else line)
        if match and fields and is_number(fields[0]):
            label = re.sub(r"^p_rect_0?", "p", match[1])
            if _CAMERA.fullmatch(label) and sum(map(is_number, fields)) < _FEWEST_IN_A_ROW:
                continue
            if rows.setdefault(label, fields) != fields and _CAMERA.fullmatch(label):
                raise InputError(
                    f"{document.path}: {match[1].upper()} is given twice, with different values"
                )
        elif not match and len(fields) == 12 and all(map(is_number, fields)):
            unlabelled.append(fields)
    if any(_CAMERA.fullmatch(label) for label in rows):
        return [Part(document.path, rows)]
    # More rows than cameras and a lidar would be a file of poses.
    if not 0 < len(unlabelled) <= _MOST_UNLABELLED or _is_structured(document):
        return []
    return [Part(document.path, {f"p{i}": row for i, row in enumerate(unlabelled)})]


def _is_structured(document: Document) -> bool:
    """In YAML, JSON or XML, a line of twelve numbers is only a piece of some matrix."""
    return document.text.lstrip().startswith("<") or ("]" in document.text and bool(document.tree))


def calibration(parts: Sequence[Part], images: Images, note: Note) -> Calibration:
    """The rig for images of the raw size, and otherwise the rectified camera."""
    rows, size = only([p for p in parts if "s_00" in p.content] or parts)[0].content, images.size
    left, right = images.kitti_cameras or ((2, 3) if "p2" in rows and "p0" not in rows else (0, 1))
    if f"s_0{left}" not in rows:
        return Calibration(rectified_camera(rows, f"p{left}", f"p{right}"))
    raw, rectified = (tuple(numbers(rows, f"{s}_0{left}", 2)) for s in ("s", "s_rect"))
    if size == rectified:
        return Calibration(rectified_camera(rows, f"p{left}", f"p{right}"), size)
    if size != raw:
        raise InputError(
            f"it is for images of {raw[0]:g}x{raw[1]:g} (raw) or {rectified[0]:g}x"
            f"{rectified[1]:g} (rectified), but these are {size[0]}x{size[1]}"
        )
    motion = _camera_from_first(rows, right) @ se3.invert(_camera_from_first(rows, left))
    return Calibration(StereoRig(_lens(rows, left, size), _lens(rows, right, size), motion), size)


def _lens(rows: Rows, camera: int, size: tuple[int, int]) -> Lens:
    return lens_of(
        size, numbers(rows, f"k_0{camera}", 9), numbers(rows, f"d_0{camera}", 5), "radtan"
    )


def _camera_from_first(rows: Rows, camera: int) -> Array:
    return se3.rigid(
        numbers(rows, f"r_0{camera}", 9).reshape(3, 3), numbers(rows, f"t_0{camera}", 3)
    )
