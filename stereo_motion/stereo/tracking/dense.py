"""Make the depth map by block matching."""

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera
from stereo_motion.stereo import depth_map

_BLOCK = 5
_SUBPIXELS = 16  # OpenCV's unit, and the step in which it takes the range
_SPECKLE = 10  # cells: a smaller patch of one depth is a false match


class BlockMatcher:
    """Matches at two samples a cell along the rows, and one across them."""

    def __init__(self, camera: StereoCamera) -> None:
        self._cell, self._cx_offset = depth_map.cell_size(camera), camera.cx_offset
        self._matcher = matcher = cv2.StereoBM_create(_SUBPIXELS, _BLOCK)  # type: ignore[attr-defined]
        # Plain clothes must pass for texture, and sensor noise on a painted wall must not.
        matcher.setPreFilterCap(15)
        matcher.setTextureThreshold(60)
        matcher.setUniquenessRatio(12)
        matcher.setDisp12MaxDiff(1)

    def match(self, left: Array, right: Array, widest: float) -> Array:
        """The depth map of a rectified pair, for disparities up to about `widest` px."""
        cell, step = self._cell, self._cell // 2
        rows, columns = (side // cell for side in left.shape)
        if min(rows, columns) <= _BLOCK:
            return depth_map.NO_DEPTH_MAP
        span = _SUBPIXELS * (int(widest / step) // _SUBPIXELS + 1)
        # One sample beyond infinity, so that what is far away has a minimum too.
        lowest = int(np.clip(np.floor(-self._cx_offset / step) - 1, -columns, columns))
        # OpenCV leaves out the columns in which any disparity would leave the image.
        before, after = max(span + lowest, 0), max(-lowest, 0)
        small = (
            _shrunk(each[: rows * cell, : columns * cell], rows, columns) for each in (left, right)
        )
        pair = [
            cv2.copyMakeBorder(each, 0, 0, before, after, cv2.BORDER_REPLICATE) for each in small
        ]
        self._matcher.setMinDisparity(lowest)
        self._matcher.setNumDisparities(span)
        found = self._matcher.compute(*pair)[:, before : before + 2 * columns : 2].copy()
        none = (lowest - 1) * _SUBPIXELS
        cv2.filterSpeckles(found, none, _SPECKLE, _SUBPIXELS // 2)
        disparity = found * np.float32(step / _SUBPIXELS) + np.float32(self._cx_offset)
        return np.maximum(disparity, np.float32(1 / _SUBPIXELS)) * (found > none)


def _shrunk(image: Array, rows: int, columns: int) -> Array:
    """The image as (rows, 2 columns). OpenCV is slow to do that in one step."""
    image = cv2.resize(image, (2 * columns, 2 * rows), interpolation=cv2.INTER_AREA)
    return cv2.addWeighted(image[::2], 0.5, image[1::2], 0.5, 0)
