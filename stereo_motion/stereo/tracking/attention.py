"""Where new points are worth more than elsewhere: on what may be a small moving body."""

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera
from stereo_motion.kernels import twin_of
from stereo_motion.stereo import depth_map, table
from stereo_motion.stereo.features import PIXEL_FIELDS, TWIST_FIELDS, Guidance, columns
from stereo_motion.stereo.tracking import flow

_SLACK = 0.25  # m by which a region may be off, sideways and in depth
_DISPARITY_NOISE = 0.4  # px
_MOST_REGIONS = 255
_UNKNOWN = np.full((1, 6), np.nan)


class Regions:
    """The surfaces that guidance asks for. `cells` of the depth map hold 1 + their region, or 0."""

    def __init__(
        self, camera: StereoCamera, guidance: Guidance, stamp: float, disparity: Array
    ) -> None:
        self._camera, self._twists = camera, _UNKNOWN
        self.cells = np.zeros((0, 0), np.uint8)
        rows = table.keep(guidance.points, guidance.points["width"] > 0)[:_MOST_REGIONS]
        if not disparity.size or not len(rows):
            return
        values = columns(rows, (*PIXEL_FIELDS, "width", "height", *TWIST_FIELDS))
        values = values[np.maximum.reduce(np.abs(values), 1) < 1e5]
        self._twists = np.concatenate([self._twists, values[:, 5:]])
        pixels = flow.carry(camera, values[:, :3], values[:, 5:] * (stamp - guidance.stamp))
        half = values[:, 3:5] / 2
        half[:, 0] += _SLACK * pixels[:, 2] / camera.baseline
        depth = half[:, 0] * pixels[:, 2] / camera.fx + _DISPARITY_NOISE  # as deep as wide
        cell = depth_map.cell_size(camera)
        corners = (pixels[:, :2] - half) / cell, (pixels[:, :2] + half) / cell
        self.cells = _painted(
            disparity, np.concatenate([*corners, pixels[:, 2:], depth[:, None]], axis=1)
        )

    def at(self, centres: Array) -> Array:
        """`cells` at these pixels."""
        return depth_map.at(self._camera, self.cells, centres)

    def twists(self, centres: Array) -> Array:
        """The twist of the region at each pixel, or NaN."""
        return self._twists[self.at(centres)]


@twin_of("paint_regions")
def _painted(disparity: Array, regions: Array) -> Array:
    """The cells in and beside each (left, top, right, bottom, disparity, its tolerance)."""
    cells = np.zeros(disparity.shape, np.uint8)
    corners = np.fmax(regions[:, :4], 0).clip(max=1e4).astype(int)
    for row, (left, top, right, bottom) in enumerate(corners):
        window = slice(top, bottom + 1), slice(left, right + 1)
        cells[window][np.abs(disparity[window] - regions[row, 4]) < regions[row, 5]] = row + 1
    return cv2.dilate(cells, np.ones((3, 3), np.uint8))
