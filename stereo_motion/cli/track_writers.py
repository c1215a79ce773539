"""What ``stereo-motion track`` writes once it has seen the whole recording."""

import pickle
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

from stereo_motion.aerial import TrackResult
from stereo_motion.aerial.survey.findings import Findings
from stereo_motion.aerial.traffic.steps import Lag
from stereo_motion.arrays import Array
from stereo_motion.cli.progress import progress
from stereo_motion.io.recordings.recording import Recording
from stereo_motion.io.recordings.video import VideoWriter
from stereo_motion.io.results.output import ResultFolder
from stereo_motion.io.results.track_results import TRACK, TRACK_HEADER, track_rows
from stereo_motion.report.sampling import EvenSample
from stereo_motion.report.track_history import TrackHistory
from stereo_motion.report.track_overlay import Overlay

VIDEO = "video.mp4"
_PICTURES = 6


class Tracked(NamedTuple):
    """One frame, before hindsight."""

    number: int
    milliseconds: float
    result: TrackResult
    anchor: tuple[int, Lag] | None
    """What `Survey.add` gave for it."""


class Replay:
    """Keeps the frames' results in a nameless file, so that memory stays flat, and plays them back.

    The targets' rows are written at once as well: a run that is killed keeps those.
    """

    def __init__(self, out: ResultFolder, recording: Recording) -> None:
        self._out, self._recording = out, recording
        self._rows = out.rows(TRACK, TRACK_HEADER)
        self._spool = tempfile.TemporaryFile(dir=out.path)  # noqa: SIM115
        self._stills: EvenSample[tuple[int, Array]] = EvenSample(_PICTURES, recording.length)
        self.count = 0

    def add(self, frame: Tracked, image: Array) -> None:
        """Take in the next frame."""
        self._rows.write(track_rows(frame.number, frame.result))
        self._spool.write(pickle.dumps(frame))
        self._stills.offer(lambda: (frame.number, image))
        self.count += 1

    def write(self, findings: Findings | None, video: bool, margin: bool) -> TrackHistory:
        """Write the rows again with what the survey found, and the video."""
        history, overlay, stills = (
            TrackHistory(self.count),
            Overlay(margin),
            dict(self._stills.items),
        )
        rows = self._out.rows(TRACK, TRACK_HEADER) if findings else None
        images = (image for _, image in self._recording) if video else repeat(None)
        with ExitStack() as files:
            if video:
                writer = VideoWriter(self._out.path / VIDEO, self._recording.rate)
                files.enter_context(closing(writer))
            frames = zip(self._frames(), images, strict=False)
            for (number, milliseconds, result, anchor), image in progress(
                frames, self.count, "writing"
            ):
                speeds = None
                if findings and rows and anchor:
                    result = replace(result, vehicles=findings.vehicles(*anchor))
                    places = findings.places(*anchor, result.tracks + result.vehicles)
                    rows.write(track_rows(number, result, places))
                    speeds = places[:, 2]
                overlay.add(result, speeds)
                history.add(result, milliseconds)
                if number in stills:
                    history.add_picture(overlay.draw(stills[number]))
                if image is not None:
                    writer.write(overlay.draw(image))
        return history

    def close(self) -> None:
        self._spool.close()

    def _frames(self) -> Iterator[Tracked]:
        self._spool.seek(0)
        return (pickle.load(self._spool) for _ in range(self.count))
