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

from stereo_motion.arrays import Array, lengths, which
from stereo_motion.geometry import StereoCamera
from stereo_motion.stereo import depth_map, table
from stereo_motion.stereo.tracking import flow, patches, world_flow
from stereo_motion.stereo.tracking.disparity import RowMatcher
from stereo_motion.stereo.tracking.frame import Frame
from stereo_motion.stereo.tracking.world_flow import Comparison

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
        measures = world_flow.compare(
            self._camera, old["pixel"], tracks["pixel"][: len(old)], self._step
        )
        world = Comparison(*measures)
        moves = world.own_flow**2 + world.own_approach**2 > world.tolerance**2
        rows = which(moves & tracks["seen"][: len(old)] & old["seen"])
        if not len(rows):
            return
        now, world = tracks.take(rows), Comparison(*measures.take(rows, 1))
        disparity, by_depth = self._another_depth(now, world)
        by_place = self._another_place(now, world)
        mismatch = np.minimum(by_depth, by_place)
        disparity = np.where(by_depth < by_place, disparity, now["pixel"][:, 2])
        unsure = self._no_certain_depth(now["pixel"], mismatch > _WINS)
        mismatch[unsure], disparity[unsure] = 0, np.nan
        tracks["contested"][rows], tracks["beaten"][rows] = mismatch < _CONTESTS, mismatch <= _WINS
        tracks["repaired"][rows] = disparity
        tracks["twist"][rows[mismatch <= _WINS]] = self._step / dt

    def _another_depth(self, now: Array, world: Comparison) -> tuple[Array, Array]:
        """That rival's disparity, and its mismatch over the point's own."""
        guess, own_disparity = now["pixel"].copy(), now["pixel"][:, 2]
        change = np.abs(world.disparity - own_disparity)
        explains = (world.left_over < _EXPLAINED * world.own_flow) & (change > _OTHER_MATCH)
        guess[:, 2] = np.where(explains, world.disparity, np.nan)
        flat = np.zeros((len(now), 2), np.float32)
        found = self._matcher.refine(self._frame.smooth, self._frame.right(), guess, flat)
        good = np.abs(found.value - world.disparity) < _EXPLAINED * change
        good &= found.correlation > _HALF_ALIKE
        good &= np.abs(found.value - own_disparity) > _OTHER_MATCH
        # A patch that shows two depths matches itself over time no better than a true rival does.
        own = np.minimum(now["stereo_correlation"], now["correlation"])
        return found.value, _mismatch_ratio(np.where(good, found.correlation, -np.inf), own)

    def _another_place(self, now: Array, world: Comparison) -> Array:
        """That rival's mismatch over the point's own."""
        twins, rows = table.copy(now), which(world.own_flow > _OTHER_MATCH)
        twins["template"] = patches.cut(self._frame.smooth, now["pixel"]).T
        twins["warp"], twins["twist"], twins["located"] = patches.UNWARPED, -self._step, False
        flow.predict(self._camera, twins, 1.0)
        expected = twins["pixel"][:, :2].copy()
        flow.align(twins, rows, expected.take(rows, 0), self._last.smooth)
        allowed = np.minimum(_EXPLAINED * world.own_flow, 2 * world.tolerance)
        good = twins["located"] & (lengths(twins["pixel"][:, :2] - expected) < allowed)
        return _mismatch_ratio(np.where(good, twins["correlation"], -np.inf), now["correlation"])

    def _no_certain_depth(self, pixels: Array, wanted: Array) -> Array:
        """The `wanted` rows whose disparity neither the map nor a new search gives again."""
        frame = self._frame
        borne_out = depth_map.bears_out(self._camera, frame.depth_map(), pixels)
        rows = which(wanted & ~(borne_out & frame.far_from_left(pixels)))
        searched = self._matcher.search(frame.smooth, frame.right(), pixels[rows, :2])
        return rows[~(np.abs(searched - pixels[rows, 2]) < 2 * _OTHER_MATCH)]


def _mismatch_ratio(correlation: Array, own: Array) -> Array:
    return (_BEST_CORRELATION - correlation) / (_BEST_CORRELATION - own)
