"""A recording, whatever it is stored as: frames in time order, and what is known about them."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, pairwise
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import DepthCamera, DepthImage
from stereo_motion.io.formats.images import image_size
from stereo_motion.io.messages.detections import Found
from stereo_motion.io.messages.stream_faults import stamp_ahead
from stereo_motion.io.recordings.sequence import DEFAULT_RATE

_MOST_NOTES = 20
_MOST_AHEAD = 32  # frames that a reader may have taken before one is asked about


class Shot(NamedTuple):
    """One instant of a recording, not decoded yet. `name` says where it is, for messages."""

    stamp: float
    name: str
    decode: Callable[[], tuple[Array, ...]]
    number: int = 0  # how many (left) images come before it, with those that are skipped


@dataclass
class Recording:
    """Yields (stamp, image) or (stamp, left, right), streaming, as often as it is iterated.

    A depth camera's `right` is a `DepthImage`.
    Stamps increase and images keep their size. `shots` gives None for a frame that has no partner.
    """

    path: Path
    shots: Callable[[], Iterable[Shot | None]]
    length: int | None = None  # about how many frames
    camera: Any = None  # a StereoCamera, StereoRig or DepthCamera; one camera's Lens, if known
    notes: list[str] = field(default_factory=list)  # what the user should be told
    skip_bad: bool = False  # pass over frames that cannot be used, and do not raise
    skipped: int = 0  # in the latest pass
    size: tuple[int, int] = (0, 0)  # (width, height), from the first frame read
    static_transforms: Any = None  # a bag's /tf_static
    frame_id: str = ""  # a bag's name for the (left) camera's optical frame
    imu_from_left: Array | None = None  # the IMU's mount, where it is known
    imu: Callable[[], Iterable[Sequence[float]]] | None = None  # its samples, if it is to be used
    warnings: dict[str, str] = field(default_factory=dict)  # by code; each is among the notes
    detections: Callable[[], Iterable[Found]] | None = None  # a bag's, if they are to be used
    start: float = 0.0  # the first frame's stamp, once it has been probed
    poses: Callable[[], tuple[Array, Array] | None] | None = None  # a bag's, of its one camera
    _recent: deque[tuple[float, int]] = field(default_factory=lambda: deque(maxlen=_MOST_AHEAD))

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        self.skipped, latest = 0, float("-inf")
        for shot, following in _with_following(self.shots()):
            if shot is None:
                self.skipped += 1
            elif _is_ahead(shot.stamp, latest, following):
                self.skipped += 1
                self.warn("bad_stamps", stamp_ahead(shot.stamp - following[0]))
            elif shot.stamp <= latest:
                self.skipped += 1
                self.note("frames whose stamp does not increase were skipped")
            elif images := self._decoded(shot):
                latest = shot.stamp
                self._recent.append((shot.stamp, shot.number))
                yield shot.stamp, *images

    @property
    def rate(self) -> float:
        """Frames a second, by the first few stamps."""
        stamps: list[float] = []
        with suppress(InputError):
            stamps.extend(shot.stamp for shot in islice(filter(None, self.shots()), 10))
        steps = [b - a for a, b in pairwise(stamps) if b > a]
        return 1 / median(steps) if steps else DEFAULT_RATE

    def number_of(self, stamp: float) -> int:
        """The `Shot.number` of a frame that has just been yielded."""
        return dict(self._recent.copy())[stamp]

    def note(self, text: str) -> None:
        """Keep something to tell the user, once."""
        if text not in self.notes and len(self.notes) < _MOST_NOTES:
            self.notes.append(text)

    def warn(self, code: str, sentence: str) -> None:
        """Keep a warning. A later sentence under the same code takes the earlier one's place."""
        text = f"{code}: {sentence}"
        if code in self.warnings:
            self.notes[self.notes.index(self.warnings[code])] = text
        else:
            self.notes.append(text)
        self.warnings[code] = text

    def unpaired(self, count: int) -> list[None]:
        """What `shots` gives for images without a partner."""
        if count:
            self.note(f"{count} image(s) with no partner in the other camera were skipped")
        return [None] * count

    def probe(self) -> None:
        """Read the first frame, to learn the size and to fail before anything is written."""
        if (first := next(iter(self), None)) is None:
            raise InputError("; ".join([f"{self.path}: holds no usable frame", *self.notes]))
        self.start = first[0]

    def _decoded(self, shot: Shot) -> tuple[Array, ...]:
        try:
            images = shot.decode()
            pictures = [each for each in images if not isinstance(each, DepthImage)]
            self._check_sizes(shot.name, [image_size(image) for image in pictures])
            if isinstance(self.camera, DepthCamera):
                _check_depth(shot.name, self.camera, images[-1])
        except InputError as error:
            if not self.skip_bad:
                raise InputError(f"{error} (--skip-bad-frames passes over such frames)") from None
            self.skipped += 1
            self.note(f"skipped {error}")
            return ()
        return images

    def _check_sizes(self, name: str, sizes: list[tuple[int, int]]) -> None:
        first, last, earlier = (f"{w}x{h}" for w, h in (sizes[0], sizes[-1], self.size))
        if first != last:
            raise InputError(
                f"{name}: the left image is {first} but the right one is {last}; "
                "both cameras must give the same size"
            )
        if any(self.size) and first != earlier:
            raise InputError(
                f"{name}: the image is {first} but those before it are {earlier}; "
                "a recording must keep one size"
            )
        self.size = sizes[0]


def _check_depth(name: str, camera: DepthCamera, depth: Array | DepthImage) -> None:
    try:
        camera.checked(depth)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _with_following(shots: Iterable[Shot | None]) -> Iterator[tuple[Shot | None, list[float]]]:
    """Each shot, with the stamps of up to two that follow it."""
    waiting: deque[Shot] = deque()
    failure = None
    try:
        for shot in shots:
            waiting.extend([shot] if shot else [])
            if shot is None:
                yield None, []
            elif len(waiting) > 2:
                yield waiting.popleft(), [each.stamp for each in waiting]
    except InputError as error:  # the frames before it are still good
        failure = error
    while waiting:
        yield waiting.popleft(), [each.stamp for each in waiting]
    if failure:
        raise failure


def _is_ahead(stamp: float, latest: float, following: list[float]) -> bool:
    """Whether the next frames go on from the `latest`, so that this stamp alone has jumped."""
    return bool(following) and all(latest < each < stamp for each in following)
