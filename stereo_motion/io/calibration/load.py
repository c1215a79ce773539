"""Find calibration files, and hand each to the module of the format whose structure it has."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from stereo_motion.errors import InputError
from stereo_motion.io.calibration import (
    basalt,
    checks,
    euroc,
    kalibr,
    kitti,
    middlebury,
    npz,
    oak,
    opencv,
    orb_slam,
    ost,
    ros,
    ros_archive,
    stella,
    vins,
    zed,
)
from stereo_motion.io.calibration.document import (
    Calibration,
    Document,
    Images,
    IncompleteError,
    Note,
    Part,
)
from stereo_motion.io.formats.listing import files_in
from stereo_motion.io.formats.reads import note_read
from stereo_motion.io.formats.suffixes import CALIBRATION_SUFFIXES

# In order of preference. What a dataset or a calibrator wrote goes before any copy of it, packed
# or in another program's settings, even one that lies nearer to the images.
_ORIGINALS = (kitti, euroc, kalibr, ros, ost, opencv)
_COPIES = (ros_archive, npz, zed, oak, middlebury, basalt, vins, orb_slam, stella)
FORMATS = (*_ORIGINALS, *_COPIES)

_USUAL_NAME = re.compile(
    r"(calib|calib_cam_to_cam|ost)\.txt|.*(calib|chain|left|right|sensor|trinsics).*\.ya?ml"
)
_OTHER_ARCHIVE = re.compile(r"(?!.*calib).*gz")  # unpacking a whole dataset would take minutes
_MOST_FILES = 50


class _Found(NamedTuple):
    """The parts in some files by format, and why others could not be read."""

    parts: dict[ModuleType, list[Part]]
    faults: list[InputError]


def load_calibration(
    paths: Sequence[Path], images: Images, note: Note = lambda _: None
) -> Calibration:
    """What these files describe together. A folder stands for the files in it."""
    if not paths:
        raise InputError("no calibration file is named")
    if len(paths) == 1 and paths[0].is_dir():
        found = _search(paths)
    else:
        found = _Found({}, [])
        for path in paths:
            own = _search([path]) if path.is_dir() else _Found(_read(path), [])
            if not own.parts:
                raise _unknown(path, own.faults)
            kind = min(own.parts, key=FORMATS.index)
            found.parts.setdefault(kind, []).extend(own.parts[kind])
        if len(found.parts) > 1:
            raise InputError(
                f"{' and '.join(map(str, paths))}: these are in different formats; "
                "give the files of one calibration"
            )
    if not found.parts:
        raise _unknown(paths[0], found.faults)
    return _first_whole(((found, kind) for kind in FORMATS), images, note)


def find_calibration(
    places: Sequence[Sequence[Path]], images: Images, note: Note
) -> Calibration | None:
    """The calibration in the first group of files and folders that has one."""
    search = cache(_search)
    for path in chain(*places):  # one that is missing now may come later
        note_read(path)
    groups = [tuple(path for path in group if path.exists()) for group in places]
    if any(search(group).parts for group in groups):
        tiers = (_ORIGINALS, _COPIES)
        order = ((search(group), kind) for tier in tiers for group in groups for kind in tier)
        return _first_whole(order, images, note)
    if faults := [fault for group in groups for fault in search(group).faults]:
        raise InputError(
            f"no calibration was found; give one with --calibration FILE. If it is meant to be "
            f"this one: {faults[0]}"
        )
    return None


def listed_paths(text: str) -> list[Path]:
    """The files of a setting that lists them with commas."""
    return [Path(name.strip()).expanduser() for name in text.split(",") if name.strip()]


def _unknown(path: Path, faults: Sequence[InputError]) -> InputError:
    if path.is_file() and not path.stat().st_size:
        return InputError(f"{path}: is empty; save or copy it again")
    known = ", ".join(kind.NAME for kind in FORMATS)
    text = "; ".join(map(str, faults[:3]))
    return InputError(text or f"{path}: holds no calibration in a known format ({known})")


def _search(paths: Sequence[Path]) -> _Found:
    found = _Found({}, [])
    files = [
        f
        for path in paths
        for f in (files_in(path, CALIBRATION_SUFFIXES) if path.is_dir() else [path])
    ]
    files = [
        file for file in dict.fromkeys(files) if not _OTHER_ARCHIVE.fullmatch(file.name.lower())
    ]
    # A folder may have an .npz or a text file for every frame.
    likely = sorted(files, key=lambda file: (file.stem.isdigit(), file.suffix == ".npz"))
    for file in likely[:_MOST_FILES]:
        try:
            for kind, parts in _read(file).items():
                found.parts.setdefault(kind, []).extend(parts)
        except InputError as error:
            if _USUAL_NAME.fullmatch(file.name.lower()):
                raise
            if file.suffix.lower() != ".txt" or "conflict" in str(error):
                found.faults.append(error)  # perhaps some other file
    return found


def _read(path: Path) -> dict[ModuleType, list[Part]]:
    document = Document(path)
    for kind in FORMATS:
        if parts := kind.parts(document):
            return {kind: parts}
    if document.fault:
        raise document.fault
    return {}


def _first_whole(
    order: Iterable[tuple[_Found, ModuleType]], images: Images, note: Note
) -> Calibration:
    """The first calibration that describes a pair. One with any other fault is not passed over."""
    passed: list[str] = []
    faults: list[str] = []
    for found, kind in order:
        if not (parts := found.parts.get(kind)):
            continue
        names = " and ".join(dict.fromkeys(str(part.path) for part in parts))
        try:
            calibration = _checked(kind, parts, images, note)
        except IncompleteError as error:
            passed.append(f"{names}: {error}")
            faults += map(str, found.faults[:3])  # the missing half may be among them
            continue
        except InputError as error:
            raise InputError(f"{names}: {error}") from None
        if passed or len(found.parts) > 1:
            note(f"of several calibrations, {names} was taken; --calibration picks another")
        return calibration
    raise InputError("; ".join([*dict.fromkeys(faults), passed[0]]))


def _checked(kind: ModuleType, parts: list[Part], images: Images, note: Note) -> Calibration:
    calibration: Calibration = kind.calibration(parts, images, note)
    if kind.calibration is ros.calibration:  # checked as CameraInfo is, so that the two agree
        checks.check_size(calibration.size or images.size, images.size)
    else:
        checks.check_fit(calibration, images)
    return checks.settled(calibration, images, note)
