"""One pass over a recording: read ahead, with a progress bar, and the estimator timed."""

import time
from array import array
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import numpy as np

from stereo_motion.cli.progress import progress, tell
from stereo_motion.io.recordings.read_ahead import ReadAhead
from stereo_motion.io.recordings.recording import Recording


class FrameLoop:
    """A context that yields a recording's frames, and on leaving puts its counts in `summary`.

    The estimator's CPU time is that of the whole process, less the reading thread's and less what
    the main thread spends outside `timed`.
    """

    def __init__(self, recording: Recording, summary: dict[str, Any]) -> None:
        self._recording, self._summary = recording, summary
        self._reader = ReadAhead(recording)
        self._stack = ExitStack()
        self._told = 0
        self._timed_cpu = 0.0
        self.milliseconds = array("f")  # wall time of each timed frame

    def __enter__(self) -> "FrameLoop":
        self._tell_notes()
        self._other_threads_before = time.process_time() - time.thread_time()
        return self

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        frames = self._stack.enter_context(closing(iter(self._reader)))
        return iter(progress(frames, self._recording.length))

    @contextmanager
    def timed(self) -> Iterator[None]:
        """Wrap the estimator's update, once a frame."""
        wall, cpu = time.perf_counter(), time.thread_time()
        yield
        self._timed_cpu += time.thread_time() - cpu
        self.milliseconds.append(1000 * (time.perf_counter() - wall))

    def __exit__(self, *_: object) -> None:
        self._stack.close()
        other_threads = time.process_time() - time.thread_time() - self._other_threads_before
        cpu = self._timed_cpu + max(other_threads - self._reader.cpu_seconds, 0)
        frames = len(self.milliseconds)
        self._summary.update(
            input=str(self._recording.path),
            frames=frames,
            skipped_frames=self._recording.skipped,
            ms_per_frame=round(float(np.median(self.milliseconds)), 3) if frames else None,
            cpu_ms_per_frame=round(1000 * cpu / frames, 3) if frames else None,
            notes=self._recording.notes,
        )
        self._tell_notes()

    def _tell_notes(self) -> None:
        for note in self._recording.notes[self._told :]:
            tell(f"note: {note}")
        self._told = len(self._recording.notes)
