"""Read surfaces from a depth image: a plane at each feature, and the depth map's cells.

The image holds 1 / depth, in which a plane is linear and a triangulating sensor's noise is the
same at every range. Results are disparities of the rectified camera.
"""

from typing import NamedTuple

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera, se3
from stereo_motion.stereo import depth_map

_REACH, _SPACING = 2, 2  # samples to each side of a feature, and px between them
_OFFSETS = _SPACING * np.mgrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1].reshape(2, -1)[::-1]
_TERMS = np.vstack([np.ones(_OFFSETS.shape[1]), _OFFSETS]).T
_SQUARES = (_TERMS[:, :, None] * _TERMS[:, None]).reshape(-1, 9)
_LEVEL = np.diag([1e-6, 1.0, 1.0])  # holds the slopes where the samples lie in a line
# A sample is on a surface within this many px of disparity, and this share of it.
_ON_PX, _ON_SHARE = 0.6, 0.02
# The surface must have this share of all samples, and this share of those with a value.
_LEAST_OF_ALL, _LEAST_OF_MEASURED = 0.4, 0.8
_LEAST_NOISE = 0.12  # px: neighbouring pixels share their error, so no fit averages it away
_MISPLACED = 0.5  # px by which depth and image may be out of register
_FLYING_PX, _FLYING_SHARE = 1.0, 0.05  # from both the nearest and the farthest neighbour
_AROUND = np.ones((3, 3), np.uint8)


class Planes(NamedTuple):
    """The surface at each of some pixels. It is `good` if there is one, and only one."""

    disparity: Array
    slant: Array  # (N, 2): the disparity's gradient over the image
    variance: Array
    good: Array
    blank: Array  # nothing at all is measured around it


def planes(camera: StereoCamera, nearness: Array, centres: Array) -> Planes:
    """Fit a plane to the samples around each pixel (N, 2) that agree with their median."""
    whole = np.rint(centres).astype(np.float32)
    across, down = (whole.T[:, :, None] + _OFFSETS[:, None]).astype(np.float32)
    samples = cv2.remap(nearness, across, down, cv2.INTER_NEAREST) * (camera.fx * camera.baseline)
    measured = samples > 0
    count = np.add.reduce(measured, 1)
    median = np.sort(samples)[np.arange(len(samples)), -1 - count // 2][:, None]
    tolerance, off = _ON_PX + _ON_SHARE * median, samples - median
    # The first round is wider, as a floor slopes away from its median.
    residual = off / 2
    for _ in range(2):
        used = measured & (np.abs(residual) < tolerance)
        normal = (used @ _SQUARES).reshape(-1, 3, 3) + _LEVEL
        plane = np.linalg.solve(normal, ((off * used) @ _TERMS)[..., None])[..., 0]
        residual = off - plane @ _TERMS.T
    agreeing, slant = np.add.reduce(used, 1), plane[:, 1:]
    disparity = median[:, 0] + plane[:, 0] + np.add.reduce(slant * (centres - whole), 1)
    scatter = np.add.reduce(residual * residual * used, 1) / np.maximum(agreeing - 3, 1)
    variance = _LEAST_NOISE**2 + scatter + _MISPLACED**2 * np.add.reduce(slant * slant, 1)
    good = agreeing >= np.maximum(_LEAST_OF_ALL * len(_TERMS), _LEAST_OF_MEASURED * count)
    return Planes(disparity, slant, variance, good & (disparity > 0), count == 0)


def cells(camera: StereoCamera, nearness: Array, step: Array) -> Array:
    """The depth map of an image that was taken the world's `step` before this depth.

    Each cell is the median of nine samples. One that hangs between a nearer and a farther
    neighbour is a flying pixel. Of the step's parallax, only that along the axis is taken out.
    """
    cell = depth_map.cell_size(camera)
    rows, columns = (side // cell for side in nearness.shape)
    if not rows * columns:
        return depth_map.NO_DEPTH_MAP
    matrix = np.array([[camera.fx, 0, camera.cx], [0, camera.fy, camera.cy], [0, 0, 1]])
    grid = np.array([[cell / 2, 0, cell / 4 - 0.5], [0, cell / 2, cell / 2 - 0.5], [0, 0, 1]])
    turned = se3.rotation_matrix(step[3:]) @ np.linalg.inv(matrix) @ grid
    flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
    samples = cv2.warpPerspective(nearness, matrix @ turned, (2 * columns, 2 * rows), None, flags)
    samples = cv2.medianBlur(samples, 3)
    found = samples[::2, ::2].copy()
    nearest = cv2.dilate(samples, _AROUND)[::2, ::2]
    farthest = cv2.erode(np.where(samples > 0, samples, np.float32(np.inf)), _AROUND)[::2, ::2]
    scale = camera.fx * camera.baseline
    found *= (
        np.minimum(nearest - found, found - farthest) < _FLYING_PX / scale + _FLYING_SHARE * found
    )
    along, down, ahead = turned[2] * (2, 2, 1)
    forward = (along * np.arange(columns) + ahead).astype(np.float32)
    forward = forward + (down * np.arange(rows)).astype(np.float32)[:, None]
    return found * np.float32(scale) * forward / np.maximum(1 - np.float32(step[2]) * found, 0.1)
