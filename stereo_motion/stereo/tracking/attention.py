"""Where new points are worth more than elsewhere: on what may be a small moving body."""

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera
from stereo_motion.stereo import depth_map
from stereo_motion.stereo.features import PIXEL_FIELDS, TWIST_FIELDS, Guidance, columns
from stereo_motion.stereo.tracking import flow

_SLACK = 0.25  # m by which a region may be off, sideways and in depth
_DISPARITY_NOISE = 0.4  # px
_MOST_REGIONS = 255


class Regions:
    """The surfaces that guidance asks for. `cells` of the depth map hold 1 + their region, or 0."""

    def __init__(
        self, camera: StereoCamera, guidance: Guidance, stamp: float, disparity: Array
    ) -> None:
        self._camera, self._twists = camera, np.full((1, 6), np.nan)
        self.cells: Array = np.zeros(disparity.shape if disparity.size else (1, 1), np.uint8)
        if not disparity.size:
            return
        rows = guidance.points[guidance.points["width"] > 0][:_MOST_REGIONS]
        values = columns(rows, (*PIXEL_FIELDS, "width", "height", *TWIST_FIELDS))
        values = values[(np.abs(values) < 1e5).all(axis=1)]
        self._twists = np.vstack([self._twists, values[:, 5:]])
        pixels = flow.carry(camera, values[:, :3].T, values[:, 5:].T * (stamp - guidance.stamp)).T
        half = values[:, 3:5] / 2
        half[:, 0] += _SLACK * pixels[:, 2] / camera.baseline
        depth = half[:, 0] * pixels[:, 2] / camera.fx + _DISPARITY_NOISE  # as deep as wide
        corners = np.hstack([pixels[:, :2] - half, pixels[:, :2] + half])
        corners = (corners / depth_map.cell_size(camera)).clip(0, 1e4).astype(int)
        for row, (left, top, right, bottom) in enumerate(corners):
            window = slice(top, bottom + 1), slice(left, right + 1)
            self.cells[window][np.abs(disparity[window] - pixels[row, 2]) < depth[row]] = row + 1
        self.cells = cv2.dilate(self.cells, np.ones((3, 3), np.uint8))

    def at(self, centres: Array) -> Array:
        """`cells` at these pixels."""
        return depth_map.at(self._camera, self.cells, centres)

    def twists(self, centres: Array) -> Array:
        """The twist of the region at each pixel, or NaN."""
        return self._twists[self.at(centres)]
