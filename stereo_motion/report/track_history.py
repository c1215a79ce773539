"""What the tracker's report shows, kept in bounded memory as the run goes."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

import cv2
import numpy as np

from stereo_motion.aerial import TrackResult
from stereo_motion.arrays import Array
from stereo_motion.report.sampling import EvenSample
from stereo_motion.report.track_mosaic import shrunk

_MOST_STEPS, _PICTURE_WIDTH = 2000, 800


class Step(NamedTuple):
    """One frame. An array has a row for each target."""

    time: float
    milliseconds: float
    states: tuple[str, ...]
    places: Array
    """In the pixels of the first frame, with the camera's motion taken out."""
    speeds: Array
    sigmas: Array
    confidences: Array


class TrackHistory:
    """Counts of every frame, and an even sample of steps, and some pictures."""

    def __init__(self, expected: int | None) -> None:
        self.steps: EvenSample[Step] = EvenSample(_MOST_STEPS, expected)
        self.pictures: list[tuple[Array, str]] = []
        self.states: dict[int, Counter[str]] = defaultdict(Counter)
        self._others: dict[int, Counter[str]] = defaultdict(Counter)
        self.duration = 0.0
        self._first_stamp: float | None = None
        self._lost = 0
        self._to_first = np.eye(3)

    def add(self, result: TrackResult, milliseconds: float) -> None:
        """Take in one frame."""
        if self._first_stamp is None:
            self._first_stamp = result.stamp
        elif result.background is not None and result.tracks:
            self._undo(result.background, result.tracks[0].centre)
        self.duration = result.stamp - self._first_stamp
        for track in result.tracks:
            self.states[track.id][track.state] += 1
        for track in result.vehicles:
            self._others[track.id][track.state] += 1
        self._lost += any(track.state == "lost" for track in result.tracks)
        self.steps.offer(lambda: self._step(result, milliseconds))

    def add_picture(self, picture: Array) -> None:
        """Keep a picture of the last frame."""
        self.pictures.append((shrunk(picture, _PICTURE_WIDTH), f"{self.duration:.1f} s"))

    def counts(self) -> dict[str, Any]:
        """For the summary: the frames in which any target is lost, and each one's states."""
        states = {str(key): dict(counts) for key, counts in self.states.items()}
        others = {str(key): dict(counts) for key, counts in self._others.items()}
        return {"lost_frames": self._lost, "targets": states, "vehicles": others}

    def _undo(self, background: Array, at: Array) -> None:
        """Chain the turn and shift near the target: chained perspective and scale run away."""
        pair = np.array([[at, at + np.array([1.0, 0.0])]])
        start, end = cv2.perspectiveTransform(pair, np.linalg.inv(background))[0]
        cos, sin = (end - start) / (np.linalg.norm(end - start) + 1e-12)
        turn = np.array([[cos, -sin], [sin, cos]])
        self._to_first = self._to_first @ np.vstack([np.c_[turn, start - turn @ at], [0, 0, 1]])

    def _step(self, result: TrackResult, milliseconds: float) -> Step:
        tracks = result.tracks
        centres = np.array([[*track.centre, 1] for track in tracks]).reshape(-1, 3)
        return Step(
            self.duration,
            milliseconds,
            tuple(track.state for track in tracks),
            centres @ self._to_first[:2].T,
            np.array([track.speed for track in tracks]),
            np.array([np.hypot(*track.sigma) for track in tracks]),
            np.array([track.confidence for track in tracks]),
        )
