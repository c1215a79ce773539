"""Poses over time, and the tree of frames with its moving joints, as /tf tells it."""

from bisect import bisect_left
from collections import deque
from typing import Any

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import se3
from stereo_motion.io.messages.standard import read_pose, seconds

_KEPT_POSES = 2000
_FARTHEST_POSE = 0.3  # seconds from a stamp to the nearest pose
_STEP_BACK = 1.0  # seconds; a pose so much older than the last means that time went back
_UPRIGHT = 0.5  # the cosine of a body's steepest tilt
_VELOCITY_SPAN = 0.2  # seconds


class PoseHistory:
    """The latest poses of one frame in another. Errors call them by `name`."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._poses: deque[tuple[float, Array]] = deque(maxlen=_KEPT_POSES)

    def add(self, stamp: float, pose: Array) -> None:
        """Take in a pose, unless it is a repeat or a little late."""
        if self._poses and stamp < self.latest[0] - _STEP_BACK:
            self._poses.clear()
        if not self._poses or stamp > self.latest[0]:
            self._poses.append((stamp, pose))

    @property
    def latest(self) -> tuple[float, Array]:
        """The newest stamp and pose."""
        return self._poses[-1]

    @property
    def velocity(self) -> Array:
        """That of the frame's origin, over the last few poses; zero if there is only one."""
        end, last = self.latest
        start, first = self._poses[max(self._index(end - _VELOCITY_SPAN) - 1, 0)]
        return (last - first)[:3, 3] / max(end - start, _VELOCITY_SPAN / 10)

    def at(self, stamp: float) -> Array:
        """Between the two nearest poses, or a little beyond the last."""
        later = min(max(self._index(stamp), 1), len(self._poses) - 1)
        (start, first), (end, second) = self._poses[later - 1], self._poses[later]
        if (apart := min(abs(stamp - start), abs(stamp - end))) > _FARTHEST_POSE:
            raise InputError(f"the nearest {self._name} is {apart:.3g} s from its stamp")
        if start == end:
            return first
        share = np.clip((stamp - start) / (end - start), -3, 4)
        return first @ se3.exp(share * se3.log(se3.invert(first) @ second))

    def _index(self, stamp: float) -> int:
        return bisect_left(self._poses, stamp, key=lambda each: each[0])


class MovingTransforms:
    """Collects /tf and /tf_static, and looks up the transform between two frames at a stamp."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Array | PoseHistory]] = {}

    def add_static(self, message: Any) -> None:
        """Take in a TFMessage of /tf_static."""
        for parent, child, _, motion in _links(message):
            self._parents[child] = (parent, motion)

    def add_moving(self, message: Any) -> None:
        """Take in a TFMessage of /tf."""
        for parent, child, stamp, motion in _links(message):
            known, history = self._parents.get(child, (None, None))
            if known != parent or not isinstance(history, PoseHistory):
                history = PoseHistory(f"'{parent}' -> '{child}' on /tf")
                self._parents[child] = (parent, history)
            history.add(stamp, motion)

    def lookup(self, target: str, source: str, stamp: float) -> tuple[Array, bool] | None:
        """The matrix from `source` to `target`, and whether a moving joint lies between them.

        None if they are apart. A joint that is not known at the stamp raises InputError.
        """
        lines = self._ancestors(target), self._ancestors(source)
        fork = next((frame for frame in lines[1] if frame in lines[0]), None)
        if fork is None:
            return None
        halves, moves = [np.eye(4), np.eye(4)], False
        for side, line in enumerate(lines):
            for frame in line[: line.index(fork)]:
                link = self._parents[frame][1]
                if isinstance(link, PoseHistory):
                    link, moves = link.at(stamp), True
                halves[side] = link @ halves[side]
        return se3.invert(halves[0]) @ halves[1], moves

    def _ancestors(self, frame: str) -> list[str]:
        line = [frame.lstrip("/")]
        while line[-1] in self._parents and (parent := self._parents[line[-1]][0]) not in line:
            line.append(parent)
        return line


def is_upright(pose: Array) -> bool:
    """Whether a pose is a body's, whose z is up, and not that of a camera that sees the ground."""
    return bool(pose[2, 2] > _UPRIGHT)


def _links(message: Any) -> list[tuple[str, str, float, Array]]:
    """Parent, child, stamp and motion of each transform that is a rigid motion."""
    return [
        (
            each.header.frame_id.lstrip("/"),
            each.child_frame_id.lstrip("/"),
            seconds(each.header.stamp),
            motion,
        )
        for each in message.transforms
        if (motion := read_pose(each.transform.translation, each.transform.rotation)) is not None
    ]
