"""Cameras from CameraInfo messages, and back.

A message is anything with CameraInfo's fields; binning, ROI and the header may be absent.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens, StereoCamera, StereoRig, se3
from stereo_motion.geometry.projection import SPHERE_MODELS
from stereo_motion.geometry.rectify import Rectifier
from stereo_motion.geometry.rig import simplest, turned_apart
from stereo_motion.io.messages.baseline import INFO, TF, settle_baseline
from stereo_motion.io.messages.image_size import check_centre
from stereo_motion.io.messages.standard import Factory
from stereo_motion.io.messages.static_tf import StaticTransforms

_PINHOLE = ("", "plumb_bob", "rational_polynomial", "radtan", "none")
_FISHEYE = ("equidistant", "fisheye", "kannala_brandt", "kannala_brandt4")
_SIDES = ("left", "right")
_MOST_CENTRE_RATIO = 1.7  # K's principal point over P's; halving an image but not K gives 2


def is_rectified(topic: str, images: str = "auto") -> bool:
    """Whether a topic's images are rectified: as the `images` setting says, or else its name."""
    if images != "auto":
        return images == "rectified"
    return bool(re.search(r"(?<![a-z])rect(ified)?(?![a-z])", topic.lower()))


def lens_from_info(info: Any, rectified: bool, size: tuple[int, int] | None = None) -> Lens:
    """The lens of the images as they arrive, with binning and ROI applied.

    `size` is theirs, where it is known, and must be the one that the calibration is for.
    """
    lens = _lens(info, rectified, size)
    if lens.model in SPHERE_MODELS:  # only the stereo rectifier knows these
        raise _unsupported(info)
    return lens


