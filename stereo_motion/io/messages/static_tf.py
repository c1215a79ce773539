"""The tree of fixed transforms, as /tf_static tells it."""

from typing import Any

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import se3
from stereo_motion.io.messages.standard import read_pose


class StaticTransforms:
    """Collects TFMessages and looks up the transform between any two connected frames."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Array]] = {}

    def add(self, message: Any) -> None:
        """Take in a TFMessage. A transform that is not a rigid motion is left out."""
        for each in message.transforms:
            motion = read_pose(each.transform.translation, each.transform.rotation)
            if motion is not None:
                self._parents[_name(each.child_frame_id)] = (_name(each.header.frame_id), motion)

    def lookup(self, target: str, source: str) -> Array | None:
        """The 4x4 matrix that takes points from `source` to `target`; None if they are apart."""
        above_target = self._ancestors(target)
        for frame, frame_from_source in self._ancestors(source).items():
            if frame and frame in above_target:
                return se3.invert(above_target[frame]) @ frame_from_source
        return None

    def root(self, frame: str) -> tuple[str, Array]:
        """The top of the frame's tree, which alone may take a parent, and `root from frame`."""
        return self._ancestors(frame).popitem()

    @property
    def links(self) -> list[tuple[str, str, Array]]:
        """Every (parent, child, parent from child)."""
        return [(parent, child, motion) for child, (parent, motion) in self._parents.items()]

    @property
    def frames(self) -> list[str]:
        """The names of all frames, sorted."""
        return sorted({frame for link in self.links for frame in link[:2]})

    def _ancestors(self, frame: str) -> dict[str, Array]:
        frame = _name(frame)
        found = {frame: np.eye(4)}
        while frame in self._parents and self._parents[frame][0] not in found:
            parent, parent_from_frame = self._parents[frame]
            found[parent] = parent_from_frame @ found[frame]
            frame = parent
        return found


def _name(frame: str) -> str:
    """ROS 1 recordings put a slash in front."""
    return frame.lstrip("/")
