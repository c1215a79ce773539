"""Things of many boxes: a walker, and a picket fence."""

from collections.abc import Sequence

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import se3
from stereo_motion.simulate.scene import Box, Path, steady

_HEIGHT = 1.75
_STRIDE, _SWING = 1.4, 0.35  # m a cycle, and rad


def walker(feet: Path, grey: float = 60.0, contrast: float = 6.0) -> Box:
    """A person in plain clothes. `feet` is the point between them, and faces along its own z."""
    start = feet(0)[:3, 3]

    def part(size: Sequence[float], x: float, top: float, swing: float = 0) -> Box:
        def path(t: float) -> Array:
            pose = feet(t)
            phase = 2 * np.pi * np.linalg.norm(pose[:3, 3] - start) / _STRIDE
            turn = se3.rotation_matrix(np.array([swing * _SWING * np.sin(phase), 0, 0]))
            joint = np.array([x, -top + 0.012 * np.cos(2 * phase), 0])
            return pose @ se3.rigid(turn, joint + turn @ (0, size[1] / 2, 0))

        return Box(size, path, texel=0.012, grey=grey + 15 * swing, contrast=contrast)

    parts = [part((0.17, 0.24, 0.19), 0, _HEIGHT), part((0.38, 0.62, 0.24), 0, 1.5)]
    for side in (-1, 1):
        parts += [part((0.15, 0.88, 0.16), 0.1 * side, 0.88, side)]
        parts += [part((0.08, 0.6, 0.09), 0.24 * side, 1.46, -side)]
    middle = se3.rigid(np.eye(3), np.array([0, -_HEIGHT / 2, 0]))
    return Box((0.56, _HEIGHT, 0.5), lambda t: feet(t) @ middle, parts=parts)


def walking(start: Sequence[float], velocity: Sequence[float]) -> Path:
    """A straight walk on level ground, facing ahead."""
    return steady(start, velocity, turned=(0, np.arctan2(velocity[0], velocity[2]), 0))


def fence(start: Sequence[float], end: Sequence[float], pitch: float = 0.12) -> list[Box]:
    """Plain pickets, all alike, between two points on the ground."""
    count = int(np.linalg.norm(np.subtract(end, start)) / pitch) + 1
    middles = np.linspace(start, end, count) - (0, 0.6, 0)
    return [Box((0.05, 1.2, 0.03), steady(each), grey=215, contrast=0) for each in middles]