def _lens(info: Any, rectified: bool, size: tuple[int, int] | None) -> Lens:
    k, p = _matrix(info, "k"), _matrix(info, "p")
    if not (k.any() or p.any()):
        raise InputError("K and P are all zero: the camera is not calibrated")
    distortion, model = ((), "pinhole") if rectified and p.any() else _distortion(info)
    if distortion and rectified:
        raise InputError("P is all zero, so the rectified images' focal length is unknown")
    if distortion and not k.any():
        raise InputError("K is all zero, so raw images cannot be undistorted; use rectified ones")
    if not rectified and p[:2, 2].all() and (k[:2, 2] / p[:2, 2] > _MOST_CENTRE_RATIO).all():
        raise InputError(
            "K is for a larger image than P and the stated size are; scale K, or use "
            "rectified images"
        )
    matrix = p if (rectified and p.any()) or not k.any() else k
    across, down = (getattr(info, name, 0) or 1 for name in ("binning_x", "binning_y"))
    x, y, width, height = _window(info)
    stated = (width // across, height // down)
    if size and all(stated) and size != stated:
        raise InputError(
            f"the images are {size[0]}x{size[1]} but the calibration is for "
            f"{stated[0]}x{stated[1]}; a node that resizes images must also scale CameraInfo"
        )
    (fx, _, cx), (_, fy, cy) = matrix[:2, :3].tolist()
    scaled = (fx / across, fy / down, (cx - x) / across, (cy - y) / down)
    return Lens(size or stated, *scaled, distortion, model)


def stereo_from_infos(
    left: Any,
    right: Any,
    rectified: bool,
    size: tuple[int, int] | None = None,
    baseline: float = 0.0,
    transforms: StaticTransforms | None = None,
    frames: tuple[str, str] = ("", ""),
) -> StereoCamera | StereoRig:
    """The camera of a pair of raw or `rectified` images: a rig, if they need rectifying.

    Where the messages hold no usable baseline, it is `baseline` or comes from the `transforms`
    between the two cameras' `frames`.
    """
    one, two = _lenses(left, right, rectified, size)
    joined = transforms.lookup(*frames) if transforms and frames[0] != frames[1] else None
    shifts = [_shift(_matrix(info, "p")) for info in (left, right)]
    length, from_tf = settle_baseline(shifts[0], shifts[1], baseline, joined)
    motion = se3.rigid(np.eye(3), np.array([-length, 0, 0]))
    distorted = bool(one.distortion or two.distortion)
    if not rectified:
        turns = [_matrix(info, "r") for info in (left, right)]
        known = all(turn.any() for turn in turns)
        if known and not (from_tf and distorted and np.allclose(turns, np.eye(3))):
            motion = turned_apart(turns[0], turns[1], length)
        elif distorted:
            motion = _motion_from_tf(joined, length)
    return simplest(StereoRig(one, two, motion))


def stated_baselines(
    infos: Sequence[Any], transforms: StaticTransforms | None = None, frames: Sequence[str] = ()
) -> dict[str, float]:
    """What a pair's CameraInfo, if both have come, and their frames say of the baseline."""
    stated = {}
    if len(infos) == 2 and all(infos):
        with suppress(InputError):
            left, right = (_shift(_matrix(info, "p")) for info in infos)
            stated[INFO] = abs(float(right[0] - left[0]))
    if transforms and (joined := transforms.lookup(*frames)) is not None:
        stated[TF] = float(np.linalg.norm(joined[:3, 3]))
    return stated


def _lenses(left: Any, right: Any, rectified: bool, size: tuple[int, int] | None) -> list[Lens]:
    lenses = []
    for side, info in zip(_SIDES, (left, right), strict=True):
        try:
            lenses.append(_lens(info, rectified, size))
            if size and not all(_window(info)[2:]):
                check_centre(lenses[-1].cx, lenses[-1].cy, size, size_is_stated=False)
        except InputError as error:
            raise InputError(f"the {side} camera's calibration: {error}") from None
    if lenses[0].model != lenses[1].model:
        raise InputError(
            f"the left lens is {left.distortion_model} but the right one is "
            f"{right.distortion_model}; one distortion_model is probably wrong"
        )
    return lenses


def _motion_from_tf(left_from_right: Array | None, baseline: float) -> Array:
    """The right camera from the left, scaled to the baseline, for messages that do not say."""
    if left_from_right is None or not left_from_right[:3, 3].any():
        raise InputError(
            "R is all zero, so the rotation between the cameras is unknown: calibrate them "
            "as a pair, or join their frames on /tf_static"
        )
    motion = se3.invert(left_from_right)
    motion[:3, 3] *= baseline / np.linalg.norm(motion[:3, 3])
    return motion


def info_from_lens(new: Factory, lens: Lens) -> Any:
    """The CameraInfo of one camera, with a blank header."""
    info = new("sensor_msgs/msg/CameraInfo")
    info.width, info.height = map(int, lens.size)
    distortion = [*map(float, lens.distortion)]
    if lens.model == "fisheye":
        info.distortion_model = "equidistant"
    elif lens.model in SPHERE_MODELS:  # ROS has no names for these, so they keep ours
        info.distortion_model = lens.model
    else:
        distortion += [0.0] * (5 - len(distortion))
        info.distortion_model = "plumb_bob" if len(distortion) == 5 else "rational_polynomial"
    info.d = np.array(distortion) if isinstance(info.d, np.ndarray) else distortion
    info.k[:], info.r[:] = lens.matrix.ravel(), np.eye(3).ravel()
    info.p[:] = np.c_[lens.matrix, np.zeros(3)].ravel()
    return info


def infos_from_stereo(
    new: Factory, camera: StereoCamera | StereoRig, size: tuple[int, int]
) -> tuple[Any, Any]:
    """The left and right CameraInfo, with blank headers. A rig's describe its raw images."""
    if isinstance(camera, StereoCamera):
        lens = Lens(size, camera.fx, camera.fy, camera.cx, camera.cy)
        left = info_from_lens(new, lens)
        right = info_from_lens(new, replace(lens, cx=camera.cx + camera.cx_offset))
    else:
        left, right = info_from_lens(new, camera.left), info_from_lens(new, camera.right)
        turn = Rectifier(camera).rotation
        left.r[:], right.r[:] = turn.ravel(), (turn @ camera.right_from_left[:3, :3].T).ravel()
        right.p[:] = left.p
    right.p[3] = -right.p[0] * camera.baseline
    return left, right


def calibration_of(info: Any) -> tuple[Any, ...]:
    """What a message says apart from its stamp, to tell whether that has changed."""
    numbers = (np.asarray(_field(info, name)).tobytes() for name in "dkrp")
    binning = (info.binning_x, info.binning_y)
    return (info.header.frame_id, info.distortion_model, *binning, *_window(info), *numbers)


def _field(info: Any, name: str) -> Any:
    """ROS 1 spells the matrices in capitals."""
    return getattr(info, name if hasattr(info, name) else name.upper())


def _matrix(info: Any, name: str) -> Array:
    matrix = np.array(_field(info, name), dtype=float).reshape(3, -1)
    if not np.abs(matrix).max() < 1e12:
        raise InputError(f"{name.upper()} holds a value that is not finite")
    return matrix


def _window(info: Any) -> tuple[int, int, int, int]:
    roi = getattr(info, "roi", None)
    if roi is not None and roi.width and roi.height:
        return roi.x_offset, roi.y_offset, roi.width, roi.height
    return 0, 0, info.width, info.height


def _distortion(info: Any) -> tuple[tuple[float, ...], str]:
    name = info.distortion_model.lower()
    if name in SPHERE_MODELS:
        return tuple(map(float, _field(info, "d"))), name
    values = np.trim_zeros(np.array(_field(info, "d"), dtype=float), "b").tolist()
    if name in _FISHEYE:
        return (*values, *[0.0] * (4 - len(values))), "fisheye"
    if values and name not in _PINHOLE:
        raise _unsupported(info)
    count = next((count for count in (0, 5, 8, 12, 14) if count >= len(values)), 0)
    return (*values, *[0.0] * (count - len(values))), "pinhole"


def _unsupported(info: Any) -> InputError:
    return InputError(
        f"the distortion model {info.distortion_model!r} is not supported; use plumb_bob, "
        "rational_polynomial or equidistant, or rectified images"
    )


def _shift(projection: Array) -> Array:
    """Where P puts its camera, across and down from the reference camera, in metres."""
    focal = projection.diagonal()[:2]
    return -projection[:2, 3] / focal if (focal > 1e-6).all() else np.zeros(2)
