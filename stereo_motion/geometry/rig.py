"""A stereo rig as it is built: two lenses with distortion, not quite parallel."""

from dataclasses import dataclass, replace

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry.camera import StereoCamera
from stereo_motion.geometry.projection import MODELS, sphere_terms


@dataclass(frozen=True)
class Lens:
    """One camera's intrinsics, for images of `size` (width, height).

    `model` is "pinhole" (OpenCV's order: ROS plumb_bob and rational_polynomial, Kalibr radtan),
    "fisheye" (equidistant), "unified" (Mei's: xi, k1, k2, p1, p2), "extended_unified"
    (alpha, beta) or "double_sphere" (xi, alpha). `distortion` holds its coefficients.
    """

    size: tuple[int, int]
    fx: float
    fy: float
    cx: float
    cy: float
    distortion: tuple[float, ...] = ()
    model: str = "pinhole"

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise InputError(f"the lens model must be {' or '.join(MODELS)}, not {self.model!r}")
        if len(self.distortion) not in MODELS[self.model].counts:
            counts = " or ".join(map(str, MODELS[self.model].counts))
            raise InputError(
                f"a {self.model} lens has {counts} distortion coefficients, "
                f"not {len(self.distortion)}"
            )
        values = [self.fx, self.fy, self.cx, self.cy, *self.distortion]
        if not np.isfinite(values).all() or min(self.fx, self.fy, *self.size) <= 0:
            raise InputError(
                "a lens needs finite values and a positive focal length and size; "
                f"is the camera calibrated? Got {self}"
            )
        xi, alpha, beta = sphere_terms(self.model, self.distortion)
        if not (xi > -1 and 0 <= alpha <= 1 and beta > 0):
            raise InputError(
                f"a {self.model} lens needs xi over -1, alpha from 0 to 1 and beta over 0, "
                f"not the coefficients {self.distortion}; are they in another order?"
            )

    @property
    def matrix(self) -> Array:
        """The camera matrix K."""
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1]], dtype=float)


@dataclass(frozen=True, eq=False)
class StereoRig:
    """Two lenses, and the 4x4 matrix that takes a point from left to right camera coordinates."""

    left: Lens
    right: Lens
    right_from_left: Array

    def __post_init__(self) -> None:
        motion = np.array(self.right_from_left, dtype=float)
        object.__setattr__(self, "right_from_left", motion)
        if motion.shape != (4, 4) or not np.isfinite(motion).all():
            raise InputError("the transform between the cameras must be a finite 4x4 matrix")
        rotation = motion[:3, :3]
        if np.abs(rotation @ rotation.T - np.eye(3)).max() > 1e-2 or np.linalg.det(rotation) < 0:
            raise InputError("the rotation between the cameras is not a rotation matrix")
        x, y, z = self.right_position
        if x == y == z == 0:
            raise InputError("the baseline is 0; is the pair calibrated?")
        if abs(x) < np.hypot(y, z):
            raise InputError(
                f"the second camera is at ({x:.3g}, {y:.3g}, {z:.3g}) m from the first, "
                "not beside it; only side-by-side rigs are supported"
            )
        if x < 0:
            raise InputError(
                f"the right camera is {-x:.3g} m to the left of the left one; "
                "are left and right swapped?"
            )

    @property
    def right_position(self) -> Array:
        """Where the right camera is, in the left one's coordinates."""
        return -self.right_from_left[:3, :3].T @ self.right_from_left[:3, 3]

    @property
    def baseline(self) -> float:
        """The distance between the cameras in metres."""
        return float(np.linalg.norm(self.right_position))


def simplest(rig: StereoRig) -> StereoCamera | StereoRig:
    """The rig, or its camera if its images are rectified as they come."""
    left, right = rig.left, rig.right
    ideal = all(lens.model == "pinhole" and not any(lens.distortion) for lens in (left, right))
    aligned = np.allclose(rig.right_from_left[:3], np.c_[np.eye(3), [-rig.baseline, 0, 0]])
    alike = left.size == right.size and np.allclose(replace(right, cx=left.cx).matrix, left.matrix)
    if ideal and aligned and alike:
        return StereoCamera(left.fx, left.fy, left.cx, left.cy, rig.baseline, right.cx - left.cx)
    return rig


def turned_apart(left: Array, right: Array, baseline: float) -> Array:
    """The right camera from the left, given the rotations that rectify each of them."""
    return np.r_[np.c_[right.T @ left, -baseline * right[0]], [[0, 0, 0, 1]]]
