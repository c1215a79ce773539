"""Find calibration files, tell their format by their content, and check them against the images."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from stereo_motion.errors import InputError
from stereo_motion.geometry import StereoCamera, StereoRig
from stereo_motion.io.calibration import kalibr, kitti, opencv, ros
from stereo_motion.io.formats.listing import files_in
from stereo_motion.io.formats.text import read_text
from stereo_motion.io.formats.yaml_file import read_yaml

Camera = StereoCamera | StereoRig

_SUFFIXES = (".yaml", ".yml", ".txt", ".ini", ".xml", ".json")
# Where a folder holds several formats, the first of these is taken.
_FORMATS = ("KITTI raw", "KITTI", "EuRoC", "Kalibr", "ROS", "ost.txt", "OpenCV")
_WIDEST_USUAL_BASELINE = 1.5  # m
_USUAL_NAME = re.compile(
    r"(calib|calib_cam_to_cam|ost)\.txt|.*(calib|chain|left|right|sensor|trinsics).*\.ya?ml"
)
_ROS = ("ROS", "ost.txt")
_MOST_OFF_CENTRE = 0.4  # of the image's side
_MOST_FILES = 50


@dataclass(frozen=True)
class Images:
    """What a calibration is wanted for."""

    size: tuple[int, int]
    rectified: bool | None = False  # None if nothing says; they are then taken to be raw
    kitti_cameras: tuple[int, int] | None = None
    baseline: float = 0.0  # given by the user, in place of the file's


class _Part(NamedTuple):
    path: Path
    format: str
    content: Any


def load_calibration(
    paths: Sequence[Path], images: Images, note: Callable[[str], None] = lambda _: None
) -> Camera:
    """The camera that these files describe together. A folder stands for the files in it."""
    parts: list[_Part] = []
    for path in paths:
        found = _search([path], note) if path.is_dir() else _read(path)
        if not found:
            raise InputError(
                f"{path}: holds no calibration in a known format "
                "(ROS YAML or ost.txt, Kalibr, OpenCV FileStorage, EuRoC, KITTI)"
            )
        parts += found
    return _camera(parts, images, note)


def find_calibration(
    places: Sequence[Sequence[Path]], images: Images, note: Callable[[str], None]
) -> Camera | None:
    """The calibration in the first group of files and folders that has one."""
    for group in places:
        if parts := _search([path for path in group if path.exists()], note):
            return _camera(parts, images, note)
    return None


def _search(paths: Sequence[Path], note: Callable[[str], None]) -> list[_Part]:
    parts: list[_Part] = []
    files = [f for path in paths for f in (files_in(path, _SUFFIXES) if path.is_dir() else [path])]
    for file in list(dict.fromkeys(files))[:_MOST_FILES]:
        if _USUAL_NAME.fullmatch(file.name.lower()):
            parts += _read(file)
        else:
            with suppress(InputError):  # probably some other file
                parts += _read(file)
    formats = sorted({part.format for part in parts}, key=_FORMATS.index)
    chosen = [part for part in parts if part.format == formats[0]]
    if len(formats) > 1:
        note(f"of several calibrations, {_names(chosen)} was taken; --calibration picks another")
    return chosen


def _read(path: Path) -> list[_Part]:
    text = read_text(path)
    try:
        if text.lstrip().startswith("<"):
            return _parts_of_tree(path, opencv.parse_xml(text))
        if cameras := ros.parse_ost(text):
            return [_Part(path, "ost.txt", camera) for camera in cameras]
        if rows := kitti.parse_kitti(text):
            return [_Part(path, "KITTI raw" if "s_00" in rows else "KITTI", rows)]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    try:
        parts = _parts_of_tree(path, read_yaml(path))
    except InputError:
        if path.suffix.lower() in (".yaml", ".yml", ".json"):
            raise
        return []
    # KITTI's lidar files have an R and a T too.
    return [] if "calib_time" in text else parts


def _parts_of_tree(path: Path, tree: dict[str, Any]) -> list[_Part]:
    if "cam0" in tree:
        return [_Part(path, "Kalibr", tree)]
    if "intrinsics" in tree and "t_bs" in tree:
        return [_Part(path, "EuRoC", tree)]
    if "camera_matrix" in tree or {"k", "p"} <= tree.keys():
        return [_Part(path, "ROS", tree)]
    entries = opencv.opencv_entries(tree)
    return [_Part(path, "OpenCV", entries)] if entries.keys() & {"m1", "m2", "t"} else []


def _names(parts: Sequence[_Part]) -> str:
    return " and ".join(dict.fromkeys(str(part.path) for part in parts))


def _camera(parts: list[_Part], images: Images, note: Callable[[str], None]) -> Camera:
    try:
        camera = _assemble(parts, images, note)
        if images.rectified and isinstance(camera, StereoRig) and parts[0].format not in _ROS:
            raise InputError(
                "it describes raw images only; pass --images raw, or give the rectified camera "
                "with --focal, --baseline and --principal-point"
            )
        if parts[0].format not in _ROS:
            _check_fit(camera, images.size)
        if images.baseline:
            return _with_baseline(camera, images.baseline)
        if camera.baseline > _WIDEST_USUAL_BASELINE:
            warning = (
                f"the cameras are {camera.baseline:.4g} apart, which may be in chessboard squares "
                "or millimetres and not in metres; give the true distance with --baseline METRES"
            )
            if parts[0].format == "OpenCV":  # the one format that has no unit
                raise InputError(warning)
            note(f"{_names(parts)}: {warning}")
    except InputError as error:
        raise InputError(f"{_names(parts)}: {error}") from None
    return camera


def _assemble(parts: list[_Part], images: Images, note: Callable[[str], None]) -> Camera:
    kind = parts[0].format
    if any(part.format != kind for part in parts):
        raise InputError("these are in different formats; give the files of one calibration")
    if kind == "OpenCV":
        entries: dict[str, Any] = {}
        for name, value in (item for part in parts for item in part.content.items()):
            if entries.setdefault(name, value) != value:
                raise InputError(f"they differ in {name.upper()}; give one calibration")
        return opencv.opencv_rig(entries, images.size)
    wanted = 2 if kind in ("EuRoC", *_ROS) else 1
    if len(parts) < wanted:
        raise InputError("it describes one camera only; give the left and the right camera's file")
    if len(parts) > wanted:
        raise InputError("there is more than one calibration; pick one with --calibration")
    if kind == "Kalibr":
        return kalibr.kalibr_rig(parts[0].content)
    if kind.startswith("KITTI"):
        return kitti.kitti_camera(parts[0].content, images.size, images.kitti_cameras)
    left, right = (part.content for part in sorted(parts, key=_says_right))
    if kind == "EuRoC":
        return kalibr.euroc_rig([left, right])
    camera, size = ros.ros_camera(left, right, bool(images.rectified), images.baseline, note)
    _check_size(size, images.size)
    if images.rectified is None and isinstance(camera, StereoRig):
        note("the images are taken to be raw; if they are rectified, pass --images rectified")
    return camera


def _says_right(part: _Part) -> bool:
    return "right" in f"{part.path.name} {part.content.get('camera_name', '')}".lower()


def _check_size(stated: tuple[int, int], size: tuple[int, int]) -> None:
    if stated != size:
        raise InputError(
            f"it is for images of {stated[0]}x{stated[1]}, but these are {size[0]}x{size[1]}; "
            "use the calibration of this resolution"
        )


def _check_fit(camera: Camera, size: tuple[int, int]) -> None:
    """Some formats state no image size; the principal point then has to tell."""
    for view in (camera.left, camera.right) if isinstance(camera, StereoRig) else (camera,):
        _check_size(getattr(view, "size", size), size)
        off_centre = max(abs(view.cx / size[0] - 0.5), abs(view.cy / size[1] - 0.5))
        if off_centre > _MOST_OFF_CENTRE:
            raise InputError(
                f"its principal point ({view.cx:.0f}, {view.cy:.0f}) does not suit images of "
                f"{size[0]}x{size[1]}; use the calibration of this resolution"
            )


def _with_baseline(camera: Camera, baseline: float) -> Camera:
    """The same camera at another scale."""
    if isinstance(camera, StereoCamera):
        return replace(camera, baseline=baseline)
    motion = camera.right_from_left.copy()
    motion[:3, 3] *= baseline / camera.baseline
    return replace(camera, right_from_left=motion)
