"""The calibration of one camera, for the image of a depth camera."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens
from stereo_motion.io.calibration import kalibr, ros
from stereo_motion.io.calibration.document import Document, Tree
from stereo_motion.io.formats.listing import files_in
from stereo_motion.io.messages.camera_info import lens_from_info
from stereo_motion.io.messages.image_size import check_centre

_SUFFIXES, _MOST_FILES = (".yaml", ".yml"), 50
_OF_THE_IMAGE = ("rgb", "color", "colour")


class Single(NamedTuple):
    """One camera's lens, and what is known of the IMU, as in `Calibration`."""

    lens: Lens
    imu_from_left: Array | None = None
    imu_delay: float = 0.0


def load_lens(paths: Sequence[Path], size: tuple[int, int], rectified: bool) -> Single:
    """What a file of ROS or Kalibr says, or a folder that holds one."""
    if len(paths) != 1:
        raise InputError("a depth camera's calibration is one file: that of its image")
    path = find_lens_file(paths[0]) if paths[0].is_dir() else paths[0]
    document = Document(path) if path else None
    if not (document and (ros.parts(document) or kalibr.parts(document))):
        raise (document and document.fault) or InputError(
            f"{paths[0]}: holds no calibration of one camera, as ROS or Kalibr write it; give "
            "one, or --focal PIXELS and --principal-point CX,CY"
        )
    try:
        if chains := kalibr.parts(document):
            return _of_chain(chains[0].content, size)
        info = ros.info_of(ros.parts(document)[0].content)
        lens = lens_from_info(info, rectified, size)
        check_centre(lens.cx, lens.cy, size, bool(info.width))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Single(lens)


def find_lens_file(folder: Path) -> Path | None:
    """A folder's only calibration, or the one that is named for the colour camera."""
    found = []
    for path in files_in(folder, _SUFFIXES)[:_MOST_FILES]:
        with suppress(InputError):
            document = Document(path)
            found += [path] * len(ros.parts(document) or kalibr.parts(document))
    found = [path for path in found if _names_the_image(path.name)] or found
    if len(found) > 1:
        raise InputError(
            f"{folder}: holds several calibrations; pick the image's with --calibration"
        )
    return found[0] if found else None


def _of_chain(chain: Tree, size: tuple[int, int]) -> Single:
    cameras = [*chain.values()]
    cameras = [each for each in cameras if _names_the_image(str(each.get("rostopic")))] or cameras
    if len(cameras) > 1:
        raise InputError("it has several cameras; keep only that of the image")
    lens = kalibr.lens(cameras[0], "distortion_coeffs")
    if tuple(lens.size) != size:
        raise InputError(
            "the images are {}x{} but the calibration is for {}x{}".format(*size, *lens.size)
        )
    return Single(lens, kalibr.mount(cameras[0]), kalibr.imu_delay(cameras[0]))


def _names_the_image(name: str) -> bool:
    return any(word in name.lower() for word in _OF_THE_IMAGE)
