"""ROS calibrations: camera_calibration's YAML, and a dumped CameraInfo message."""

from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np

from stereo_motion.errors import InputError
from stereo_motion.geometry import StereoRig
from stereo_motion.geometry.projection import MODELS, SPHERE_MODELS
from stereo_motion.io.calibration.document import (
    Calibration,
    Document,
    Images,
    Note,
    Part,
    Tree,
    left_and_right,
    wants_raw,
)
from stereo_motion.io.calibration.values import named, numbers, size_of
from stereo_motion.io.messages.baseline import SETTING, disagreement
from stereo_motion.io.messages.camera_info import stated_baselines, stereo_from_infos

NAME = "ROS"

FIELDS = {
    "image_width": "width",
    "image_height": "height",
    "camera_matrix": "k",
    "distortion_coefficients": "d",
    "rectification_matrix": "r",
    "projection_matrix": "p",
}
# Tangential distortion beyond this would be a lens mounted askew by degrees.
_MOST_TANGENTIAL = 0.01
_LEAST_FOCAL_RATIO = 0.6  # P's focal length over K's; a lens with less is taken for a fisheye


def parts(document: Document) -> list[Part]:
    """One camera."""
    tree = document.tree
    ours = "camera_matrix" in tree or {"k", "p"} <= tree.keys()
    return [Part(document.path, tree)] if ours else []


def calibration(parts: Sequence[Part], images: Images, note: Note) -> Calibration:
    """The camera of raw or of rectified images."""
    infos = [info_of(part.content) for part in left_and_right(parts)]
    rectified, baseline = bool(images.rectified), images.baseline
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
    if sentence := disagreement(camera.baseline, {SETTING: baseline, **stated_baselines(infos)}):
        note(sentence)
    if isinstance(camera, StereoRig):
        wants_raw(images, note)
    return Calibration(camera, (infos[0].width, infos[0].height))


def info_of(tree: Tree) -> SimpleNamespace:
    """One camera's file, with the fields of a CameraInfo."""
    tree = {**{long: tree[short] for long, short in FIELDS.items() if short in tree}, **tree}
    width, height = size_of(named(tree, "image_width image_height"))
    model = str(tree.get("distortion_model", "plumb_bob")).lower()
    counts = MODELS[model].counts if model in SPHERE_MODELS else (0, 4, 5, 8, 12, 14)
    return SimpleNamespace(
        width=width,
        height=height,
        distortion_model=model,
        d=numbers(tree, "distortion_coefficients", *counts),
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
