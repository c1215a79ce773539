"""A bag's cameras as a recording, through the code that the nodes use for live topics."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import StereoCamera, StereoRig
from stereo_motion.io.calibration.checks import settled
from stereo_motion.io.calibration.document import Calibration, Images
from stereo_motion.io.formats.images import halves
from stereo_motion.io.messages.baseline import FILE, SETTING, disagreement
from stereo_motion.io.messages.camera_info import (
    calibration_of,
    is_rectified,
    lens_from_info,
    stated_baselines,
    stereo_from_infos,
)
from stereo_motion.io.messages.image import decode_message
from stereo_motion.io.messages.pairing import StereoPairer
from stereo_motion.io.messages.static_tf import StaticTransforms
from stereo_motion.io.messages.stream_faults import images_lost
from stereo_motion.io.recordings.bags import realsense
from stereo_motion.io.recordings.bags.images import BagImages, Stamped
from stereo_motion.io.recordings.bags.imu import add_bag_imu
from stereo_motion.io.recordings.bags.poses import camera_poses
from stereo_motion.io.recordings.bags.reader import Bag
from stereo_motion.io.recordings.bags.topics import (
    info_topic,
    mono_topic,
    paired_info_topics,
    stereo_topics,
)
from stereo_motion.io.recordings.recording import Recording, Shot
from stereo_motion.io.settings.stereo_nodes import CameraSettings

Decode = Callable[[Any], tuple[Array, ...]]


def mono_recording(bag: Bag, wanted: str | None) -> Recording:
    """One image topic in colour, with its lens where the bag has a usable one."""
    topic = mono_topic(bag, wanted)

    def shots() -> Iterator[Shot | None]:
        for image in images.read():
            if isinstance(image, InputError):
                yield unreadable(image)
            else:
                recording.frame_id = image.message.header.frame_id
                yield _shot(bag, [topic], [image], lambda m: (decode_message(m, colour=True),))
        yield from [None] * images.undecoded

    recording = Recording(bag.path, shots, bag.counts[topic], notes=bag.notes)
    recording.poses = lambda: camera_poses(bag, recording.frame_id)
    images = BagImages(bag, [topic], recording.note)
    if info := info_topic(bag, topic):
        with suppress(InputError):  # following a vehicle needs no calibration
            recording.camera = lens_from_info(bag.first(info), is_rectified(topic))
    return recording


def static_transforms(bag: Bag) -> StaticTransforms:
    """All that the bag's /tf_static says."""
    transforms = StaticTransforms()
    usable = bag.types.get("/tf_static", "").lower().endswith("/tfmessage")
    for entry in bag.messages(["/tf_static"] if usable else []):
        with suppress(InputError):
            transforms.add(bag.read(entry))
    return transforms


