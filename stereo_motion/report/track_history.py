"""What the tracker's report shows, kept in bounded memory as the run goes."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cv2
import numpy as np

from stereo_motion.aerial import TrackResult
from stereo_motion.arrays import Array
from stereo_motion.report.sampling import EvenSample

_MOST_STEPS, _PICTURES, _PICTURE_WIDTH = 2000, 6, 800


class Step(NamedTuple):
    """One frame. Unless it says otherwise, an array has a row for each target."""

    time: float
    milliseconds: float
    states: tuple[str, ...]
    places: Array
    """In the pixels of the first frame, with the camera's motion taken out."""
    speeds: Array
    sigmas: Array
    confidences: Array
    traffic: Array
    """A row for each other vehicle that is visible: id, the place's x and y, and speed."""


@dataclass
class Passage:
    """One of the other vehicles, over all its frames."""

    start: float
    end: float = 0.0
    distance: float = 0.0
    top_speed: float = 0.0
    states: Counter[str] = field(default_factory=Counter)

    @property
    def mean_speed(self) -> float:
        """With its stops."""
        return self.distance / (self.end - self.start) if self.distance else self.top_speed


class TrackHistory:
    """Counts of every frame, and an even sample of steps and pictures."""

    def __init__(self, expected: int | None) -> None:
        self.steps: EvenSample[Step] = EvenSample(_MOST_STEPS, expected)
        self.pictures: EvenSample[tuple[Array, str]] = EvenSample(_PICTURES, expected)
        self.states: dict[int, Counter[str]] = defaultdict(Counter)
        self.passages: dict[int, Passage] = {}
        self.duration = 0.0
        self._first_stamp: float | None = None
        self._lost = 0
        self._to_first = np.eye(3)
        self._anchor = np.zeros(2)

    def add(self, result: TrackResult, milliseconds: float, picture: Callable[[], Array]) -> None:
        """Take in one frame; `picture` is called only if it is kept."""
        if tracks := result.tracks[:1] or result.vehicles:
            self._anchor = np.mean([track.centre for track in tracks], axis=0)
        if self._first_stamp is None:
            self._first_stamp = result.stamp
        elif result.background is not None and self._anchor.any():
            self._undo(result.background, self._anchor)
        self.duration = result.stamp - self._first_stamp
        for track in result.tracks:
            self.states[track.id][track.state] += 1
        for track in result.vehicles:
            passage = self.passages.setdefault(track.id, Passage(self.duration, self.duration))
            passage.distance += track.speed * (self.duration - passage.end)
            passage.end, passage.top_speed = self.duration, max(passage.top_speed, track.speed)
            passage.states[track.state] += 1
        self._lost += any(track.state == "lost" for track in result.tracks)
        self.steps.offer(lambda: self._step(result, milliseconds))
        self.pictures.offer(lambda: (_shrunk(picture()), f"{self.duration:.1f} s"))

    def counts(self) -> dict[str, Any]:
        """For the summary: the frames in which any target is lost, and each one's states."""
        states = {str(key): dict(counts) for key, counts in self.states.items()}
        others = {str(key): dict(each.states) for key, each in self.passages.items()}
        return {"lost_frames": self._lost, "targets": states, "vehicles": others}

    def _undo(self, background: Array, at: Array) -> None:
        """Chain the turn and shift near the vehicles: chained perspective and scale run away."""
        pair = np.array([[at, at + np.array([1.0, 0.0])]])
        start, end = cv2.perspectiveTransform(pair, np.linalg.inv(background))[0]
        cos, sin = (end - start) / (np.linalg.norm(end - start) + 1e-12)
        turn = np.array([[cos, -sin], [sin, cos]])
        self._to_first = self._to_first @ np.vstack([np.c_[turn, start - turn @ at], [0, 0, 1]])

    def _step(self, result: TrackResult, milliseconds: float) -> Step:
        tracks = result.tracks
        centres = np.array([[*track.centre, 1] for track in tracks]).reshape(-1, 3)
        traffic = [
            [each.id, *self._to_first[:2] @ [*each.centre, 1], each.speed]
            for each in result.vehicles
            if each.state == "visible"
        ]
        return Step(
            self.duration,
            milliseconds,
            tuple(track.state for track in tracks),
            centres @ self._to_first[:2].T,
            np.array([track.speed for track in tracks]),
            np.array([np.hypot(*track.sigma) for track in tracks]),
            np.array([track.confidence for track in tracks]),
            np.array(traffic).reshape(-1, 4),
        )


def _shrunk(picture: Array) -> Array:
    scale = min(1.0, _PICTURE_WIDTH / picture.shape[1])
    return cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
