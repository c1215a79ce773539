"""Whether a frame follows from an earlier one: the test of its motion against the prediction.

One that does not is broken, or shows another place. Only the frame after it can tell which.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array, how_many, lengths, which
from stereo_motion.geometry import StereoCamera
from stereo_motion.stereo import table
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.table import middle
from stereo_motion.stereo.tracking import flow, world_flow
from stereo_motion.stereo.tracking.frame import Frame

_FEWEST = 2 * FEWEST_POINTS
# No camera changes its velocity and spin by more than this in 0.1 s or less: m/s and rad/s. A
# simulated one may do so at once. Over a longer time the limits grow with it.
_JOLT, _JOLT_S = np.array([3.0, 4.0]), 0.1
_VISIBLE_PX = 4.0  # a smaller surprise may be noise, however many metres it is
# A third of the jump that this makes in 0.1 s is not believed if it also loses this share of the
# points, and leaves the rest this many px from any rigid motion. A shaken rolling shutter does both
# with smaller jumps.
_DOUBTFUL, _MANY_LOST, _MISFIT_PX = 1 / 3, 0.35, 1.5
# The same shares where nothing was predicted, and where too few points are left for a motion.
_MOST_LOST, _NEARLY_ALL_LOST = 0.65, 0.8
_STOPPABLE = np.array([2.5, 3.0])  # m/s and rad/s from which a simulated robot may stop dead
_MOVING_PX = 1.0


class Foothold(NamedTuple):
    """A frame that points can be followed from, and when it was taken."""

    tracks: Array
    frame: Frame | None
    moment: float


@dataclass(frozen=True, eq=False)
class Succession:
    """The `old` tracks of a foothold, as they were found `dt` later, and the world's `step`.

    `foreseen` is the time for which they were predicted.
    """

    camera: StereoCamera
    foothold: Foothold
    old: Array
    tracks: Array
    step: Array | None
    dt: float
    foreseen: float

    def of(self, rows: Array) -> "Succession":
        """The same by only some of the tracks."""
        old, tracks = table.keep(self.old, rows), table.keep(self.tracks, rows)
        step = world_flow.fit(self.camera, tracks, old, self.foreseen)
        return replace(self, old=old, tracks=tracks, step=step)

    @cached_property
    def _static(self) -> Array:
        return which(self.old["static"] & self.old["seen"])

    @cached_property
    def twist(self) -> Array | None:
        """The one that was predicted for the world, if any was."""
        if len(self._static) < _FEWEST:
            return None
        return middle(self.old["twist"][self._static]).astype(float)

    @cached_property
    def _pixels_per_unit(self) -> Array:
        """About how far each part of a step moves the image."""
        disparity = abs(float(middle(self.old["pixel"][self.old["seen"], 2])))
        return np.repeat([disparity / self.camera.baseline, self.camera.fx], 3)

    @property
    def moved_px(self) -> float:
        """About how far the step has moved the image."""
        return np.inf if self.step is None else float(lengths(self.step * self._pixels_per_unit))

    @property
    def was_moving(self) -> bool:
        """Whether the predicted twist moves the image plainly."""
        speed = 0 if self.twist is None else lengths(self.twist * self._pixels_per_unit)
        return bool(speed * self.dt > _MOVING_PX)

    @property
    def travelled(self) -> float | None:
        """The seconds in which the predicted twist makes this step, if the step can show them."""
        if self.step is None or self.twist is None or not self.was_moving:
            return None
        speed, way = self.twist * self._pixels_per_unit, self.step * self._pixels_per_unit
        return float(way @ speed / (speed @ speed)) if self.moved_px > _MOVING_PX else None

    def holds(self, leeway: float = 1.0) -> bool:
        """Whether the frame can follow from the foothold, with `leeway` times the usual jolt."""
        seen = which(self.old["seen"])
        if self.step is None:
            return len(seen) < _FEWEST or self._share_lost(seen) < _NEARLY_ALL_LOST
        if self.twist is None:
            return self._share_lost(seen) < _MOST_LOST or self._is_rigid(seen, self.step)
        surprise = self.step - self.twist * self.foreseen
        visible = lengths((surprise * self._pixels_per_unit).reshape(2, 3)) > _VISIBLE_PX
        limit = leeway * _JOLT * max(self.dt / _JOLT_S, 1) * self.dt
        jolt = (lengths(surprise.reshape(2, 3)) / limit * visible).max()
        if jolt * min(self.dt / _JOLT_S, 1) < _DOUBTFUL or jolt > 1:
            return bool(jolt < 1)
        rows = self._static
        return self._share_lost(rows) < _MANY_LOST or self._is_rigid(rows, self.step)

    def _share_lost(self, rows: Array) -> float:
        return 1 - how_many(self.tracks["located"][rows]) / len(rows)

    def _is_rigid(self, rows: Array, step: Array) -> bool:
        rows = rows[self.tracks["located"][rows]]
        rigid = flow.carry(self.camera, self.old["pixel"][rows], step)
        return bool(middle(lengths((self.tracks["pixel"][rows] - rigid)[:, :2])) < _MISFIT_PX)


def leeway_across(single: float, dt: float) -> float:
    """For `dt` across a frame that did not hold: less than that frame had in its `single` step.

    A longer time must not excuse the same jump.
    """
    return 0.7 * max(single, _JOLT_S) * single / (max(dt, _JOLT_S) * dt)


def can_stop(twist: Array) -> bool:
    """Whether a camera at this twist may be at rest in the next frame."""
    return bool((lengths(twist.reshape(2, 3)) < _STOPPABLE).all())
