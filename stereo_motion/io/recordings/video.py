"""Video files, in and out."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import zip_longest
from pathlib import Path

import cv2

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.formats.images import check_size, image_size
from stereo_motion.io.formats.reads import note_read
from stereo_motion.io.recordings.recording import Recording, Shot
from stereo_motion.io.recordings.sequence import DEFAULT_RATE

VIDEO_SUFFIXES = (
    *(".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".ts", ".mts", ".wmv"),
    *(".flv", ".ogv", ".h264", ".h265", ".hevc", ".mjpg", ".mjpeg"),
)
_FASTEST_RATE = 1e4  # Hz: a container that states more is not believed
_SAME_RATE = 1.01  # the ratio within which two videos run at one rate
_WRITTEN_RATES = (1, 240)  # Hz: bounds on the rate of a video that is written


def _name(path: Path) -> str:
    """The path for OpenCV: absolute, or FFmpeg might take it for an address."""
    name = str(path.absolute())
    if name.encode(errors="replace").decode() != name:  # OpenCV would crash on it
        raise InputError(f"{path}: OpenCV cannot use a path that is not UTF-8; rename it")
    return name


def _open(path: Path) -> cv2.VideoCapture:
    note_read(path)
    # Decoding stays on the reading thread, where its CPU time can be told from the estimator's.
    threads = [cv2.CAP_PROP_N_THREADS, 1] if hasattr(cv2, "CAP_PROP_N_THREADS") else []
    capture = cv2.VideoCapture(_name(path), cv2.CAP_FFMPEG, threads)
    if not capture.isOpened():
        raise InputError(
            f"{path}: cannot be opened as a video: it is damaged, cut off, or in a codec that "
            "OpenCV lacks; convert it to H.264"
        )
    try:
        check_size(
            int(capture.get(cv2.CAP_PROP_FRAME_WIDTH)), int(capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return capture


def _frames(
    path: Path, rate: float | None, note: Callable[[str], None]
) -> Iterator[tuple[float, Array]]:
    """(stamp, BGR image). Stamps are the container's, so a varying rate is honoured."""
    capture = _open(path)
    own_rate, promised = capture.get(cv2.CAP_PROP_FPS), capture.get(cv2.CAP_PROP_FRAME_COUNT)
    step = 1 / (own_rate if 0 < own_rate < _FASTEST_RATE else DEFAULT_RATE)
    count, stamp = 0, -step
    try:
        while (frame := capture.read())[0]:
            stated = capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            stamp = stated if stated > stamp else stamp + step
            yield count / rate if rate else stamp, frame[1]
            count += 1
    finally:
        capture.release()
    if count < promised - 2:  # the count is an estimate in some containers
        note(f"{path} ends after {count} of its {promised:.0f} frames; it may be cut off")


def video_recording(
    paths: Sequence[Path], rate: float | None, convert: Callable[..., tuple[Array, ...]]
) -> Recording:
    """One video, or two that are in step; `convert` makes a frame's images of their BGR ones."""

    def shots() -> Iterator[Shot | None]:
        videos = (_frames(path, rate, recording.note) for path in paths)
        for number, frames in enumerate(zip_longest(*videos)):
            if None in frames:
                recording.note("one video is longer than the other; check that they start together")
                yield None
            else:
                images = (image for _, image in frames)
                name = f"{paths[0]}, frame {number}"
                yield Shot(frames[0][0], name, partial(convert, *images), number)

    captures = [_open(path) for path in paths]
    rates = [capture.get(cv2.CAP_PROP_FPS) for capture in captures]
    if max(rates) > _SAME_RATE * min(rates) and not rate:
        raise InputError(
            f"{paths[0]} runs at {rates[0]:.4g} Hz but {paths[1]} at {rates[1]:.4g} Hz; "
            "if their frames do pair one to one, say so with --rate"
        )
    length = int(min(capture.get(cv2.CAP_PROP_FRAME_COUNT) for capture in captures))
    recording = Recording(paths[0], shots, length if length > 0 else None)
    return recording


class VideoWriter:
    """Writes BGR frames as MPEG-4, the codec that every build of OpenCV has."""

    def __init__(self, path: Path, rate: float) -> None:
        slowest, fastest = _WRITTEN_RATES
        self._path, self._rate = path, min(max(round(rate, 2), slowest), fastest)
        self._writer: cv2.VideoWriter | None = None

    def write(self, image: Array) -> None:
        """Add a frame. The first one sets the size."""
        image = image[: image.shape[0] // 2 * 2, : image.shape[1] // 2 * 2]  # codecs want it even
        if self._writer is None:
            codec = int.from_bytes(b"mp4v", "little")
            self._writer = cv2.VideoWriter(_name(self._path), codec, self._rate, image_size(image))
            if not self._writer.isOpened():
                raise OSError(f"{self._path}: OpenCV cannot write a video here")
        self._writer.write(image)

    def close(self) -> None:
        """Finish the file; without this it cannot be played."""
        if self._writer is not None:
            self._writer.release()
            # OpenCV reports no failed write; a file that lacks its end does not open.
            if not cv2.VideoCapture(_name(self._path), cv2.CAP_FFMPEG).isOpened():
                self._path.unlink(missing_ok=True)
                raise OSError(f"{self._path}: could not be finished; is the disk full?")
