"""The rectified stereo camera."""

import math
from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError


@dataclass(frozen=True)
class StereoCamera:
    """Two parallel pinhole cameras, the right one `baseline` metres along the left one's x axis.

    Optical axes: x right, y down, z forward. `cx_offset` is the right image's principal point
    minus the left one's, so a point at infinity lies that many pixels further right there.
    A *pixel* is (u, v, disparity) with that offset taken out: depth = fx * baseline / disparity.
    """

    fx: float
    fy: float
    cx: float
    cy: float
    baseline: float
    cx_offset: float = 0.0

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, vars(self).values())):
            raise InputError(f"the calibration holds a value that is not finite: {self}")
        if self.fx <= 0 or self.fy <= 0:
            raise InputError(
                f"the focal length must be positive, not {self.fx:g} x {self.fy:g} px; "
                "is the camera calibrated?"
            )
        if self.baseline <= 0:
            cause = "are left and right swapped?" if self.baseline else "is the pair calibrated?"
            raise InputError(f"the baseline must be positive, not {self.baseline:g} m; {cause}")

    def project(self, points: Array) -> Array:
        """(u, v, disparity) of points (..., 3) in front of the left camera."""
        pixels = np.empty_like(points, dtype=float)
        inverse_depth = 1 / points[..., 2]
        pixels[..., 0] = self.fx * points[..., 0] * inverse_depth + self.cx
        pixels[..., 1] = self.fy * points[..., 1] * inverse_depth + self.cy
        pixels[..., 2] = self.fx * self.baseline * inverse_depth
        return pixels

    def triangulate(self, pixels: Array) -> Array:
        """The points of (u, v, disparity) rows."""
        points = np.empty_like(pixels, dtype=float)
        depth = self.fx * self.baseline / pixels[..., 2]
        points[..., 0] = (pixels[..., 0] - self.cx) * depth / self.fx
        points[..., 1] = (pixels[..., 1] - self.cy) * depth / self.fy
        points[..., 2] = depth
        return points

    def triangulation_jacobian(self, pixels: Array) -> Array:
        """How the points of `triangulate` change with (u, v, disparity)."""
        points = self.triangulate(pixels)
        jacobian = np.zeros((*pixels.shape, 3))
        jacobian[..., 0, 0] = points[..., 2] / self.fx
        jacobian[..., 1, 1] = points[..., 2] / self.fy
        jacobian[..., 2] = -points / pixels[..., 2:]
        return jacobian
