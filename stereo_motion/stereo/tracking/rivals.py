"""Test the points that seem to move against the ways in which they might stand still.

On a fence or a row of shelves, a match one picket along is as good as the true one. A static
point then seems to move, and so do its neighbours. A point is *contested* if it is as well
explained as

- static at another depth: the right image matches at the disparity that its flow implies;
- static at another place: the last left image matches where the camera's motion puts it;
- at no certain depth: the depth map does not bear it out, and its match on the row is not unique.

The last catches the corners that a fence makes with what is behind it, which are at no depth.
"""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera
from stereo_motion.stereo import depth_map
from stereo_motion.stereo.tracking import flow, patches
from stereo_motion.stereo.tracking.disparity import RowMatcher
from stereo_motion.stereo.tracking.frame import Frame
from stereo_motion.stereo.tracking.world_flow import WorldFlow

_OTHER_MATCH = 1.0  # px: anything nearer is the same match
_EXPLAINED = 0.4  # a rival must leave no more than this share of the point's own motion
# It contests with up to this many times the point's own mismatch, and wins with up to this many.
_CONTESTS, _WINS = 5.0, 2.0
_HALF_ALIKE = 0.5  # correlation: at the edge of a picket, the rest of the patch is what lies behind
_BEST_CORRELATION = 1.02  # beyond 1, so that two near-perfect matches count as equal


class Rivals:
    """The tests between the `last` frame and this, over which the world made this `step`."""

    def __init__(
        self, camera: StereoCamera, matcher: RowMatcher, last: Frame, frame: Frame, step: Array
    ) -> None:
        self._camera, self._matcher, self._step = camera, matcher, step
        self._last, self._frame = last, frame

    def challenge(self, tracks: Array, old: Array, dt: float) -> None:
        """Mark the `tracks` that are contested and beaten, and say how to repair the beaten."""
        rows = np.flatnonzero(tracks["seen"][: len(old)] & old["seen"])
        world = WorldFlow(self._camera, old["pixel"][rows], self._step)
        rows = rows[np.linalg.norm(tracks["pixel"][rows] - world.pixels, axis=1) > world.tolerance]
        if not len(rows):
            return
        now, world = tracks.take(rows), WorldFlow(self._camera, old["pixel"][rows], self._step)
        templates = patches.cut(self._frame.smooth, now["pixel"][:, :2])
        disparity, by_depth = self._another_depth(now, templates, world)
        by_place = self._another_place(now, templates, world)
        mismatch = np.minimum(by_depth, by_place)
        disparity = np.where(by_depth < by_place, disparity, now["pixel"][:, 2])
        unsure = self._no_certain_depth(now["pixel"], mismatch > _WINS)
        mismatch[unsure], disparity[unsure] = 0, np.nan
        tracks["contested"][rows], tracks["beaten"][rows] = mismatch < _CONTESTS, mismatch <= _WINS
        tracks["repaired"][rows] = disparity
        tracks["twist"][rows[mismatch <= _WINS]] = self._step / dt

    def _another_depth(self, now: Array, templates: Array, world: WorldFlow) -> tuple[Array, Array]:
        """That rival's disparity, and its mismatch over the point's own."""
        pixels = now["pixel"]
        there = world.nearest(pixels[:, :2])
        change = np.abs(there[:, 2] - pixels[:, 2])
        explains = _apart(there, pixels) < _EXPLAINED * _apart(world.pixels, pixels)
        rows = np.flatnonzero(explains & (change > _OTHER_MATCH))
        guess = np.column_stack([pixels[rows, :2], there[rows, 2]])
        flat = np.zeros((len(rows), 2), np.float32)
        found = self._matcher.refine(templates.take(rows, axis=1), self._frame.right(), guess, flat)
        good = np.abs(found.value - guess[:, 2]) < _EXPLAINED * change[rows]
        good &= found.correlation > _HALF_ALIKE
        good &= np.abs(found.value - pixels[rows, 2]) > _OTHER_MATCH
        disparity, correlation = np.full((2, len(now)), -np.inf)
        disparity[rows], correlation[rows[good]] = found.value, found.correlation[good]
        # A patch that shows two depths matches itself over time no better than a true rival does.
        own = np.minimum(now["stereo_correlation"], now["correlation"])
        return disparity, _mismatch_ratio(correlation, own)

    def _another_place(self, now: Array, templates: Array, world: WorldFlow) -> Array:
        """That rival's mismatch over the point's own."""
        own_motion = _apart(now["pixel"], world.pixels)
        rows = np.flatnonzero(own_motion > _OTHER_MATCH)
        twins = now.take(rows)
        twins["template"], twins["warp"] = templates.T[rows], np.eye(2)
        twins["twist"], twins["located"] = -self._step, False
        flow.predict(self._camera, twins, 1.0)
        expected = twins["pixel"].copy()
        flow.align(twins, np.arange(len(rows)), expected[:, :2], self._last.smooth)
        allowed = np.minimum(_EXPLAINED * own_motion, 2 * world.tolerance)[rows]
        good = twins["located"] & (_apart(twins["pixel"], expected) < allowed)
        correlation = np.full(len(now), -np.inf)
        correlation[rows[good]] = twins["correlation"][good]
        return _mismatch_ratio(correlation, now["correlation"])

    def _no_certain_depth(self, pixels: Array, wanted: Array) -> Array:
        """The `wanted` rows whose disparity neither the map nor a new search gives again."""
        frame = self._frame
        borne_out = depth_map.bears_out(self._camera, frame.depth_map(), pixels)
        rows = np.flatnonzero(wanted & ~(borne_out & frame.far_from_left(pixels)))
        searched = self._matcher.search(frame.smooth, frame.right(), pixels[rows, :2])
        return rows[~(np.abs(searched - pixels[rows, 2]) < 2 * _OTHER_MATCH)]


def _apart(pixels: Array, others: Array) -> Array:
    return np.hypot(pixels[:, 0] - others[:, 0], pixels[:, 1] - others[:, 1])


def _mismatch_ratio(correlation: Array, own: Array) -> Array:
    return (_BEST_CORRELATION - correlation) / (_BEST_CORRELATION - own)
