"""Tell from the pixels whether left and right are swapped, which no calibration can show."""

import cv2
import numpy as np

from stereo_motion.arrays import Array, eight_bit

_WIDTH = 320  # px that the check works at
_FEWEST_MATCHES = 15
_CLEAR_SHIFT, _CLEAR_SHARE = 0.5, 0.8


def looks_swapped(left: Array, right: Array, cx_offset: float = 0.0) -> bool | None:
    """Whether things lie further right in the right image of a rectified pair.

    None if the pair cannot tell: it is blank, or everything in it is far away.
    """
    scale = min(_WIDTH / left.shape[1], 1.0)
    size = (round(scale * left.shape[1]), max(round(scale * left.shape[0]), 1))
    left, right = (
        cv2.resize(eight_bit(image), size, interpolation=cv2.INTER_AREA) for image in (left, right)
    )
    corners = cv2.goodFeaturesToTrack(left, 100, 0.02, 8)
    if corners is None:
        return None
    found, there, _ = cv2.calcOpticalFlowPyrLK(left, right, corners, corners.copy())
    back, home, _ = cv2.calcOpticalFlowPyrLK(right, left, found, found.copy())
    across, down = (found - corners).reshape(-1, 2).T
    missed = np.abs(back - corners).reshape(-1, 2).max(axis=1)
    shifts = across[np.logical_and(there, home).ravel() & (missed < 0.5) & (np.abs(down) < 2)]
    shifts = shifts - scale * cx_offset
    shifts = shifts[np.abs(shifts) > _CLEAR_SHIFT]
    if len(shifts) < _FEWEST_MATCHES:
        return None
    return bool(np.mean(shifts > 0) > _CLEAR_SHARE)
