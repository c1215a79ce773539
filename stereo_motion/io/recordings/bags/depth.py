"""A bag's depth camera as a recording."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from stereo_motion.errors import InputError
from stereo_motion.geometry import DepthCamera, DepthImage, Lens
from stereo_motion.io.formats.images import image_size
from stereo_motion.io.messages.camera_info import is_rectified, lens_from_info
from stereo_motion.io.messages.depth import Stream, decode_depth, depth_camera, encoding_of
from stereo_motion.io.messages.image import decode_message
from stereo_motion.io.messages.pairing import DepthPairer
from stereo_motion.io.messages.stream_faults import images_lost
from stereo_motion.io.recordings.bags import realsense, topics
from stereo_motion.io.recordings.bags.images import BagImages, Stamped
from stereo_motion.io.recordings.bags.imu import add_bag_imu
from stereo_motion.io.recordings.bags.reader import Bag
from stereo_motion.io.recordings.bags.source import static_transforms, unreadable
from stereo_motion.io.recordings.recording import Recording, Shot
from stereo_motion.io.settings.stereo_nodes import CameraSettings

_FLAGS = "--left-topic and --depth-topic"
_DEPTH_NAME = re.compile(r"depth(?!_?cam)", re.IGNORECASE)
_OTHER_NAME = re.compile(r"disparity|confidence|/(ir|infra\w*)/", re.IGNORECASE)
_TRANSPORT = re.compile(r"/(compressed|compressedDepth)$")
_MOST_TRIED = 32  # topics; the bag is opened anew for each


def depth_topics(
    bag: Bag, image: str | None, right: str | None, depth: str | None, pair_first: bool
) -> tuple[str, str] | None:
    """The topics of an image and its depth; None if the bag is to be read as a stereo pair.

    With `pair_first` it is, if it has one and no depth topic is asked for.
    """
    if right and depth:
        raise InputError("--right-topic and --depth-topic exclude each other; drop one")
    if right and _is_depth(bag, topics.named(bag, right, _FLAGS)):
        depth = right
    elif right:
        return None
    elif pair_first and not depth:
        with suppress(InputError):
            topics.stereo_topics(bag, image, None)
            return None
    names = topics.image_topics(bag)
    depths = [name for name in names[:_MOST_TRIED] if _is_depth(bag, name)]
    pictures = [name for name in names if name not in depths]
    if not (depth or (depths and pictures)):
        return None
    if depth:
        depth = topics.named(bag, depth, _FLAGS)
    else:
        depth = _best(bag, depths, "depth images", r"aligned|registered|_to_", "rect", "Depth$")
    if image:
        return topics.named(bag, image, _FLAGS), depth
    pictures = [n for n in pictures if _TRANSPORT.sub("", n) != _TRANSPORT.sub("", depth)]
    pictures = [name for name in pictures if not _DEPTH_NAME.search(name)] or pictures
    return _best(bag, pictures, "images for its depth", r"rgb|colou?r", "rect", "colou?r$"), depth


def _is_depth(bag: Bag, topic: str) -> bool:
    """16 bits may be a picture too, so there the name decides."""
    with suppress(InputError):
        encoding, by_name = encoding_of(bag.first(topic)), bool(_DEPTH_NAME.search(topic))
        is_depth = encoding == "32fc1" or (by_name and encoding in ("16uc1", "mono16"))
        return (is_depth or topic.endswith("compressedDepth")) and not _OTHER_NAME.search(topic)
    return False


def _best(bag: Bag, names: list[str], what: str, *preferred: str) -> str:
    """The one that is left when copies are dropped, and each pattern in turn has its say."""
    names = [n for n in names if not (_TRANSPORT.search(n) and n.rpartition("/")[0] in names)]
    for pattern in preferred:
        names = [name for name in names if re.search(pattern, name, re.IGNORECASE)] or names
    if len(names) != 1:
        raise topics.ask(bag, f"{'several' if names else 'no'} {what}", _FLAGS)
    return names[0]


class DepthBag:
    """The image and depth topics of a bag, and what else it says of them."""

    def __init__(self, bag: Bag, names: tuple[str, str], settings: CameraSettings) -> None:
        self._bag, self._names, self._settings = bag, names, settings
        self.rectified = is_rectified(names[0], settings.images)
        length = min(bag.counts[topic] for topic in names)
        self.recording = Recording(bag.path, self._shots, length, notes=bag.notes)
        self.recording.static_transforms = static_transforms(bag)
        self._images = BagImages(bag, names, self.recording.note)
        self._depth = Stream("", (0, 0), is_rectified(names[1], settings.images))

    def camera(self, lens: Lens | None) -> DepthCamera | None:
        """The camera of the probed recording, with this lens in place of the bag's, if given."""
        bag, recording = self._bag, self.recording
        try:
            if all(map(realsense.stream_of, self._names)):
                sizes = recording.size, self._depth.size
                camera, recording.imu_from_left = realsense.depth_calibration(
                    bag, self._names, sizes, self._settings
                )
                return camera
            first, second = (topics.info_topic(bag, name) for name in self._names)
            if first:
                info = bag.first(first)
                recording.frame_id = recording.frame_id or info.header.frame_id
                lens = lens or lens_from_info(info, self.rectified, recording.size)
            if not lens:
                return None
            depth = self._depth._replace(
                info=bag.first(second) if second not in (None, first) else None
            )
            camera, warnings = depth_camera(
                lens, recording.frame_id, depth, recording.static_transforms, self._settings
            )
        except InputError as error:
            raise InputError(f"{bag.path}: {' and '.join(self._names)}: {error}") from None
        for code, sentence in warnings.items():
            recording.warn(code, sentence)
        return camera

    def add_imu(self, wanted: str | None) -> None:
        """Give the recording, which has been probed, the bag's IMU."""
        add_bag_imu(self.recording, self._bag, self._names[0], wanted)

    def _shots(self) -> Iterator[Shot | None]:
        pairer: DepthPairer[Stamped] = DepthPairer(self._images.period)
        counts = [0, 0]
        for each in self._images.read():
            if isinstance(each, InputError):
                yield unreadable(each)
                continue
            counts[each.side] += 1
            if pair := pairer.add(each.side, each.stamp, each):
                yield self._shot(*pair)
        if not pairer.pairs and math.isfinite(pairer.offset):
            problem = (
                f"no stereo pair, and the stamps of {' and '.join(self._names)} are "
                f"{1000 * abs(pairer.offset):.1f} ms apart (have the driver use one clock)"
            )
            raise topics.ask(self._bag, problem, _FLAGS)
        for code, sentence in images_lost(min(counts) - pairer.pairs, pairer.pairs).items():
            self.recording.warn(code, sentence)
        yield from self.recording.unpaired(counts[0] - pairer.pairs)
        yield from [None] * self._images.undecoded

    def _shot(self, image: Stamped, depth: Stamped) -> Shot:
        def decode() -> tuple[Any, ...]:
            grey, values = self._decoded(image, decode_message), self._decoded(depth, decode_depth)
            if not any(self._depth.size):
                frames = [each.message.header.frame_id for each in (image, depth)]
                self.recording.frame_id = "" if frames[0].isdigit() else frames[0]
                self._depth = self._depth._replace(frame=frames[1], size=image_size(values))
            return grey, DepthImage(values, depth.stamp - image.stamp)

        return Shot(image.stamp, self._name(image), decode, image.number)

    def _name(self, each: Stamped) -> str:
        return f"{self._bag.path}: {self._names[each.side]} at {each.stamp:.6f} s"

    def _decoded(self, each: Stamped, decode: Callable[[Any], Any]) -> Any:
        try:
            return decode(each.message)
        except InputError as error:
            raise InputError(f"{self._name(each)}: {error}") from None
