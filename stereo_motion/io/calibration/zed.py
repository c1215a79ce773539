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
    "4k": (3840, 2160),
    "qhdplus": (3200, 1800),
    "2k": (2208, 1242),
    "fhd": (1920, 1080),
    "fhd1200": (1920, 1200),
    "hd": (1280, 720),
    "svga": (960, 600),
    "vga": (672, 376),
}
_LEFT_SECTION = re.compile(r"^[ \t]*\[left_cam_\w+\]", re.IGNORECASE | re.MULTILINE)
_RATIONAL = "k1 k2 p1 p2 k3 k4 k5 k6"


def parts(document: Document) -> list[Part]:
    """The values, by section and name."""
    if not _LEFT_SECTION.search(document.text):
        return []
    return [Part(document.path, parse_assignments(document.path, document.text))]


def calibration(parts: Sequence[Part], images: Images, note: Note) -> Calibration:
    """The rig, from the sections that fit the images' size."""
    tree = only(parts)[0].content
    mode, scale = _mode(tree, images.size, note)
    left, right = (_lens(tree, side, mode, scale, images.size) for side in ("left", "right"))
    turn = named(tree, f"rx_{mode} cv_{mode} rz_{mode}", "stereo.")
    offsets = [
        number(tree, f"stereo.{name}_{mode}", 0) or number(tree, f"stereo.{name}", 0)
        for name in ("ty", "tz")
    ]
    # Stereolabs' calibrator writes OpenCV's T as (-Baseline, TY, TZ).
    shift = np.array([-number(tree, "stereo.baseline"), *offsets]) / 1000
    rig = StereoRig(left, right, se3.rigid(se3.rotation_matrix(turn), shift))
    return Calibration(rig, images.size if _SIZES.get(mode) == images.size else None)


def _mode(tree: Tree, size: tuple[int, int], note: Note) -> tuple[str, float]:
    """The resolution that the images were taken in, and their scale against it."""
    modes = [match[1] for name in tree if (match := re.fullmatch(r"left_cam_(\w+)\.fx", name))]
    if fitting := [mode for mode in modes if _SIZES.get(mode) == size]:
        return fitting[0], 1.0
    if fitting := [mode for mode in modes if _SIZES.get(mode) == (2 * size[0], 2 * size[1])]:
        note(f"the images are taken to be the ZED's {fitting[0].upper()} ones at half their size")
        return fitting[0], 0.5
    if len(modes) == 1 and size not in _SIZES.values():
        note(
            f"{size[0]}x{size[1]} is no ZED's image size; the calibration's only section, "
            f"{modes[0].upper()}, is taken to be for it"
        )
        return modes[0], 1.0
    sections = (m.upper() + (" {}x{}".format(*_SIZES[m]) if m in _SIZES else "") for m in modes)
    raise InputError(
        f"it has no section for images of {size[0]}x{size[1]}, only {', '.join(sections)}; use the "
        "images at their own size or half of it, and --side-by-side if each holds both cameras"
    )


def _lens(tree: Tree, side: str, mode: str, scale: float, size: tuple[int, int]) -> Lens:
    """[SIDE_DISTO] serves all resolutions, and goes before the older model in their sections."""
    own, shared = f"{side}_cam_{mode}.", f"{side}_disto."
    matrix = scale * named(tree, "fx fy cx cy", own)
    older = named(tree, _RATIONAL, own, 0).any() and not named(tree, _RATIONAL, shared, 0).any()
    prefix = own if older else shared
    if _is_fisheye(tree, prefix):
        return lens_of(size, matrix, named(tree, "k1 k2 k3 k4", prefix), "fisheye")
    distortion = named(tree, _RATIONAL, prefix, 0)
    return lens_of(size, matrix, distortion if distortion[5:].any() else distortion[:5], "pinhole")


def _is_fisheye(tree: Tree, prefix: str) -> bool:
    """The file names no model. A fisheye has k1 to k4, and the other terms are absent or 0."""
    if prefix + "k4" not in tree or named(tree, "p1 p2 k5 k6", prefix, 0).any():
        return False
    return prefix + "p1" not in tree or number(tree, prefix + "k4") != 0
