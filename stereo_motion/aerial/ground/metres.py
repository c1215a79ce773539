"""From pixels to metres on level ground, and the velocity that keeps a vehicle in the middle."""

from dataclasses import dataclass

import cv2
import numpy as np

from stereo_motion.aerial.result import Track
from stereo_motion.arrays import Array
from stereo_motion.geometry import Lens

_FLATTEST_RAY = 0.02  # sine of the least angle below the horizon that still meets the ground
_STEP = 0.5  # pixels, for the derivative


@dataclass(frozen=True)
class GroundTrack:
    """A vehicle in the world, in metres and seconds."""

    position: Array
    velocity: Array
    position_covariance: Array
    """2x2, in the world's x and y."""
    velocity_covariance: Array


@dataclass(frozen=True)
class GroundView:
    """A camera over level ground. `pose` takes its optical axes into a world whose z is up."""

    lens: Lens
    pose: Array
    ground_height: float = 0.0

    def to_ground(self, pixels: Array) -> Array:
        """The world points (N, 3) seen at pixels (N, 2); NaN for those not below the horizon."""
        directions = rays_of(self.lens, pixels) @ self.pose[:3, :3].T
        height = self.pose[2, 3] - self.ground_height
        falls = -directions[:, 2] > _FLATTEST_RAY * np.linalg.norm(directions, axis=1)
        reach = height / np.where(falls & (height > 0), -directions[:, 2], np.nan)
        return self.pose[:3, 3] + directions * reach[:, None]

    def locate(self, track: Track) -> GroundTrack | None:
        """The track on the ground; None if it lies above the horizon."""
        points = self.to_ground(track.centre + _STEP * np.array([[0, 0], [1, 0], [0, 1]]))
        if not np.isfinite(points).all():
            return None
        slope = (points[1:] - points[0]).T / _STEP
        level = slope[:2]
        return GroundTrack(
            points[0],
            slope @ track.velocity,
            level * track.sigma**2 @ level.T,
            level @ level.T * track.velocity_sigma**2,
        )

    def follow(self, track: Track, gain: float = 0.8, max_speed: float = 15.0) -> Array:
        """The level world velocity that brings the vehicle to the image's centre.

        It is the vehicle's own, plus `gain` times its offset, and zero for one that is lost.
        """
        vehicle = self.locate(track)
        aim = self.to_ground(np.array([self.lens.size]) / 2)[0]
        if track.state == "lost" or vehicle is None or not np.isfinite(aim).all():
            return np.zeros(3)
        command = (vehicle.velocity + gain * (vehicle.position - aim)) * [1, 1, 0]
        return command * min(1.0, max_speed / (float(np.linalg.norm(command)) + 1e-9))

    def motion_since(self, earlier: "GroundView") -> Array | None:
        """The map of ground pixels from an earlier view into this one, for `update`.

        Lens distortion is left out. None unless both cameras are above the ground.
        """
        if min(view.pose[2, 3] - view.ground_height for view in (earlier, self)) <= 0:
            return None
        return self._from_ground() @ np.linalg.inv(earlier._from_ground())

    def _from_ground(self) -> Array:
        origin = np.array([0, 0, self.ground_height]) - self.pose[:3, 3]
        to_corner = np.array([[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]])
        plane = np.column_stack([np.eye(3)[:, :2], origin])
        return to_corner @ self.lens.matrix @ self.pose[:3, :3].T @ plane


def horizon_of(view: GroundView) -> Array:
    """The line whose product with (x, y, 1) goes as one over the ground's depth at that pixel."""
    return -view.pose[2, :3] @ np.linalg.inv(view.lens.matrix)


def rays_of(lens: Lens, pixels: Array) -> Array:
    """The directions (N, 3) of pixels (N, 2). Beyond the image's rim the lens is taken as ideal."""
    if not len(pixels):
        return np.empty((0, 3))
    inside = np.clip(pixels, 0, lens.size).astype(float)
    module = cv2.fisheye if lens.model == "fisheye" else cv2
    distortion = np.array(lens.distortion or (0.0,) * 4)
    flat = module.undistortPoints((inside - 0.5)[:, None], lens.matrix, distortion)[:, 0]
    return np.column_stack([flat + (pixels - inside) / (lens.fx, lens.fy), np.ones(len(flat))])
