"""What the report of a stereo run needs from its frames, in bounded memory."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.io.results.frames import BIASES
from stereo_motion.report.sampling import EvenSample
from stereo_motion.stereo.result import STATIC, MotionResult

_PLOTTED_FRAMES, _OBJECT_STEPS, _PICTURES = 4000, 100, 6
_MOST_OBJECTS, _MOST_SPELLS = 200, 500
_PICTURE_WIDTH = 1000
_LEARNT = re.compile(r"rig_|disparity_offset|imu_delay|\w+_bias_")


class Moment(NamedTuple):
    """One frame in numbers. `time` counts from the first frame."""

    time: float
    x: float
    y: float
    z: float
    speed: float
    turn_rate: float
    position_sigma: float
    static_points: int
    moving_points: int
    other_points: int
    milliseconds: float


@dataclass
class ObjectHistory:
    """One object while it was tracked; `steps` holds (time, x, y, z, speed)."""

    first: float
    last: float = 0.0
    frames: int = 0
    label: str = ""  # the latest
    steps: EvenSample[tuple[float, ...]] = field(default_factory=lambda: EvenSample(_OBJECT_STEPS))


class MotionHistory:
    """Give it every result. Long runs are thinned evenly, and keep their longest-seen objects."""

    def __init__(self, expected_frames: int | None) -> None:
        self.moments: EvenSample[Moment] = EvenSample(_PLOTTED_FRAMES)
        self.pictures: EvenSample[tuple[Array, str]] = EvenSample(_PICTURES, expected_frames)
        self.objects: dict[int, ObjectHistory] = {}
        self.object_count = 0
        self.states: Counter[str] = Counter()
        self.spells: list[list] = []  # [state, from, to] while the static world was not measured
        self.distance = self.duration = 0.0
        self.first_stamp = 0.0
        self.up: Array | None = None  # by the last estimate
        self.learnt: dict[str, float] = {}  # likewise: of the rig and the IMU
        self.biases: EvenSample[list[float]] = EvenSample(_PLOTTED_FRAMES)  # after the time
        self._last: MotionResult | None = None
        self._picture_offset = (expected_frames or 0) // (2 * _PICTURES)

    def add(self, result: MotionResult, milliseconds: float, picture: Callable[[], Array]) -> None:
        """Take in a frame. `picture` draws it, and is called for a few frames only."""
        if self._last is None:
            self.first_stamp, self._last = result.stamp, result
        number, time = self.states.total(), result.stamp - self.first_stamp
        self.distance += float(np.linalg.norm(result.pose[:3, 3] - self._last.pose[:3, 3]))
        self.moments.offer(lambda: _moment(time, result, milliseconds))
        if number >= self._picture_offset:  # the first frames have nothing to show yet
            self.pictures.offer(lambda: (_small(picture()), f"Frame {number}, at {time:.1f} s"))
        if result.state in ("lost", "coasting") and len(self.spells) < _MOST_SPELLS:
            if result.state != self._last.state or not self.spells:
                self.spells.append([result.state, self.duration, time])
            self.spells[-1][2] = time
        self._add_objects(time, result, {body.id for body in self._last.objects if number})
        self._add_learnt(time, result)
        self.states[result.state] += 1
        self.duration, self._last = time, result

    def _add_learnt(self, time: float, result: MotionResult) -> None:
        health = result.health
        self.up = self.up if result.up is None else result.up
        self.learnt.update({name: health[name] for name in health if _LEARNT.match(name)})
        if BIASES[0] in health:
            self.biases.offer(lambda: [time, *(health[name] for name in BIASES)])

    def _add_objects(self, time: float, result: MotionResult, known: set[int]) -> None:
        present = {body.id for body in result.objects}
        self.object_count += len(present - known - self.objects.keys())
        for body in result.objects:
            history = self.objects.setdefault(body.id, ObjectHistory(time))
            history.label = body.label
            if body.state == "tracked" or not history.frames:
                step = (time, *body.pose[:3, 3].tolist(), float(np.linalg.norm(body.velocity)))
                history.steps.offer(partial(tuple, step))
                history.last, history.frames = time, history.frames + 1
        gone = sorted(self.objects.keys() - present, key=lambda key: -self.objects[key].frames)
        for key in gone[_MOST_OBJECTS:]:
            del self.objects[key]


def _moment(time: float, result: MotionResult, milliseconds: float) -> Moment:
    bodies = result.points["body"]
    return Moment._make(
        [
            time,
            *result.pose[:3, 3].tolist(),
            *np.linalg.norm(result.twist.reshape(2, 3), axis=1).tolist(),
            float(np.sqrt(np.trace(result.pose_covariance[:3, :3]))),
            *(int(kind.sum()) for kind in (bodies == STATIC, bodies > STATIC, bodies < STATIC)),
            milliseconds,
        ]
    )


def _small(image: Array) -> Array:
    scale = min(_PICTURE_WIDTH / max(image.shape), 1)
    return cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
