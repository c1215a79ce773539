"""What every format's module is given, and what it gives back.

Such a module has a `NAME`, `parts(document)`, which is empty unless the file has that format's
structure, and `calibration(parts, images, note)`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import StereoCamera, StereoRig
from stereo_motion.io.formats.reads import note_read
from stereo_motion.io.formats.text import read_text
from stereo_motion.io.formats.yaml_file import parse_yaml

Camera = StereoCamera | StereoRig
Note = Callable[[str], None]
Tree = dict[str, Any]


@dataclass(frozen=True)
class Images:
    """What a calibration is wanted for."""

    size: tuple[int, int]
    rectified: bool | None = False  # None if nothing says; they are then taken to be raw
    kitti_cameras: tuple[int, int] | None = None
    baseline: float = 0.0  # given by the user, in place of the file's
    names: tuple[str, str] | None = None  # their topics, or else their folders


class Calibration(NamedTuple):
    """A camera, and what else its files say."""

    camera: Camera
    size: tuple[int, int] | None = None  # of the images, where it is stated
    imu_from_left: Array | None = None  # the IMU's mount, for the left camera as `camera` has it
    has_unit: bool = True
    by_name: bool = False  # whether `Images.names` picked the pair
    imu_delay: float = 0.0  # s that the IMU's clock adds to the camera's


class Part(NamedTuple):
    """What one file adds to a calibration."""

    path: Path
    content: Any


class IncompleteError(InputError):
    """Files that are sound, but describe no stereo pair. Another format beside them may."""


class Document:
    """A file, read once for all the formats that look at it."""

    def __init__(self, path: Path, text: str | None = None) -> None:
        self.path, self._text = path, text
        self.fault: InputError | None = None  # why `tree` is empty, if it was meant to be one

    @cached_property
    def text(self) -> str:
        """Empty for an archive."""
        if self._text is not None:
            return self._text
        return "" if self.starts_with(b"PK\3\4", b"\x1f\x8b") else read_text(self.path)

    @cached_property
    def tree(self) -> Tree:
        """The content of YAML, JSON or OpenCV's XML; empty for anything else."""
        if self.text.lstrip().startswith("<"):
            return self._xml()
        try:
            return parse_yaml(self.path, self.text)
        except InputError as error:
            if self.path.suffix.lower() in (".yaml", ".yml", ".json"):
                self.fault = error
            return {}

    def starts_with(self, *marks: bytes) -> bool:
        """Whether the file's first bytes are one of these."""
        if self._text is not None or not self.path.is_file():  # a pipe can be read only once
            return False
        note_read(self.path)
        try:
            with open(self.path, "rb") as file:
                return file.read(4).startswith(marks)
        except OSError:
            return False

    def _xml(self) -> Tree:
        if "<!DOCTYPE" in self.text:  # entities could expand without bound
            raise InputError(f"{self.path}: an XML calibration must have no DOCTYPE")
        try:
            root = ElementTree.fromstring(self.text.strip())
        except (ElementTree.ParseError, ValueError) as error:
            raise InputError(f"{self.path}: not valid XML: {error}") from None
        return {
            node.tag.lower(): {"data": data} if data else (node.text or "").strip()
            for node in root
            for data in [node.findtext("data")]
        }


def only(parts: Sequence[Part], count: int = 1) -> Sequence[Part]:
    """The parts, of which there must be `count`: one a camera, or one for both."""
    if len(parts) < count:
        raise IncompleteError(
            "it describes one camera only; give the left and the right camera's file"
        )
    if len(parts) > count:
        raise InputError("there is more than one calibration; pick one with --calibration")
    return parts


def left_and_right(parts: Sequence[Part]) -> list[Part]:
    """Two cameras' parts: the right one is named so, or else comes second."""

    def says_right(part: Part) -> bool:
        return "right" in f"{part.path.name} {part.content.get('camera_name', '')}".lower()

    return sorted(only(parts, 2), key=says_right)


def wants_raw(images: Images, note: Note) -> bool:
    """Which side to use of a calibration that describes both raw and rectified images."""
    if images.rectified is None:
        note("the images are taken to be raw; if they are rectified, pass --images rectified")
    return not images.rectified
