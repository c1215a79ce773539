"""The rectified stereo camera."""

import math
from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.kernels import twin_of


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
        return _project(self, points)

    def triangulate(self, pixels: Array) -> Array:
        """The points of (u, v, disparity) rows."""
        return _triangulate(self, pixels)

    def triangulation_jacobian(self, pixels: Array) -> Array:
        """How the points of `triangulate` change with (u, v, disparity)."""
        points = self.triangulate(pixels)
        jacobian = np.zeros((*pixels.shape, 3))
        jacobian[..., 0, 0] = points[..., 2] / self.fx
        jacobian[..., 1, 1] = points[..., 2] / self.fy
        jacobian[..., 2] = -points / pixels[..., 2:]
        return jacobian


@twin_of("project")
def _project(camera: StereoCamera, points: Array) -> Array:
    pixels = np.empty_like(points, dtype=float)
    inverse_depth = 1 / points[..., 2]
    pixels[..., 0] = camera.fx * points[..., 0] * inverse_depth + camera.cx
    pixels[..., 1] = camera.fy * points[..., 1] * inverse_depth + camera.cy
    pixels[..., 2] = camera.fx * camera.baseline * inverse_depth
    return pixels


@twin_of("triangulate")
def _triangulate(camera: StereoCamera, pixels: Array) -> Array:
    points = np.empty_like(pixels, dtype=float)
    depth = camera.fx * camera.baseline / pixels[..., 2]
    points[..., 0] = (pixels[..., 0] - camera.cx) * depth / camera.fx
    points[..., 1] = (pixels[..., 1] - camera.cy) * depth / camera.fy
    points[..., 2] = depth
    return points
