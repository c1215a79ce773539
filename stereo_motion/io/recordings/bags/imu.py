"""A bag's IMU: which topic it is, how it is mounted, and its samples."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile
from operator import eq

import numpy as np

from stereo_motion.errors import InputError
from stereo_motion.io.messages.imu import (
    IMU_IGNORED,
    IMU_TYPE,
    Sample,
    mount_between,
    read_imu,
    unknown_mount,
)
from stereo_motion.io.recordings.bags.reader import Bag
from stereo_motion.io.recordings.bags.scan import Messages
from stereo_motion.io.recordings.recording import Recording

_HALF = re.compile(r"(?<=/)(gyro|accel)(?=[/_])", re.IGNORECASE)  # a RealSense's two topics
_MOST_TRIED = 16  # topics; the bag is opened anew for each
_MOST_WAITING = 100  # gyro samples, for an accelerometer that has stopped


def add_bag_imu(recording: Recording, bag: Bag, camera_topic: str, wanted: str | None) -> None:
    """Give the recording the `wanted` IMU, or else the mounted one that is named like the camera.

    A mount in the calibration goes before /tf_static.
    """
    topics = _candidates(bag, camera_topic, wanted)
    transforms, frames = recording.static_transforms, [_frame(bag, topic) for topic in topics]
    for topic, frame in zip(topics, frames, strict=True):
        if recording.imu_from_left is None:
            recording.imu_from_left = mount_between(frame, recording.frame_id, transforms)
        if recording.imu_from_left is not None:
            if len(topics) > 1:
                recording.note(f"of several IMUs, {topic} was taken; --imu-topic picks another")
            recording.imu = _Samples(bag, topic, recording)
            return
    if topics:
        recording.warn(IMU_IGNORED, unknown_mount(frames[0], recording.frame_id, transforms))


def _candidates(bag: Bag, camera_topic: str, wanted: str | None) -> list[str]:
    topics = sorted(name for name, kind in bag.types.items() if kind == IMU_TYPE)
    if wanted:
        if named := [name for name in topics if name.lstrip("/") == wanted.lstrip("/")]:
            return named
        raise InputError(
            f"{bag.path}: has no Imu messages on {wanted}; its IMU topics are: "
            + (", ".join(topics) or "none")
        )
    topics = [name for name in topics if not re.search("/accel[/_]", name, re.IGNORECASE)]

    def unlikeness(name: str) -> tuple[int, bool]:
        shared = sum(takewhile(bool, map(eq, name.split("/"), camera_topic.split("/"))))
        return -shared, bool(_HALF.search(name))

    return sorted(topics, key=unlikeness)[:_MOST_TRIED]


def _up_to_damage(bag: Bag, topics: list[str]) -> Messages:
    """The images' reader reports a damaged file, once it has given the frames before that."""
    with suppress(InputError):
        yield from bag.messages(topics)


def _frame(bag: Bag, topic: str) -> str:
    for entry in _up_to_damage(bag, [topic]):
        with suppress(InputError):
            return bag.read(entry).header.frame_id
    return ""


class _Samples:
    """A topic's samples. A gyro's own topic is joined with the accelerometer's beside it."""

    def __init__(self, bag: Bag, topic: str, recording: Recording) -> None:
        self._bag, self._topic, self._note = bag, topic, recording.note
        stem = _HALF.sub("", topic)
        self._topics = [name for name in bag.types if _HALF.sub("", name) == stem]

    def __call__(self) -> Iterator[Sample]:
        if len(self._topics) == 1:
            return (sample for _, sample in self._read())
        return self._joined()

    def _read(self) -> Iterator[tuple[str, Sample]]:
        for entry in _up_to_damage(self._bag, self._topics):
            try:
                yield entry.topic.name, read_imu(self._bag.read(entry))
            except InputError:
                self._note(f"damaged messages on {entry.topic.name} were skipped")

    def _joined(self) -> Iterator[Sample]:
        """The gyro's samples, with the acceleration interpolated to their stamps."""
        waiting: list[Sample] = []
        forces: list[Sample] = []
        for topic, sample in self._read():
            if topic == self._topic:
                waiting = [*waiting[-_MOST_WAITING:], sample]
                continue
            forces = [*forces[-3:], sample]
            stamps, *_, x, y, z = np.array(forces).T
            for each in (each for each in waiting if each[0] <= sample[0]):
                yield [*each[:4], *(float(np.interp(each[0], stamps, a)) for a in (x, y, z))]
            waiting = [each for each in waiting if each[0] > sample[0]]
