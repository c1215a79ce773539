"""A bag's image messages in the order of recording, each with a stamp that can be used."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice, pairwise
from statistics import median
from typing import Any, NamedTuple

from stereo_motion.errors import InputError
from stereo_motion.io.messages.packets import MissingDecoderError, PacketDecoder
from stereo_motion.io.messages.standard import seconds
from stereo_motion.io.recordings.bags import realsense
from stereo_motion.io.recordings.bags.reader import Bag
from stereo_motion.io.recordings.bags.scan import Entry

_SAMPLED = 30  # messages of a topic, to tell whether its driver sets the stamps


class Stamped(NamedTuple):
    """A message, the index of its topic, and how many of that topic's came before it."""

    side: int
    stamp: float
    message: Any
    number: int = 0


class BagImages:
    """Some topics' images, with video decoded. `period` is set if stamps are receive times."""

    def __init__(self, bag: Bag, topics: Sequence[str], note: Callable[[str], None]) -> None:
        self._bag, self._topics, self._note = bag, topics, note
        self._sensor_stamps = [realsense.sensor_stamps(bag, topic) for topic in topics]
        self.period: float | None = None
        self.undecoded = 0  # in the latest pass
        for topic in topics:
            if not self.period and (period := self._unstamped_period(topic)):
                self.period = period
                note(
                    f"the header stamps of {topic} are zero or stand still, so the times at which "
                    "the recorder received the images are used; their jitter enters the speeds"
                )

    def read(self, others: Sequence[str] = ()) -> Iterator[Stamped | InputError]:
        """The images, the messages of `others` as further sides, and an error for a damaged one."""
        names = [*self._topics, *others]
        decoders = [PacketDecoder() for _ in self._topics]
        counts = [0] * len(names)
        for entry in self._bag.messages(names):
            side = names.index(entry.topic.name)
            counts[side] += 1
            try:
                message = self._bag.read(entry)
                if side >= len(decoders):
                    yield Stamped(side, 0.0, message)
                    continue
                self._restamp(side, entry, message.header.stamp)
                yield from _stamped(side, decoders[side].add(message), counts[side])
            except MissingDecoderError as error:
                raise InputError(f"{self._bag.path}: {names[side]}: {error}") from None
            except InputError as error:
                yield error
        for side, decoder in enumerate(decoders):
            yield from _stamped(side, decoder.flush(), counts[side])
        self.undecoded = sum(decoder.dropped for decoder in decoders)
        if self.undecoded:
            self._note(
                f"{self.undecoded} video packet(s) were skipped: they come before the first key "
                "frame, or between a lost or damaged packet and the next key frame"
            )

    def _restamp(self, side: int, entry: Entry, stamp: Any) -> None:
        """In the header, as that is what a picture keeps of its packet."""
        if self.period:
            stamp.sec, stamp.nanosec = divmod(entry.received, 10**9)
        elif entry.received in self._sensor_stamps[side]:
            stamp.sec, stamp.nanosec = divmod(self._sensor_stamps[side][entry.received], 10**9)

    def _unstamped_period(self, topic: str) -> float | None:
        stamps, received = set(), []
        for entry in islice(self._bag.messages([topic]), _SAMPLED):
            with suppress(InputError):
                stamps.add(seconds(self._bag.read(entry).header.stamp))
                received.append(entry.received)
            if len(stamps) > 1:
                return None
        return median([b - a for a, b in pairwise(received)] or [0]) / 1e9 or None


def _stamped(side: int, images: Sequence[Any], count: int) -> list[Stamped]:
    """The last `images` of the `count` so far."""
    return [
        Stamped(side, seconds(image.header.stamp), image, number)
        for number, image in enumerate(images, count - len(images))
    ]
