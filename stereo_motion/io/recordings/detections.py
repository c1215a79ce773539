"""A recording's detections, from a table or from its bag, handed out frame by frame."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from stereo_motion.errors import InputError
from stereo_motion.io.formats.table import read_table
from stereo_motion.io.messages.detections import DETECTIONS_IGNORED, OFF_THE_CLOCK, Found, box_of
from stereo_motion.io.recordings.feed import Feed
from stereo_motion.io.recordings.recording import Recording
from stereo_motion.stereo import Detection2D

_COLUMNS = "frame", "class", "score", "x", "y", "w", "h"


class BagFeed:
    """Each message comes with its image, however late it was recorded."""

    def __init__(self, recording: Recording) -> None:
        self._recording, self._is_used = recording, False
        self._feed = Feed(recording.detections() if recording.detections else ())

    def for_frame(self, stamp: float) -> list[Found]:
        """What is due by this frame."""
        due = self._feed.for_frame(stamp)
        self._is_used |= bool(due)
        return due

    def finish(self) -> None:
        """Say so if no message was of any frame."""
        recording = self._recording
        if recording.detections and not (self._is_used or DETECTIONS_IGNORED in recording.warnings):
            recording.warn(DETECTIONS_IGNORED, OFF_THE_CLOCK)


class TableFeed:
    """A table whose `frame` counts the recording's left images from 0.

    A frame without rows may have been skipped by a slow detector, or have held nothing. It counts
    as empty only where the detector, at the pace that the other rows show, would have looked.
    """

    def __init__(self, recording: Recording, path: Path) -> None:
        self._recording, self._path, self._boxes = recording, path, _read_boxes(path)
        gaps = [later - earlier for earlier, later in pairwise(sorted(self._boxes))]
        self._pace = int(np.quantile(gaps or [1], 0.25))
        self._listed = np.array([*sorted(self._boxes), np.inf])
        self._looked, self._number = -self._pace, -1

    def for_frame(self, stamp: float) -> list[Found]:
        """What is due by this frame."""
        self._number = number = self._recording.number_of(stamp)
        following = self._listed[self._listed.searchsorted(number)]
        if number != following and min(number - self._looked, following - number) < self._pace:
            return []
        self._looked = number
        return [Found(stamp, self._boxes.get(number, []))]

    def finish(self) -> None:
        """Say so if the table goes on after the recording."""
        if (last := max(self._boxes, default=-1)) > self._number + self._recording.skipped:
            self._recording.warn(
                DETECTIONS_IGNORED,
                f"{self._path} has rows up to frame {last}, but the last image is {self._number}; "
                "see that it is of this recording, and counts its images from 0",
            )


def _read_boxes(path: Path) -> dict[int, list[Detection2D]]:
    table, boxes = read_table(path, _COLUMNS), dict[int, list[Detection2D]]()
    rows = table.numbers("frame", *_COLUMNS[2:]).tolist()
    for row, (label, (frame, *values)) in enumerate(zip(table.cells["class"], rows, strict=True)):
        if not (0 <= frame < 2**53 and frame.is_integer()):
            raise table.fault(row, f"the frame must be a whole number from 0, not {frame:g}")
        try:
            boxes.setdefault(int(frame), []).extend(box_of(label, *values))
        except InputError as error:
            raise table.fault(row, str(error)) from None
    return boxes
