"""OpenCV's FileStorage, as the stereo calibration sample and its descendants write it."""

from typing import Any
from xml.etree import ElementTree

import numpy as np

from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens, StereoRig, se3
from stereo_motion.io.calibration.values import lens_of, numbers, size_of

Tree = dict[str, Any]

_MATRIX = ("m", "k", "cm", "cameramatrix", "intrinsics", "mtx")
_DISTORTION = ("d", "dist", "distcoeffs", "distortion", "distortioncoefficients")
_SIDES = (("1", "l", "left"), ("2", "r", "right"))


def _spellings(words: tuple[str, ...], side: tuple[str, ...]) -> list[str]:
    return [name for w in words for s in side for name in (w + s, s + w)]


_NAMES = {
    "m1": _spellings(_MATRIX, _SIDES[0]),
    "m2": _spellings(_MATRIX, _SIDES[1]),
    "d1": _spellings(_DISTORTION, _SIDES[0]),
    "d2": _spellings(_DISTORTION, _SIDES[1]),
    "r": ["r", "rotation"],
    "t": ["t", "translation"],
    "size": ["size", "imagesize", "resolution"],
    "width": ["width", "imagewidth"],
    "height": ["height", "imageheight"],
    "model": ["model", "distortionmodel"],
}


def parse_xml(text: str) -> Tree:
    """The top level of an XML FileStorage."""
    if "<!DOCTYPE" in text:  # entities could expand without bound
        raise InputError("an XML calibration must have no DOCTYPE")
    try:
        root = ElementTree.fromstring(text.strip())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"not valid XML: {error}") from None
    return {node.tag.lower(): (node.findtext("data") or node.text or "").strip() for node in root}


def opencv_entries(tree: Tree) -> Tree:
    """What a file holds of a stereo calibration, under the sample's names."""
    plain = {key.replace("_", ""): value for key, value in tree.items()}
    return {name: plain[s] for name, known in _NAMES.items() for s in known[::-1] if s in plain}


def opencv_rig(entries: Tree, size: tuple[int, int]) -> StereoRig:
    """The rig; files that state no image size are taken to be for `size`."""
    if missing := [
        name.upper() for name in ("m1", "d1", "m2", "d2", "r", "t") if name not in entries
    ]:
        raise InputError(
            f"it lacks {', '.join(missing)}; give both the intrinsics and the extrinsics file"
        )
    if "size" in entries:
        size = size_of(numbers(entries, "size", 2))
    elif "width" in entries:
        size = size_of(np.r_[numbers(entries, "width", 1), numbers(entries, "height", 1)])
    turn = numbers(entries, "r", 3, 9)
    rotation = se3.rotation_matrix(turn) if len(turn) == 3 else turn.reshape(3, 3)
    motion = se3.rigid(rotation, numbers(entries, "t", 3))
    return StereoRig(_lens(entries, "1", size), _lens(entries, "2", size), motion)


def _lens(entries: Tree, side: str, size: tuple[int, int]) -> Lens:
    distortion = numbers(entries, f"d{side}")
    if len(distortion) == 4 and distortion.any() and "model" not in entries:
        raise InputError(
            "four distortion coefficients may be a fisheye's or a pinhole's; add the line "
            "'distortion_model: equidistant' or 'distortion_model: radtan'"
        )
    return lens_of(
        size, numbers(entries, f"m{side}", 9), distortion, entries.get("model", "radtan")
    )
