"""ROS calibrations: camera_calibration's YAML and ost.txt, and a dumped CameraInfo message."""

import re
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from stereo_motion.errors import InputError
from stereo_motion.geometry import StereoCamera, StereoRig
from stereo_motion.io.calibration.values import numbers, size_of
from stereo_motion.io.formats.text import is_number, split_fields
from stereo_motion.io.messages.camera_info import stereo_from_infos

Tree = dict[str, Any]

_FIELDS = {
    "image_width": "width",
    "image_height": "height",
    "camera_matrix": "k",
    "distortion_coefficients": "d",
    "rectification_matrix": "r",
    "projection_matrix": "p",
}
_OST_NAMES = ("width", "height", "camera matrix", "distortion", "rectification", "projection")
_OST_FIELDS = dict(zip(_OST_NAMES, _FIELDS, strict=True))
# Tangential distortion beyond this would be a lens mounted askew by degrees.
_MOST_TANGENTIAL = 0.01
_LEAST_FOCAL_RATIO = 0.6  # P's focal length over K's; a lens with less is taken for a fisheye


def parse_ost(text: str) -> list[Tree]:
    """The cameras of an ost.txt, under the names of the YAML format; none for other text."""
    lines = [line.strip(' \t";,').lower() for line in text.split("\n")]
    if "[image]" not in lines:
        return []
    cameras: list[Tree] = []
    values: list[str] = []
    for line in filter(None, lines[lines.index("[image]") :]):
        fields = split_fields(line)
        if line == "[image]":
            cameras.append({})
        elif line.startswith("["):
            cameras[-1]["camera_name"] = line
        elif (name := re.sub(r"[\s_]+", " ", line)) in _OST_FIELDS:
            values = cameras[-1][_OST_FIELDS[name]] = []
        elif fields and is_number(fields[0]):
            values += fields
        else:
            values = []
    for camera in cameras:
        # The format names no model; the calibrator writes four coefficients only for a fisheye.
        fisheye = len(camera.get("distortion_coefficients", ())) == 4
        camera["distortion_model"] = "equidistant" if fisheye else "plumb_bob"
    return cameras


def ros_camera(
    left: Tree, right: Tree, rectified: bool, baseline: float, note: Callable[[str], None]
) -> tuple[StereoCamera | StereoRig, tuple[int, int]]:
    """The camera of raw or `rectified` images, and the image size that the files state."""
    infos = [_info(left), _info(right)]
    for info in infos:
        if info.k[2] > info.width > 0 or info.k[5] > info.height > 0:
            mixed = (
                f"camera_matrix has its principal point at ({info.k[2]:.0f}, {info.k[5]:.0f}), "
                f"outside the stated {info.width}x{info.height} image: it mixes two resolutions"
            )
            if not (rectified and baseline):
                raise InputError(
                    f"{mixed}, so its baseline cannot be trusted either; calibrate again, or for "
                    "rectified images pass --images rectified --baseline METRES"
                )
            note(f"{mixed}; only projection_matrix is used")
        if not rectified and _is_mislabelled_fisheye(info):
            raise InputError(
                "it says plumb_bob, which has five coefficients, but holds four that look like a "
                "fisheye's; write 'distortion_model: equidistant', or for a pinhole add a fifth, 0"
            )
    camera = stereo_from_infos(infos[0], infos[1], rectified, baseline=baseline)
    return camera, (infos[0].width, infos[0].height)


def _info(tree: Tree) -> SimpleNamespace:
    tree = {**{long: tree[short] for long, short in _FIELDS.items() if short in tree}, **tree}
    width, height = size_of(
        np.r_[numbers(tree, "image_width", 1), numbers(tree, "image_height", 1)]
    )
    return SimpleNamespace(
        width=width,
        height=height,
        distortion_model=str(tree.get("distortion_model", "plumb_bob")).lower(),
        d=numbers(tree, "distortion_coefficients", 0, 4, 5, 8, 12, 14),
        k=numbers(tree, "camera_matrix", 9),
        r=numbers(tree, "rectification_matrix", 9),
        p=numbers(tree, "projection_matrix", 12),
    )


def _is_mislabelled_fisheye(info: SimpleNamespace) -> bool:
    """Older calibrators wrote plumb_bob for fisheyes too; other tools just leave out k3."""
    if info.distortion_model != "plumb_bob" or len(info.d) != 4:
        return False
    askew = np.abs(info.d[2:]).max() > _MOST_TANGENTIAL
    return bool(askew or info.p[0] < _LEAST_FOCAL_RATIO * info.k[0])