class StereoBag:
    """The two image topics of a bag, or the one that holds both, and what else it says of them."""

    def __init__(
        self, bag: Bag, left: str | None, right: str | None, settings: CameraSettings
    ) -> None:
        self._bag, self._settings = bag, settings
        self.names = None if settings.side_by_side else stereo_topics(bag, left, right)
        self._topics = self.names or (mono_topic(bag, left, "--left-topic"),)
        self._frames: list[str] = []
        self._calibrations: dict[str, Any] = {}  # in use, by topic
        self.rectified = is_rectified(self._topics[0], settings.images)
        length = min(bag.counts[topic] for topic in self._topics)
        self.recording = Recording(bag.path, self._shots, length, notes=bag.notes)
        self._images = BagImages(bag, self._topics, self.recording.note)
        self.recording.static_transforms = static_transforms(bag)

    def calibration(self) -> Calibration | None:
        """That of the first CameraInfo messages; None if the bag has no two such topics."""
        try:
            if self.names and all(map(realsense.stream_of, self.names)):
                found = realsense.calibration(self._bag, self.names, self.recording.size)
                images = Images(self.recording.size, baseline=self._settings.baseline)
                return settled(found, images, self.recording.note)
            topics = self._info_topics()
            return Calibration(self._camera(*topics)) if topics else None
        except InputError as error:
            raise InputError(
                f"{self._bag.path}: {error} "
                "(--baseline METRES and --calibration FILE override the bag)"
            ) from None

    def add_imu(self, wanted: str | None) -> None:
        """Give the recording, which has been probed, the bag's IMU."""
        add_bag_imu(self.recording, self._bag, self._topics[0], wanted)

    def check_baseline(self, taken: float) -> None:
        """Note whatever in the bag disagrees with the baseline that was taken."""
        infos = []
        with suppress(InputError):  # a file may be standing in for unreadable messages
            infos = [self._bag.first(topic) for topic in self._info_topics()]
        sources = {SETTING: self._settings.baseline, FILE: 0 if self._calibrations else taken}
        sources |= stated_baselines(infos, self.recording.static_transforms, self._named(infos))
        if sentence := disagreement(taken, sources):
            self.recording.note(sentence)

    def _info_topics(self) -> tuple[str, ...]:
        own = self.names and [info_topic(self._bag, topic) for topic in self.names]
        left, right = own or paired_info_topics(self._bag) or (None, None)
        return (left, right) if left and right and left != right else ()

    def _named(self, infos: Sequence[Any]) -> tuple[str, str]:
        """As in the node, the images name the frames, unless they name none, or one for both."""
        stated = [info.header.frame_id for info in infos] or ["", ""]
        first = self._frames[0] or stated[0]
        return first, self._frames[-1] if self._frames[-1] not in ("", first) else stated[1]

    def _camera(self, left: str, right: str) -> StereoCamera | StereoRig:
        infos = self._bag.first(left), self._bag.first(right)
        first, second = self._named(infos)
        self.recording.frame_id = first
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
            raise InputError(f"{left} and {right}: {error}") from None

    def _shots(self) -> Iterator[Shot | None]:
        # Receive times say little about which images belong together, except that they are nearest.
        period, infos = self._images.period, list(self._calibrations)
        pairer: StereoPairer[Stamped] = StereoPairer(
            max(period or 0, self._settings.pair_tolerance), period=period
        )
        unpaired = 0
        for each in self._images.read(infos):
            if isinstance(each, InputError):
                yield unreadable(each)
            elif each.side >= len(self._topics):
                topic = infos[each.side - len(self._topics)]
                if calibration_of(each.message) != self._calibrations[topic]:
                    self.recording.note(f"{topic} changes; only its first message is used")
            elif not self.names:
                yield self._shot([each], lambda message: halves(decode_message(message)))
            elif pair := pairer.add(each.side, each.stamp, each):
                unpaired -= 1
                yield self._shot(pair, lambda message: (decode_message(message),))
            else:
                unpaired += 1
        if not pairer.pairs and math.isfinite(pairer.offset):
            self.recording.note(
                f"the left and right stamps are {1000 * abs(pairer.offset):.1f} ms apart; "
                "synchronise the cameras, or raise the setting pair_tolerance"
            )
        for code, sentence in images_lost(unpaired, pairer.pairs).items():
            self.recording.warn(code, sentence)
        if pairer.repeated:
            self.recording.note(f"{pairer.repeated} image(s) repeat the stamp before them")
        yield from [*self.recording.unpaired(unpaired), *[None] * self._images.undecoded]

    def _shot(self, images: Sequence[Stamped], decode: Decode) -> Shot:
        if not self._frames:
            self._frames = [image.message.header.frame_id for image in images]
            # A RealSense ROS 1 recording has a version number there.
            self.recording.frame_id = "" if self._frames[0].isdigit() else self._frames[0]
        return _shot(self._bag, self._topics, images, decode)


def _shot(bag: Bag, topics: Sequence[str], images: Sequence[Stamped], decode: Decode) -> Shot:
    stamp = images[0].stamp
    names = [f"{bag.path}: {topic} at {stamp:.6f} s" for topic in topics]
    return Shot(stamp, names[0], partial(_decode, names, images, decode), images[0].number)


def _decode(names: Sequence[str], images: Sequence[Stamped], decode: Decode) -> tuple[Array, ...]:
    pixels: list[Array] = []
    for name, image in zip(names, images, strict=True):
        try:
            pixels += decode(image.message)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return tuple(pixels)


def unreadable(error: InputError) -> Shot:
    """A frame that fails when it is decoded, so that it can be skipped like any other."""

    def fail() -> tuple[Array, ...]:
        raise error

    return Shot(math.nan, "", fail)
