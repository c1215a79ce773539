"""The calibration that DepthAI dumps from an OAK camera: JSON, by socket, in centimetres."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens, StereoRig, se3
from stereo_motion.io.calibration.document import (
    Calibration,
    Document,
    Images,
    IncompleteError,
    Note,
    Part,
    Tree,
    only,
)
from stereo_motion.io.calibration.values import (
    lens_of,
    named,
    number,
    numbers,
    section,
    size_of,
    unsupported,
)

NAME = "OAK-D"

_NO_SOCKET, _USUAL_LEFT, _USUAL_RIGHT = -1, 1, 2
_PERSPECTIVE, _FISHEYE = 0, 1  # of cameraType

Cameras = dict[float, Tree]


def parts(document: Document) -> list[Part]:
    """The whole dump."""
    return [Part(document.path, document.tree)] if "cameradata" in document.tree else []


def calibration(parts: Sequence[Part], images: Images, note: Note) -> Calibration:
    """The stereo pair, with the calibrated translation and not the drawing's."""
    tree = only(parts)[0].content
    cameras = _cameras(tree["cameradata"])
    pair = section(tree, "stereorectificationdata") if "stereorectificationdata" in tree else {}
    left, right = named(pair, "leftcamerasocket rightcamerasocket", default=_NO_SOCKET).tolist()
    if _NO_SOCKET in (left, right):
        left, right = _USUAL_LEFT, _USUAL_RIGHT
    if not {left, right} <= cameras.keys():
        raise IncompleteError(f"it has no stereo pair: sockets {left:g} and {right:g} are needed")
    stated = [_lens(cameras[socket]) for socket in (left, right)]
    lenses = [_in_mode(lens, images.size) for lens in stated]
    if lenses != stated:
        note(
            "the calibration is for {}x{}; the images are taken to be the camera's own {}x{} mode, "
            "with the same view across".format(*stated[0].size, *images.size)
        )
    rig = StereoRig(lenses[0], lenses[1], _between(cameras, left, right))
    mount = None
    if "imuextrinsics" in tree and (link := _link(section(tree, "imuextrinsics"))):
        mount = se3.invert(link[1]) @ _between(cameras, left, link[0])
    return Calibration(rig, rig.left.size, mount)


def _cameras(data: Any) -> Cameras:
    if not isinstance(data, list) or not all(isinstance(r, list) and len(r) == 2 for r in data):
        raise InputError("'cameraData' must list pairs of a socket and its camera")
    rows = [{"socket": socket, "camera": camera} for socket, camera in data]
    return {number(row, "socket"): section(row, "camera") for row in rows}


def _link(extrinsics: Tree) -> tuple[float, Array] | None:
    """The socket that a sensor is joined to, and the motion that takes its points there."""
    socket = number(extrinsics, "tocamerasocket")
    if socket == _NO_SOCKET or not (rotation := numbers(extrinsics, "rotationmatrix", 0, 9)).any():
        return None
    shift = named(section(extrinsics, "translation"), "x y z") / 100
    return socket, se3.rigid(rotation.reshape(3, 3), shift)


def _between(cameras: Cameras, source: float, target: float) -> Array:
    """The motion that takes points from one socket to another, along the links."""
    paths = []
    for socket in (source, target):
        reached = {socket: np.eye(4)}
        while socket in cameras and (link := _link(section(cameras[socket], "extrinsics"))):
            if link[0] in reached:
                break
            reached[link[0]], socket = link[1] @ reached[socket], link[0]
        paths.append(reached)
    for socket, from_source in paths[0].items():
        if socket in paths[1]:
            return se3.invert(paths[1][socket]) @ from_source
    raise InputError(f"no extrinsics join sockets {source:g} and {target:g}; calibrate it again")


def _lens(camera: Tree) -> Lens:
    if (kind := number(camera, "cameratype", _PERSPECTIVE)) not in (_PERSPECTIVE, _FISHEYE):
        raise unsupported(f"cameraType {kind:g}", "the perspective or the fisheye model")
    distortion = numbers(camera, "distortioncoeff")[: 4 if kind == _FISHEYE else None]
    size = size_of(named(camera, "width height"))
    model = "fisheye" if kind == _FISHEYE else "pinhole"
    return lens_of(size, numbers(camera, "intrinsicmatrix", 9), distortion, model)


def _in_mode(lens: Lens, size: tuple[int, int]) -> Lens:
    """As the device makes its other modes: 800 rows become 720 by cropping, and 400 by binning."""
    scale = size[0] / lens.size[0]
    cut = (scale * lens.size[1] - size[1]) / 2
    if scale not in (1, 0.5) or cut < 0:
        return lens
    fx, fy, cx, cy = (scale * value for value in (lens.fx, lens.fy, lens.cx, lens.cy))
    return Lens(size, fx, fy, cx, cy - cut, lens.distortion, lens.model)
