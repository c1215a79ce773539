"""A bag's detections: which topic they are, and their boxes."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from stereo_motion.errors import InputError
from stereo_motion.io.messages.detections import (
    DETECTIONS_IGNORED,
    DETECTIONS_TYPE,
    Found,
    header_of,
    of_another_camera,
    read_detections,
)
from stereo_motion.io.recordings.bags.reader import Bag
from stereo_motion.io.recordings.recording import Recording

_MOST_TRIED = 16  # topics; the bag is opened anew for each


def add_bag_detections(recording: Recording, bag: Bag, wanted: str | None) -> None:
    """Give the recording the `wanted` topic, or else the only one that may be of its image."""
    topics = sorted(name for name, kind in bag.types.items() if kind == DETECTIONS_TYPE)
    if wanted:
        if not (named := [name for name in topics if name.lstrip("/") == wanted.lstrip("/")]):
            raise InputError(
                f"{bag.path}: has no Detection2DArray on {wanted}; its topics of that type are: "
                + (", ".join(topics) or "none")
            )
        topics = named
    faults = {topic: _fault(recording, bag, topic) for topic in topics[:_MOST_TRIED]}
    fitting = [topic for topic, fault in faults.items() if not fault]
    if len(fitting) == 1:
        recording.detections = partial(_read, recording, bag, fitting[0])
    elif fitting:
        several = f"{', '.join(fitting)} all hold detections; pick one with --detections-topic"
        recording.warn(DETECTIONS_IGNORED, several)
    elif topics:
        recording.warn(DETECTIONS_IGNORED, f"{topics[0]}: {faults[topics[0]]}")


def _fault(recording: Recording, bag: Bag, topic: str) -> str:
    with suppress(InputError):
        frame = header_of(bag.first(topic)).frame_id
        return of_another_camera(frame, recording.frame_id, recording.static_transforms)
    return ""


def _read(recording: Recording, bag: Bag, topic: str) -> Iterator[Found]:
    with suppress(InputError):  # the images' reader reports a damaged file
        for entry in bag.messages([topic]):
            try:
                yield read_detections(bag.read(entry))
            except InputError as error:
                recording.warn(DETECTIONS_IGNORED, f"messages on {topic} were skipped: {error}")
