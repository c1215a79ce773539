"""Make the depth map by block matching: two samples a cell along the rows, and one across them."""

from typing import NamedTuple

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera
from stereo_motion.kernels import twin_of
from stereo_motion.stereo import depth_map

_BLOCK = 5
_SUBPIXELS = 16  # OpenCV's unit, and the step in which it takes the range


class _Rules(NamedTuple):
    # Plain clothes must pass for texture, and sensor noise on a painted wall must not.
    steepest_slope: int = 15
    least_texture: int = 60
    uniqueness_percent: int = 12
    speckle: int = 10  # cells: a smaller patch of one depth is a false match


def match(camera: StereoCamera, left: Array, right: Array, widest: float) -> Array:
    """The depth map of a rectified pair, for disparities up to about `widest` px."""
    cell = depth_map.cell_size(camera)
    step, (rows, columns) = cell // 2, (side // cell for side in left.shape)
    if min(rows, columns) <= _BLOCK:
        return depth_map.NO_DEPTH_MAP
    span = _SUBPIXELS * (int(widest / step) // _SUBPIXELS + 1)
    # One sample beyond infinity, so that what is far away has a minimum too.
    lowest = min(max(int(-camera.cx_offset // step) - 1, -columns), columns)
    return _match_blocks(left, right, cell, lowest, span, camera.cx_offset, _Rules())


@twin_of("match_blocks")
def _match_blocks(
    left: Array, right: Array, cell: int, lowest: int, span: int, cx_offset: float, rules: _Rules
) -> Array:
    """Over `span` samples of disparity from the `lowest`."""
    matcher = cv2.StereoBM_create(span, _BLOCK)  # type: ignore[attr-defined]
    matcher.setMinDisparity(lowest)
    matcher.setPreFilterCap(rules.steepest_slope)
    matcher.setTextureThreshold(rules.least_texture)
    matcher.setUniquenessRatio(rules.uniqueness_percent)
    matcher.setDisp12MaxDiff(1)
    # OpenCV leaves out the columns in which any disparity would leave the image.
    before, after = max(span + lowest, 0), max(-lowest, 0)
    pair = [
        cv2.copyMakeBorder(_shrunk(each, cell), 0, 0, before, after, cv2.BORDER_REPLICATE)
        for each in (left, right)
    ]
    found = matcher.compute(*pair)[:, before : before + 2 * (left.shape[1] // cell) : 2].copy()
    none = (lowest - 1) * _SUBPIXELS
    cv2.filterSpeckles(found, none, rules.speckle, _SUBPIXELS // 2)
    disparity = found * np.float32(cell // 2 / _SUBPIXELS) + np.float32(cx_offset)
    return np.maximum(disparity, np.float32(1 / _SUBPIXELS)) * (found > none)


def _shrunk(image: Array, cell: int) -> Array:
    """The mean of each half of each cell."""
    rows, columns = (side // cell for side in image.shape)
    sums = cv2.boxFilter(image, cv2.CV_32F, (cell // 2, cell), anchor=(0, 0))
    return (sums[: rows * cell : cell, : columns * cell : cell // 2] + 0.501).astype(np.uint8)
