"""A bag's cameras as a recording, through the code that the nodes use for live topics."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import StereoCamera, StereoRig
from stereo_motion.io.messages.camera_info import (
    calibration_of,
    is_rectified,
    lens_from_info,
    stereo_from_infos,
)
from stereo_motion.io.messages.image import decode_message
from stereo_motion.io.messages.pairing import StereoPairer
from stereo_motion.io.messages.standard import seconds
from stereo_motion.io.messages.static_tf import StaticTransforms
from stereo_motion.io.recordings.bags.reader import Bag
from stereo_motion.io.recordings.bags.topics import info_topic, mono_topic, stereo_topics
from stereo_motion.io.recordings.recording import Recording, Shot
from stereo_motion.io.settings.stereo_nodes import CameraSettings


def mono_recording(bag: Bag, wanted: str | None) -> Recording:
    """One image topic in colour, with its lens where the bag has a usable one."""
    topic = mono_topic(bag, wanted)

    def shots() -> Iterator[Shot]:
        for entry in bag.messages([topic]):
            try:
                yield _shot(bag, [topic], [bag.read(*entry)], colour=True)
            except InputError as error:
                yield _unreadable(error)

    recording = Recording(bag.path, shots, bag.counts[topic], notes=bag.notes)
    if info := info_topic(bag, topic):
        with suppress(InputError):  # following a vehicle needs no calibration
            recording.camera = lens_from_info(_first(bag, info), is_rectified(topic))
    return recording


class StereoBag:
    """The two image topics of a bag, and what else it says about them."""

    def __init__(
        self, bag: Bag, left: str | None, right: str | None, settings: CameraSettings
    ) -> None:
        self._bag, self._settings = bag, settings
        self._topics = stereo_topics(bag, left, right)
        self._frames: list[str] = []
        self._calibrations: dict[str, Any] = {}  # in use, by topic
        self.rectified = is_rectified(self._topics[0], settings.images)
        length = min(bag.counts[topic] for topic in self._topics)
        self.recording = Recording(bag.path, self._shots, length, notes=bag.notes)
        self.recording.static_transforms = StaticTransforms()
        for entry in bag.messages(["/tf_static"]):
            with suppress(InputError):
                self.recording.static_transforms.add(bag.read(*entry))

    def camera(self) -> StereoCamera | StereoRig | None:
        """The camera of the first CameraInfo messages; None if the bag has no two such topics."""
        left, right = (info_topic(self._bag, topic) for topic in self._topics)
        if not left or not right or left == right:
            return None
        infos = _first(self._bag, left), _first(self._bag, right)
        # As in the node, the images name the frames, unless they are blank or name one for both.
        first = self.recording.frame_id = self._frames[0] or infos[0].header.frame_id
        second = self._frames[1] if self._frames[1] not in ("", first) else infos[1].header.frame_id
        self._calibrations = {left: calibration_of(infos[0]), right: calibration_of(infos[1])}
        try:
            return stereo_from_infos(
                *infos,
                self.rectified,
                self.recording.size,
                self._settings.baseline,
                self.recording.static_transforms,
                (first, second),
            )
        except InputError as error:
            raise InputError(
                f"{self._bag.path}: {left} and {right}: {error} "
                "(--baseline METRES and --calibration FILE override the bag)"
            ) from None

    def _shots(self) -> Iterator[Shot | None]:
        pairer: StereoPairer[Any] = StereoPairer(self._settings.pair_tolerance)
        images = 0
        for topic, data in self._bag.messages([*self._topics, *self._calibrations]):
            try:
                message = self._bag.read(topic, data)
            except InputError as error:
                yield _unreadable(error)
                continue
            if topic.name in self._calibrations:
                if calibration_of(message) != self._calibrations[topic.name]:
                    self.recording.note(f"{topic.name} changes; only its first message is used")
                continue
            images += 1
            side = self._topics.index(topic.name)
            if pair := pairer.add(side, seconds(message.header.stamp), message):
                if not self._frames:
                    self._frames = [image.header.frame_id for image in pair]
                    self.recording.frame_id = self._frames[0]
                yield _shot(self._bag, self._topics, pair)
        if not pairer.pairs and math.isfinite(pairer.offset):
            self.recording.note(
                f"the left and right stamps are {1000 * abs(pairer.offset):.1f} ms apart; "
                "synchronise the cameras, or raise the setting pair_tolerance"
            )
        if pairer.repeated:
            self.recording.note(f"{pairer.repeated} image(s) repeat the stamp before them")
        yield from self.recording.unpaired(images - 2 * pairer.pairs)


def _first(bag: Bag, topic: str) -> Any:
    return bag.read(*next(bag.messages([topic])))


def _shot(bag: Bag, topics: Sequence[str], messages: Sequence[Any], colour: bool = False) -> Shot:
    stamp = seconds(messages[0].header.stamp)
    names = [f"{bag.path}: {topic} at {stamp:.6f} s" for topic in topics]
    return Shot(stamp, names[0], partial(_decode, names, messages, colour))


def _decode(names: Sequence[str], messages: Sequence[Any], colour: bool) -> tuple[Array, ...]:
    images = []
    for name, message in zip(names, messages, strict=True):
        try:
            images.append(decode_message(message, colour))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return tuple(images)


def _unreadable(error: InputError) -> Shot:
    """A frame that fails when it is decoded, so that it can be skipped like any other."""

    def fail() -> tuple[Array, ...]:
        raise error

    return Shot(math.nan, "", fail)
