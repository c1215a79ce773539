"""Find the recordings in a tree of folders."""

import os
from collections.abc import Iterator
from pathlib import Path

from stereo_motion.io.formats.listing import entries, files_in
from stereo_motion.io.formats.suffixes import IMAGE_SUFFIXES
from stereo_motion.io.recordings.depth_folder import depth_folders
from stereo_motion.io.recordings.folders import partner_name
from stereo_motion.io.recordings.sources import BAG_SUFFIXES
from stereo_motion.io.recordings.video import VIDEO_SUFFIXES


def recordings_in(path: Path, joined: bool, leave_out: Path) -> list[Path]:
    """The recordings in a folder, at any depth; or the path itself, if it is one or holds none.

    Bag files without a metadata.yaml are one recording each. With `joined` images, so is any video
    or folder of images.
    """
    found = _search(path, joined, {leave_out.resolve()}) if os.path.isdir(path) else []
    return list(found) or [path]


def _search(folder: Path, joined: bool, seen: set[Path]) -> Iterator[Path]:
    if folder.resolve() in seen:  # the results, or a link that leads back
        return
    seen.add(folder.resolve())
    if not os.access(folder, os.R_OK | os.X_OK) or _is_recording(folder, joined):
        yield folder
        return
    files = set(files_in(folder, BAG_SUFFIXES + VIDEO_SUFFIXES * joined))
    for entry in entries(folder).values():
        if os.path.isdir(entry):
            yield from _search(entry, joined, seen)
        elif entry in files:
            yield entry


def _is_recording(folder: Path, joined: bool) -> bool:
    content, bags = entries(folder), files_in(folder, BAG_SUFFIXES)
    if "mav0" in content or ("metadata.yaml" in content and (bags or len(content) == 1)):
        return True
    if depth_folders(folder):
        return True
    if joined:
        return not bags and len(files_in(folder)) > 1
    # Bags called turn_left and turn_right are no pair of cameras.
    return any(
        not _is_bag(path) if os.path.isdir(path) else name.endswith(IMAGE_SUFFIXES + VIDEO_SUFFIXES)
        for name, path in content.items()
        if partner_name(name) in content
    )


def _is_bag(folder: Path) -> bool:
    return os.access(folder, os.R_OK | os.X_OK) and bool(files_in(folder, BAG_SUFFIXES))
