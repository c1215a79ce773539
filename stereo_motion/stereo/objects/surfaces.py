"""The depth map in space: what stands on the ground, and which of it stands free.

A *heap* is a pile in the plan that is no larger than a car. A *figure* is a slender heap: most
often a person.
"""

import numpy as np

from stereo_motion.arrays import Array, appended, which
from stereo_motion.geometry import StereoCamera
from stereo_motion.stereo import depth_map, table
from stereo_motion.stereo.ego.ground import Ground
from stereo_motion.stereo.objects.plan import Piles, Plan

_DISPARITY_NOISE = 0.2  # px
_FARTHEST = 2.5  # px of disparity; beyond that, a metre is within the noise
_CLEARANCE = 0.12  # m: anything lower may be the ground itself
# A pile with this share of its surface between these heights (m) is a wall, a post or a tree.
_OVERHEAD_SHARE, _TALLEST, _CEILING = 0.07, 2.3, 2.7
_SHORTEST, _WIDEST_HEAP, _WIDEST_FIGURE = 0.7, 2.5, 1.0  # m
_SLENDER = 1.4  # height over width
_LEAST_AREA, _FEWEST_ROWS = 0.12, 7  # m^2 and cells: any less is within the matcher's blur
_WAIST = 0.1  # of the height, either side of the middle; an even spread has twice that share there
_THICKNESS = 0.3  # m

HEAP = np.dtype([("centre", "f8", (3,)), ("width", "f8"), ("height", "f8"), ("figure", "?")])


class Surfaces:
    """One frame's `points` (3, N) and `heaps`, in the camera.

    `heap_of` gives each feature's heap, or -1, and `figure_of` the same if that is a figure.
    `is_cut` says which heaps reach the rim of what both cameras see.
    """

    def __init__(
        self, camera: StereoCamera, disparity: Array, ground: Ground, features: Array
    ) -> None:
        self.camera, self.ground, self._disparity = camera, ground, disparity
        self.cell_angle = depth_map.cell_size(camera) / camera.fx
        self.level = ground.level_from_camera
        self._noise = _DISPARITY_NOISE / (camera.fx * camera.baseline)
        # With no ground in sight, no height is ruled out.
        ceiling = ground.height - _CEILING if ground.height < np.inf else -np.inf
        self.points, level = depth_map.points_above(
            camera,
            disparity,
            depth_map.cell_size(camera),
            _FARTHEST,
            self.level,
            (ground.height - _CLEARANCE, ceiling),
        )
        plan = Plan(level, self.cell_angle, self._noise)
        self.heaps, is_heap = self._heaps(plan.piles(ceiling + _CEILING - _TALLEST, _WAIST))
        self.is_cut, level = self._is_cut(self.heaps), self.level @ features.T
        upright = (level[1] < ground.height + _CLEARANCE) & (level[1] > ceiling)
        self.heap_of = np.where(upright, plan.find(level, is_heap), -1)
        self.figure_of = np.where(
            appended(self.heaps["figure"], False)[self.heap_of], self.heap_of, -1
        )

    def depth_noise(self, points: Array) -> Array:
        """The standard deviation (m) of the depths of these points (..., 3)."""
        return self._noise * points[..., 2] ** 2

    def sees_past(self, points: Array, margin: float) -> tuple[Array, Array]:
        """Whether the map has a depth in these directions, and one more than `margin` farther."""
        pixels = self.camera.project(np.maximum(points, (-np.inf, -np.inf, 0.1)))[:, :2]
        size = np.array(self._disparity.shape[::-1]) * depth_map.cell_size(self.camera)
        found = depth_map.at(self.camera, self._disparity, pixels)
        known = (found > 0) & ((pixels > 0) & (pixels < size)).all(axis=1)
        behind = points[:, 2] + margin + 3 * self.depth_noise(points)
        return known, known & (found * behind < self.camera.fx * self.camera.baseline)

    def _is_cut(self, heaps: Array) -> Array:
        u, _, disparity = self.camera.project(heaps["centre"]).T
        reach = (heaps["width"] / 2 + _THICKNESS) * disparity / self.camera.baseline
        right_rim = self._disparity.shape[1] * depth_map.cell_size(self.camera)
        return (u - reach < disparity) | (u + reach > right_rim)

    def _heaps(self, piles: Piles) -> tuple[Array, Array]:
        """Rows of HEAP, and which piles they are."""
        centre, depth, height = np.array(piles[1:4]).T, piles.ahead, piles.height
        width = piles.tangent_extent * depth**2 / (np.hypot(piles.right, depth) + 1e-9)
        length = piles.length - 4 * self.depth_noise(centre)  # less its smear
        breadth, cell = np.maximum(width, length), depth * self.cell_angle
        is_heap = (height > _SHORTEST) & (height < _CEILING) & (breadth < _WIDEST_HEAP)
        is_heap &= (piles.samples * cell**2 > _LEAST_AREA) & (piles.overhead < _OVERHEAD_SHARE)
        figure = height > np.maximum(_SLENDER * width, _FEWEST_ROWS * cell)
        # One body above another is no figure, nor is one in the air.
        figure &= is_heap & (breadth < _WIDEST_FIGURE) & (piles.at_waist > _WAIST)
        gap = self.ground.height - piles.down - height / 2
        rows = which(figure & (gap > _SHORTEST) & (gap < np.inf))
        if len(rows):  # there is room for legs, so they must show
            under = centre[rows] + (height / 2 + gap / 3)[rows, None] * (0, 1, 0)
            figure[rows] = ~self.sees_past(under @ self.level, _THICKNESS)[1]
        heaps = np.empty(len(figure), HEAP)
        heaps["centre"], heaps["figure"] = centre @ self.level, figure
        heaps["width"], heaps["height"] = width, height
        return table.keep(heaps, is_heap), is_heap
