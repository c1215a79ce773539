"""What the tracker's report shows, kept in bounded memory as the run goes."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import cv2
import numpy as np

from stereo_motion.aerial import TrackResult
from stereo_motion.arrays import Array
from stereo_motion.report.sampling import EvenSample

_MOST_STEPS, _PICTURES, _PICTURE_WIDTH = 2000, 6, 800


class Step(NamedTuple):
    """One frame. Each array has a row for each target."""

    time: float
    milliseconds: float
    states: tuple[str, ...]
    places: Array
    """In the pixels of the first frame, with the camera's motion taken out."""
    speeds: Array
    sigmas: Array
    confidences: Array


class TrackHistory:
    """Counts of every frame, and an even sample of steps and pictures."""

    def __init__(self, expected: int | None) -> None:
        self.steps: EvenSample[Step] = EvenSample(_MOST_STEPS, expected)
        self.pictures: EvenSample[tuple[Array, str]] = EvenSample(_PICTURES, expected)
        self.states: dict[int, Counter[str]] = defaultdict(Counter)
        self.duration = 0.0
        self._first_stamp: float | None = None
        self._lost = 0
        self._to_first = np.eye(3)

    def add(self, result: TrackResult, milliseconds: float, picture: Callable[[], Array]) -> None:
        """Take in one frame; `picture` is called only if it is kept."""
        if self._first_stamp is None:
            self._first_stamp = result.stamp
        elif result.background is not None and result.tracks:
            self._undo(result.background, result.tracks[0].centre)
        self.duration = result.stamp - self._first_stamp
        for track in result.tracks:
            self.states[track.id][track.state] += 1
        self._lost += any(track.state == "lost" for track in result.tracks)
        self.steps.offer(lambda: self._step(result, milliseconds))
        self.pictures.offer(lambda: (_shrunk(picture()), f"{self.duration:.1f} s"))

    def counts(self) -> dict[str, Any]:
        """For the summary: the frames in which any target is lost, and each one's states."""
        states = {str(key): dict(counts) for key, counts in self.states.items()}
        return {"lost_frames": self._lost, "targets": states}

    def _undo(self, background: Array, at: Array) -> None:
        """Chain the turn and shift near a target: chained perspective and scale run away."""
        pair = np.array([[at, at + np.array([1.0, 0.0])]])
        start, end = cv2.perspectiveTransform(pair, np.linalg.inv(background))[0]
        cos, sin = (end - start) / (np.linalg.norm(end - start) + 1e-12)
        turn = np.array([[cos, -sin], [sin, cos]])
        self._to_first = self._to_first @ np.vstack([np.c_[turn, start - turn @ at], [0, 0, 1]])

    def _step(self, result: TrackResult, milliseconds: float) -> Step:
        tracks = result.tracks
        centres = np.array([[*track.centre, 1] for track in tracks])
        return Step(
            self.duration,
            milliseconds,
            tuple(track.state for track in tracks),
            centres @ self._to_first[:2].T,
            np.array([track.speed for track in tracks]),
            np.array([np.hypot(*track.sigma) for track in tracks]),
            np.array([track.confidence for track in tracks]),
        )


def _shrunk(picture: Array) -> Array:
    scale = min(1.0, _PICTURE_WIDTH / picture.shape[1])
    return cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
