"""The calibration of one camera, for the image of a depth camera."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens
from stereo_motion.io.calibration import ros
from stereo_motion.io.calibration.document import Document
from stereo_motion.io.formats.listing import files_in
from stereo_motion.io.messages.camera_info import lens_from_info
from stereo_motion.io.messages.image_size import check_centre

_SUFFIXES, _MOST_FILES = (".yaml", ".yml"), 50
_OF_THE_IMAGE = ("rgb", "color", "colour")


def load_lens(paths: Sequence[Path], size: tuple[int, int], rectified: bool) -> Lens:
    """The lens in a ROS calibration file, or in a folder that holds one."""
    if len(paths) != 1:
        raise InputError("a depth camera's calibration is one file: that of its image")
    path = find_lens_file(paths[0]) if paths[0].is_dir() else paths[0]
    document = Document(path) if path else None
    if not (document and (parts := ros.parts(document))):
        raise (document and document.fault) or InputError(
            f"{paths[0]}: holds no ROS calibration of one camera (camera_matrix, ...); give one, "
            "or --focal PIXELS and --principal-point CX,CY"
        )
    try:
        info = ros.info_of(parts[0].content)
        lens = lens_from_info(info, rectified, size)
        check_centre(lens.cx, lens.cy, size, bool(info.width))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return lens


def find_lens_file(folder: Path) -> Path | None:
    """A folder's only ROS calibration, or the one that is named for the colour camera."""
    found = []
    for path in files_in(folder, _SUFFIXES)[:_MOST_FILES]:
        with suppress(InputError):
            found += [path] * len(ros.parts(Document(path)))
    found = [p for p in found if any(word in p.name.lower() for word in _OF_THE_IMAGE)] or found
    if len(found) > 1:
        raise InputError(
            f"{folder}: holds several calibrations; pick the image's with --calibration"
        )
    return found[0] if found else None
