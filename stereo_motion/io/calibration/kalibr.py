"""Kalibr's camera chains."""

import re
from collections.abc import Sequence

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
    motion_of,
    number,
    numbers,
    size_of,
    unsupported,
)

NAME = "Kalibr"

# The lens's model, and how many of its coefficients come before the focal lengths.
_SPHERES = {"omni": ("unified", 1), "eucm": ("extended_unified", 2), "ds": ("double_sphere", 2)}


def parts(document: Document) -> list[Part]:
    """The chain's cameras, by name."""
    chain = {
        name: camera
        for name, camera in document.tree.items()
        if re.fullmatch(r"cam[0-9]{1,2}", name) and isinstance(camera, dict)
    }
    return [Part(document.path, chain)] if chain else []


def calibration(parts: Sequence[Part], images: Images, note: Note) -> Calibration:
    """The two cameras that took the images."""
    chain = only(parts)[0].content
    if len(chain) < 2:
        raise IncompleteError("it describes one camera only; a stereo chain has cam0 and cam1")
    picked = _picked(chain, images.names, note)
    left, right = picked or sorted(chain)
    lenses = [lens(chain[name], "distortion_coeffs") for name in (left, right)]
    rig = StereoRig(lenses[0], lenses[1], _between(chain, left, right))
    found = Calibration(rig, rig.left.size, mount(chain[left]), by_name=bool(picked))
    return found._replace(imu_delay=imu_delay(chain[left]))


def _picked(chain: Tree, names: tuple[str, str] | None, note: Note) -> list[str] | None:
    """The cameras with these topics or folders; None if a chain of two does not know them."""
    left, right = (_matches(chain, name) for name in names or ("", ""))
    if len(left) == len(right) == 1 and left != right:
        return left + right
    topics = ", ".join(f"{name}: {c.get('rostopic', 'no rostopic')}" for name, c in chain.items())
    first, second = sorted(chain)[:2]
    if len(chain) > 2 or (left, right) in (([second], []), ([], [first])):
        raise InputError(
            f"its cameras ({topics}) are not those of {' and '.join(names or ['these images'])}; "
            "name two of its topics with --left-topic and --right-topic, or correct 'rostopic'"
        )
    if names and names[0].startswith("/") and "rostopic" in chain[first]:
        note(f"the calibration's cameras ({topics}) are taken for {' and '.join(names)}")
    return None


def _matches(chain: Tree, name: str) -> list[str]:
    """The cameras with this topic; failing that, with its namespace, or with a folder's name."""
    wanted = re.sub("/(compressed|ffmpeg)$", "", name.lower()).strip("/").split("/")
    topics = {
        camera: str(entries.get("rostopic", "")).lower().strip("/").split("/")
        for camera, entries in chain.items()
    }
    rivals = (
        [camera for camera, topic in topics.items() if name and topic == wanted],
        [camera for camera, topic in topics.items() if wanted[:-1] and topic[:-1] == wanted[:-1]],
        [camera for camera, topic in topics.items() if name and name.lower() in topic],
        [camera for camera in chain if camera == name.lower()],
    )
    return next(filter(None, rivals), [])


def _between(chain: Tree, left: str, right: str) -> Array:
    """The right camera from the left: along the chain, or else through the IMU."""
    start, end = int(left[3:]), int(right[3:])
    links = [chain.get(f"cam{n + 1}", {}) for n in range(min(start, end), max(start, end))]
    if all("t_cn_cnm1" in link for link in links):
        motion = np.eye(4)
        for link in links:
            motion = motion_of(link, "t_cn_cnm1") @ motion
        return motion if start < end else se3.invert(motion)
    first, second = mount(chain[left]), mount(chain[right])
    if first is None or second is None:
        raise InputError(
            f"neither T_cn_cnm1 nor T_cam_imu joins {left} and {right}, so the baseline is unknown"
        )
    return se3.invert(second) @ first


def mount(camera: Tree) -> Array | None:
    """The IMU from one camera, if the chain says."""
    if "t_cam_imu" in camera:
        return se3.invert(motion_of(camera, "t_cam_imu"))
    return motion_of(camera, "t_imu_cam") if "t_imu_cam" in camera else None


def imu_delay(camera: Tree) -> float:
    """Kalibr defines it by t_imu = t_cam + shift."""
    return number(camera, "timeshift_cam_imu", 0.0)


def lens(camera: Tree, coefficients: str) -> Lens:
    """One camera, whose distortion stands under the name `coefficients`."""
    model = str(camera.get("camera_model", "pinhole")).lower()
    if model != "pinhole" and model not in _SPHERES:
        raise unsupported(model, "pinhole, omni, eucm or ds")
    size = size_of(numbers(camera, "resolution", 2))
    if model == "pinhole":
        if "distortion_model" not in camera:
            raise InputError("'distortion_model' is missing; add radtan or equidistant")
        intrinsics, distortion = numbers(camera, "intrinsics", 4), numbers(camera, coefficients)
        return lens_of(size, intrinsics, distortion, camera["distortion_model"])
    kind, own = _SPHERES[model]
    intrinsics = numbers(camera, "intrinsics", own + 4)
    distortion = numbers(camera, coefficients) if coefficients in camera else np.zeros(0)
    added = str(camera.get("distortion_model", "none")).lower()
    if model == "omni" and added in ("radtan", "radial-tangential"):
        distortion = numbers(camera, coefficients, 4)
    elif added == "none" and not distortion.any():
        distortion = np.zeros(4 if model == "omni" else 0)
    else:
        raise unsupported(f"{model}-{added}", "omni-radtan, omni-none, eucm-none or ds-none")
    return lens_of(size, intrinsics[own:], np.r_[intrinsics[:own], distortion], kind)
