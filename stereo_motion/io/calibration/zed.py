"""The SN*.conf of a Stereolabs ZED: a pair of lenses for each resolution, and millimetres."""

import re
from collections.abc import Sequence

import numpy as np

from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens, StereoRig, se3
from stereo_motion.io.calibration.document import (
    Calibration,
    Document,
    Images,
    Note,
    Part,
    Tree,
    only,
)
from stereo_motion.io.calibration.values import lens_of, named, number
from stereo_motion.io.formats.assignments import parse_assignments

NAME = "ZED"

_SIZES = {
    "2k": (2208, 1242),
    "fhd": (1920, 1080),
    "fhd1200": (1920, 1200),
    "hd": (1280, 720),
    "svga": (960, 600),
    "vga": (672, 376),
}
_LEFT_SECTION = re.compile(r"^\s*\[left_cam_(\w+)\]", re.IGNORECASE | re.MULTILINE)


def parts(document: Document) -> list[Part]:
    """The values, by section and name."""
    if not _LEFT_SECTION.search(document.text):
        return []
    return [Part(document.path, parse_assignments(document.path, document.text))]


def calibration(parts: Sequence[Part], images: Images, note: Note) -> Calibration:
    """The rig, from the sections that fit the images' size."""
    tree = only(parts)[0].content
    mode = _mode(tree, images.size, note)
    left, right = (_lens(tree, f"{side}_cam_{mode}.", images.size) for side in ("left", "right"))
    turn = named(tree, f"rx_{mode} cv_{mode} rz_{mode}", "stereo.")
    offsets = [
        number(tree, f"stereo.{name}_{mode}", 0) or number(tree, f"stereo.{name}", 0)
        for name in ("ty", "tz")
    ]
    # Stereolabs rectifies with (Baseline, TY, TZ) as T: the right line, in the wrong direction.
    shift = -np.array([number(tree, "stereo.baseline"), *offsets]) / 1000
    rig = StereoRig(left, right, se3.rigid(se3.rotation_matrix(turn), shift))
    return Calibration(rig, images.size if _SIZES.get(mode) == images.size else None)


def _mode(tree: Tree, size: tuple[int, int], note: Note) -> str:
    modes = [match[1] for name in tree if (match := re.fullmatch(r"left_cam_(\w+)\.fx", name))]
    if fitting := [mode for mode in modes if _SIZES.get(mode) == size]:
        return fitting[0]
    if len(modes) == 1 and size not in _SIZES.values():
        note(
            f"{size[0]}x{size[1]} is no ZED's image size; the calibration's only section, "
            f"{modes[0].upper()}, is taken to be for it"
        )
        return modes[0]
    sections = (m.upper() + (" {}x{}".format(*_SIZES[m]) if m in _SIZES else "") for m in modes)
    raise InputError(
        f"it has no section for images of {size[0]}x{size[1]}, only {', '.join(sections)}; use the "
        "images at their own size, and --side-by-side if each holds both cameras"
    )


def _lens(tree: Tree, prefix: str, size: tuple[int, int]) -> Lens:
    if named(tree, "k4 k5 k6", prefix, 0).any():
        raise InputError(
            f"[{prefix[:-1].upper()}] has a k4, k5 or k6, of a lens model that is not known here; "
            "use the ZED SDK's rectified images and their CameraInfo"
        )
    distortion = named(tree, "k1 k2 p1 p2 k3", prefix, 0)
    return lens_of(size, named(tree, "fx fy cx cy", prefix), distortion, "pinhole")
