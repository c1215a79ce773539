"""Lines across the road, and who crosses them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array

DIRECTIONS = ("left_to_right", "right_to_left")
"""As seen from a gate's first point, looking along it."""


@dataclass(frozen=True)
class Gate:
    """A named line through points (N, 2): latitudes and longitudes, or the first frame's pixels."""

    name: str
    points: Array
    in_pixels: bool


class Crossing(NamedTuple):
    """A vehicle's, at a stamp."""

    stamp: float
    gate: str
    direction: str


def crossings(name: str, line: Array, stamps: Array, path: Array, margin: float) -> list[Crossing]:
    """A path's crossings of a line, which is given for each of its points, (T, N), on the map.

    A vehicle that waits on the line seems to cross it many times. So a crossing and its return
    cancel, unless it got farther than `margin` in between; and each direction counts once.
    """
    # In each segment's own axes, it runs from 0 to 1 and its left is the upper half plane.
    with np.errstate(invalid="ignore", divide="ignore"):
        local = (path[:, None] - line[:, :-1]) / np.diff(line)
        before, after = local[:-1], local[1:]
        share = before.imag / (before.imag - after.imag)
        along = before.real + share * (after.real - before.real)
    hits = ((before.imag > 0) != (after.imag > 0)) & (along >= 0) & (along <= 1)
    kept: list[tuple[int, str]] = []
    for row, segment in np.argwhere(hits):
        direction = DIRECTIONS[int(after[row, segment].imag > 0)]
        since = path[min(kept[-1][0] + 1, row) : row + 1] if kept else path
        if kept and kept[-1][1] != direction and np.abs(since - since[0]).max() < margin:
            kept.pop()
        else:
            kept.append((row, direction))
    firsts = {direction: row for row, direction in reversed(kept)}
    return sorted(Crossing(float(stamps[row + 1]), name, way) for way, row in firsts.items())
