"""Give the tracks their disparities from a depth image.

The depth is taken at another moment than the image, so each point is read where it was then.

A corner in a hole, or beyond the sensor's range, still has a bearing. It keeps the disparity that
was foreseen for it, with a variance that makes that no measurement. It counts only while it moves
as a static point may, since a body at a made-up distance would be a phantom.
"""

from dataclasses import replace

import numpy as np

from stereo_motion.arrays import Array, clip, how_many, lengths, which
from stereo_motion.stereo import depth_map
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.rig import sentences
from stereo_motion.stereo.rig.model import RigModel
from stereo_motion.stereo.rig.shutter import Shutter
from stereo_motion.stereo.tracking import across, blur, depth_surfaces, flow
from stereo_motion.stereo.tracking.depth_frame import DepthFrame
from stereo_motion.stereo.tracking.frame import Frame, Once
from stereo_motion.stereo.tracking.pace import Pace

# Px of disparity: at which a corner without depth starts, the deviation that it is given, and by
# how much it may be off and still count as static.
_FAR, _UNMEASURED, _OFF_BY = 3.0, 30.0, 8.0
_STATIC_WITHIN = 1.0  # px of flow, beyond what that explains


class DepthReader:
    """The `DepthSource` of a depth camera."""

    def __init__(self, model: RigModel) -> None:
        self._camera, self.shutter, self._pace = model.camera, Shutter(model), Pace()
        self._last: Frame | None = None
        self._step: Array | None = None  # the world's, from the last frame
        self._twist, self._delay, self._dt = np.zeros(6), 0.0, 0.0

    @property
    def warnings(self) -> dict[str, str]:
        """By code."""
        return self.shutter.warnings

    def begin(self, last: Frame | None, frame: Frame, step: Array | None, dt: float) -> Frame:
        """The frame with its depth map, as that was at the image's moment."""
        self._step, self._twist = step, np.zeros(6) if step is None else step / dt
        self._delay = frame.delay if isinstance(frame, DepthFrame) else 0.0
        self._last, self._dt, since = last, dt, self._twist * self._delay
        return replace(
            frame, depth_map=Once(depth_surfaces.cells, self._camera, frame.right(), since)
        )

    def match(self, tracks: Array, old: Array, frame: Frame, stamp: float) -> Frame:
        """Set `seen` and the disparity of the located `tracks`, of which the first were `old`."""
        rows = which(tracks["located"])
        tracks["seen"] = False
        if not len(rows):
            return frame
        if self._last:
            blur.relocate(tracks, old, (self._last, frame), self.shutter.variances.max() ** 0.5)
        pixels = tracks["pixel"].take(rows, 0)
        foreseen, is_new = pixels[:, 2].copy(), np.isnan(pixels[:, 2])
        pixels[is_new, 2] = np.maximum(
            depth_map.at(self._camera, frame.depth_map(), pixels[is_new]), _FAR
        )
        twists = tracks["twist"].take(rows, 0)
        twists[tracks["static"][rows] | np.isnan(twists[:, 0])] = self._twist
        then = flow.carry(self._camera, pixels, twists * self._delay)
        found = depth_surfaces.planes(self._camera, frame.right(), then[:, :2])
        disparity = found.disparity * pixels[:, 2] / then[:, 2]
        good = found.good & ~across.is_another_depth(disparity, foreseen)
        measured = rows[good]
        tracks["pixel"][measured, 2], tracks["slant"][measured] = disparity[good], found.slant[good]
        tracks["disparity_variance"][measured] = found.variance[good]

        far = rows[found.blank & is_new]
        tracks["pixel"][far, 2] = _FAR
        bearings = np.concatenate([far, self._static(tracks, old, rows[~found.good & ~is_new])])
        tracks["disparity_variance"][bearings] = _UNMEASURED**2
        tracks["seen"][measured] = tracks["seen"][bearings] = True
        across.renew(tracks, frame)
        self._unskew(tracks, old, measured[measured < len(old)])
        return frame

    def match_only(self, tracks: Array, frame: Frame) -> Frame:
        """The same for tracks that are all new."""
        return self.match(tracks, tracks[:0], frame, 0.0)

    def lack_of_depth(self, tracks: Array) -> dict[str, str]:
        """The warning for matched tracks that are nearly all bearings."""
        measured = tracks["disparity_variance"][tracks["seen"]] < _UNMEASURED**2
        is_blind = len(measured) >= 2 * FEWEST_POINTS and how_many(measured) < FEWEST_POINTS
        return sentences.OUT_OF_RANGE if is_blind else {}

    def keep(self, frame: Frame) -> None:
        """Nothing is kept."""

    def corrected_map(self, disparities: Array) -> Array:
        """The map as it is."""
        return disparities

    def _unskew(self, tracks: Array, old: Array, rows: Array) -> None:
        """Learn the rolling shutter from these followed `rows`, and undo it."""
        shutter, earlier = self.shutter, np.zeros(3)
        if self._step is not None:
            rows = rows[(old["seen"] & (old["disparity_variance"] < _UNMEASURED**2))[rows]]
            now, before = tracks["pixel"][rows], old["pixel"][rows]
            misfit = now - flow.carry(self._camera, before, self._step)
            # Stamps jitter by milliseconds, which would pass for changes of spin.
            self._pace.note(self._dt)
            period = self._pace.period or self._dt
            dt = period * max(round(self._dt / period), 1)
            earlier = shutter.learn(now, misfit, old["static"][rows], self._step, dt)
        if shutter.readout or how_many(old["correction"]):
            tracks["correction"] = shutter.undoing(shutter.skew, tracks["pixel"])
            tracks["revised"][: len(old)] = shutter.undoing(earlier, old["pixel"])
            tracks["covariance"][tracks["located"]] += np.diag(shutter.variances)

    def _static(self, tracks: Array, old: Array, rows: Array) -> Array:
        """Those of the `rows` that have moved as static points may."""
        if self._step is None or not len(rows):
            return rows[:0]
        before = old["pixel"].take(rows, 0)
        there, nearer = (
            flow.carry(self._camera, before + more * np.eye(3)[2], self._step)[:, :2]
            for more in (0, 1)
        )
        own, slope = tracks["pixel"][rows, :2] - there, nearer - there
        # The error of the disparity that best explains each one's own flow.
        error = np.add.reduce(own * slope, 1) / (lengths(slope) ** 2 + 1e-6)
        error = clip(error, -np.minimum(before[:, 2], _OFF_BY), _OFF_BY)
        return rows[lengths(own - error[:, None] * slope) < _STATIC_WITHIN]
