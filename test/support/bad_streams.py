"""Ten frames of a steady camera with one fault each, for `run` and for the nodes."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np


class Fault(NamedTuple):
    """The warning that is due, the numbers of the frames that it hits, and what it does to one."""

    code: str
    numbers: tuple[int, ...]
    spoil: Callable

    def frames(self, sound):
        return [
            self.spoil(frame, sound) if number in self.numbers else frame
            for number, frame in enumerate(sound[:10])
        ]


def _torn(image):
    return np.roll(image, len(image) // 2, axis=0)


FAULTS = {
    "twins": Fault("no_depth", (5, 6), lambda f, _: replace(f, right=f.left)),
    "frozen": Fault("frozen", (5, 6), lambda f, sound: replace(sound[4], stamp=f.stamp)),
    "one side frozen": Fault("frozen", (5, 6), lambda f, sound: replace(f, right=sound[4].right)),
    "held up": Fault("bad_stamps", (5,), lambda f, _: replace(f, stamp=f.stamp + 0.09)),
    "far ahead": Fault("bad_stamps", (5,), lambda f, _: replace(f, stamp=f.stamp + 84)),
    "ahead": Fault("bad_stamps", (5,), lambda f, _: replace(f, stamp=f.stamp + 1)),
    "torn": Fault(
        "bad_frames", (5,), lambda f, _: replace(f, left=_torn(f.left), right=_torn(f.right))
    ),
    "blind": Fault("camera_blind", (5, 6), lambda f, _: replace(f, right=f.right * 0 + 255)),
}
