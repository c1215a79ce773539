"""A folder of images and depth images, as the TUM RGB-D benchmark lays it out."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from stereo_motion.errors import InputError
from stereo_motion.geometry import DepthImage
from stereo_motion.io.formats.images import read_image
from stereo_motion.io.formats.listing import entries, files_in
from stereo_motion.io.messages.pairing import DepthPairer
from stereo_motion.io.recordings.folders import has_camera_folders, image_folder, pair_by_time
from stereo_motion.io.recordings.recording import Recording, Shot
from stereo_motion.io.recordings.sequence import numbered, positions
from stereo_motion.io.recordings.stamps import Clock

TUM_SCALE = 5000.0  # units a metre

_IMAGES = ("rgb", "color", "colour")


def depth_folders(folder: Path) -> tuple[Path, Path] | None:
    """The folders of the images and of their depth, if these are there and no stereo pair is."""
    inner = {name: path for name, path in entries(folder).items() if path.is_dir()}
    images = next((inner[name] for name in _IMAGES if name in inner), None)
    if images and "depth" in inner and not has_camera_folders(folder):
        return images, inner["depth"]
    return None


def depth_recording(path: Path, folders: tuple[Path, Path], rate: float | None) -> Recording:
    """Each image with the depth that is nearest in time, or else has its number."""
    images, depths = (numbered(files_in(image_folder(folder))) for folder in folders)
    numbers = positions(images)

    def shots() -> Iterator[Shot | None]:
        for key, partner in partners.items():
            delay = own[0][partner] - stamps[key] if own else 0.0
            read = partial(_read, images[key], depths[partner], delay)
            yield Shot(stamps[key], str(images[key]), read, numbers[key])
        yield from recording.unpaired(len(images) - len(partners))

    recording = Recording(path, shots)
    stamps, *own = Clock([folders[0], path], rate, recording.note).stamps(images, depths)
    if own:
        partners = pair_by_time(stamps, own[0], DepthPairer())
    else:
        partners = {key: key for key in stamps if key in images and key in depths}
    if not partners:
        raise InputError(
            f"{path}: no depth image has the stamp or the number of an image; "
            "are both on one clock?"
        )
    recording.length = len(partners)
    return recording


def _read(image: Path, depth: Path, delay: float) -> tuple[Any, ...]:
    values = read_image(depth)
    if values.dtype != np.uint16:
        raise InputError(f"{depth}: has 8 bits, so it is a picture of depth; save 16-bit PNG files")
    return read_image(image), DepthImage(values, delay)
