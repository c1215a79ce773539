"""Middlebury's calib.txt, which ETH3D also uses: a rectified pair, and millimetres."""

import re
from collections.abc import Sequence

import numpy as np

from stereo_motion.errors import InputError
from stereo_motion.geometry import StereoCamera
from stereo_motion.io.calibration.document import Calibration, Document, Images, Note, Part, only
from stereo_motion.io.calibration.values import lens_of, named, number, numbers, size_of
from stereo_motion.io.formats.assignments import parse_assignments
from stereo_motion.io.formats.text import split_fields

NAME = "Middlebury"

_FIRST_CAMERA = re.compile(r"^[ \t]*cam0[ \t]*=", re.IGNORECASE | re.MULTILINE)
_SAME_WITHIN = 0.1  # px


def parts(document: Document) -> list[Part]:
    """The values, by name."""
    if not _FIRST_CAMERA.search(document.text):
        return []
    values = parse_assignments(document.path, document.text)
    return [Part(document.path, {k: split_fields(v.strip("[]")) for k, v in values.items()})]


def calibration(parts: Sequence[Part], images: Images, note: Note) -> Calibration:
    """The rectified camera."""
    tree = only(parts)[0].content
    size = size_of(named(tree, "width height")) if "width" in tree else None
    left, right = (
        lens_of(size or images.size, numbers(tree, name, 9), np.zeros(0), "pinhole")
        for name in ("cam0", "cam1")
    )
    offset = right.cx - left.cx
    gaps = (right.fx - left.fx, right.fy - left.fy, right.cy - left.cy)
    if max(map(abs, (*gaps, number(tree, "doffs", offset) - offset))) > _SAME_WITHIN:
        raise InputError(
            "cam0 and cam1 may differ only in cx, and that by doffs, so they are no rectified pair"
        )
    baseline = number(tree, "baseline") / 1000
    return Calibration(StereoCamera(left.fx, left.fy, left.cx, left.cy, baseline, offset), size)
