"""OpenCV's matrices, as the stereo calibration sample and its descendants write them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens, StereoCamera, StereoRig, se3
from stereo_motion.geometry.projection import SPHERE_MODELS
from stereo_motion.geometry.rig import simplest
from stereo_motion.io.calibration.document import (
    Calibration,
    Document,
    Images,
    IncompleteError,
    Note,
    Part,
    Tree,
    wants_raw,
)
from stereo_motion.io.calibration.values import (
    count,
    lens_of,
    named,
    numbers,
    rectified_camera,
    size_of,
    unsupported,
)

NAME = "OpenCV"

_MATRIX = ("m", "k", "cm", "cameramatrix", "intrinsics", "mtx")
_DISTORTION = ("d", "dist", "distcoeffs", "distortion", "distortioncoefficients")
_PROJECTION = ("p", "proj", "projmatrix", "projection", "projectionmatrix")
_SIDES = {"1": ("1", "l", "left"), "2": ("2", "r", "right")}
_NAMES = {
    **{
        words[0] + number: [name for w in words for s in side for name in (w + s, s + w)]
        for words in (_MATRIX, _DISTORTION, _PROJECTION)
        for number, side in _SIDES.items()
    },
    "r": ["r", "rotation"],
    "t": ["t", "translation"],
    "size": ["size", "imagesize", "resolution"],
    "width": ["width", "imagewidth"],
    "height": ["height", "imageheight"],
    "model": ["model", "distortionmodel"],
    "unit": [of + unit for of in ("t", "translation", "length", "") for unit in ("unit", "units")],
}
SPELLINGS = {spelling for spellings in _NAMES.values() for spelling in spellings}
_RAW = ("m1", "d1", "m2", "d2", "r", "t")
_STEREOLABS = {"size", "k_left", "k_right", "d_left", "d_right", "r", "t"}
_STEREOLABS_LEAST_BASELINE = 30  # mm; it saves no calibration with less
_METRES = {
    spelling: metres
    for metres, *spellings in (
        (1.0, "m", "metre", "meter"),
        (0.01, "cm", "centimetre", "centimeter"),
        (0.001, "mm", "millimetre", "millimeter"),
        (0.0254, "in", "inch", "inche"),
    )
    for spelling in spellings
}


def parts(document: Document) -> list[Part]:
    """What a file holds of a stereo calibration."""
    # KITTI's lidar files have an R and a T too.
    return [] if "calib_time" in document.text else parts_of_tree(document.path, document.tree)


def parts_of_tree(path: Path, tree: Tree) -> list[Part]:
    """`parts`, under the sample's names. A lone number is a coefficient, and no K1 or P2."""
    plain = {key.replace("_", ""): value for key, value in _from_stereolabs(tree).items()}
    entries = {
        name: plain[spelling]
        for name, spellings in _NAMES.items()
        for spelling in spellings[::-1]
        if spelling in plain and (name[-1] not in "12" or count(plain[spelling]) != 1)
    }
    projected = all(isinstance(entries.get(name), dict | list) for name in ("p1", "p2"))
    ours = projected or any(count(entries.get(name, [])) > 1 for name in ("m1", "m2", "t"))
    return [Part(path, entries)] if ours else []


def _from_stereolabs(tree: Tree) -> Tree:
    """What the YAML of Stereolabs' calibrator leaves unsaid: its lens model and millimetres."""
    plain = {key.removesuffix("_fe"): value for key, value in tree.items()}
    if plain.keys() != _STEREOLABS:
        return tree
    with suppress(InputError):  # `calibration` names the fault
        if count(plain["r"]) == 3 and -numbers(plain, "t", 3)[0] >= _STEREOLABS_LEAST_BASELINE:
            plain["unit"] = "mm"
    return plain | ({"model": "equidistant"} if "d_left_fe" in tree else {})


def calibration(parts: Sequence[Part], images: Images, note: Note) -> Calibration:
    """The rig, or for rectified images the camera of P1 and P2."""
    entries: Tree = {}
    for name, value in (item for part in parts for item in part.content.items()):
        if entries.setdefault(name, value) != value:
            raise InputError(f"they differ in {name.upper()}; give one calibration")
    size = None
    if "size" in entries:
        size = size_of(numbers(entries, "size", 2))
    elif "width" in entries:
        size = size_of(named(entries, "width height"))
    unit = str(entries.get("unit", "m")).lower()
    if not (metres := _METRES.get(unit.removesuffix("s"), 1.0 if images.baseline else 0)):
        raise InputError(f"the unit '{unit[:40]}' is not m, cm, mm or in; pass --baseline METRES")
    projected = {"p1", "p2"} <= entries.keys()
    camera: StereoCamera | StereoRig
    if projected and (images.rectified or not entries.keys() & _RAW):
        camera = rectified_camera(entries, "p1", "p2")
        camera = replace(camera, baseline=metres * camera.baseline)
        if not images.rectified:
            note("the calibration has only P1 and P2, so the images are taken to be rectified")
    else:
        camera = simplest(_rig(entries, size or images.size, metres))
        if projected and isinstance(camera, StereoRig):
            wants_raw(images, note)
    return Calibration(camera, size, has_unit="unit" in entries)


def _rig(entries: Tree, size: tuple[int, int], metres: float) -> StereoRig:
    if missing := [name.upper() for name in _RAW if name not in entries]:
        raise IncompleteError(
            f"it lacks {', '.join(missing)}; give both the intrinsics and the extrinsics file"
            + ", or for rectified images pass --images rectified" * ("p2" in entries)
        )
    turn = numbers(entries, "r", 3, 9)
    rotation = se3.rotation_matrix(turn) if len(turn) == 3 else turn.reshape(3, 3)
    motion = se3.rigid(rotation, metres * numbers(entries, "t", 3))
    return StereoRig(_lens(entries, "1", size), _lens(entries, "2", size), motion)


def _lens(entries: Tree, side: str, size: tuple[int, int]) -> Lens:
    distortion = numbers(entries, f"d{side}")
    if len(distortion) == 4 and distortion.any() and "model" not in entries:
        raise InputError(
            "four distortion coefficients may be a fisheye's or a pinhole's; add the line "
            "'distortion_model: equidistant' or 'distortion_model: radtan'"
        )
    model = str(entries.get("model", "radtan")).lower()
    if model in SPHERE_MODELS:  # nothing settles the order of their coefficients in such a file
        raise unsupported(model, "radtan or equidistant, or give a Kalibr or Basalt file")
    return lens_of(size, numbers(entries, f"m{side}", 9), distortion, model)
