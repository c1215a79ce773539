"""A camera as the two YAML files of ROS's camera_calibration."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import yaml

from stereo_motion.errors import InputError
from stereo_motion.geometry.depth_camera import AnyCamera, DepthCamera
from stereo_motion.io.calibration.ros import FIELDS
from stereo_motion.io.messages.camera_info import infos_from_stereo

CALIBRATION = ("learnt_left.yaml", "learnt_right.yaml")

_HEAD = "# For the images as they were given, taken as raw ones: --images raw, or `images: raw`.\n"
_ROWS = {"k": 3, "d": 1, "r": 3, "p": 3}


def write_calibration(folder: Path, camera: AnyCamera, size: tuple[int, int]) -> None:
    """Write the files of CALIBRATION."""
    if isinstance(camera, DepthCamera):
        raise InputError("no calibration is learnt of a depth camera")
    infos = infos_from_stereo(_blank_info, camera, size)
    for name, side, info in zip(CALIBRATION, ("left", "right"), infos, strict=True):
        tree = {"camera_name": side, "distortion_model": info.distortion_model}
        for key, field in FIELDS.items():
            value = getattr(info, field)
            if rows := _ROWS.get(field):
                value = {"rows": rows, "cols": len(value) // rows, "data": value.tolist()}
            tree[key] = value
        text = yaml.safe_dump(tree, sort_keys=False, default_flow_style=None)
        (folder / name).write_text(_HEAD + text)


def _blank_info(_: str) -> SimpleNamespace:
    return SimpleNamespace(d=np.zeros(0), k=np.zeros(9), r=np.zeros(9), p=np.zeros(12))
