"""The ground: the plane under the camera on which many static points lie, and almost none below.

A plane is linear in disparity: d = p . (x / z, y / z, 1), where p = fx baseline down / height.
"""

import numpy as np

from stereo_motion.arrays import Array, lengths, which
from stereo_motion.geometry import StereoCamera, se3
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.neighbours import nearest

_TRIALS = 60
_STEEPEST = np.cos(np.radians(40))  # from gravity, or without an IMU from the camera's y
_CAMERA_DOWN, _CAMERA_AHEAD = np.eye(3)[1:]
_NO_PLANES = np.zeros((0, 3))
_ROUGHNESS_PX, _ROUGHNESS_SHARE = 0.2, 0.015  # of disparity
_FARTHEST = 8 * _ROUGHNESS_PX  # px: what is beyond lies within the noise of every plane
_FEWEST = 15  # points on it, less twice those beneath it
_EVIDENT_SHARE = 0.1  # of all points
_MEMORY_S = 0.5  # of the plane's mean, and between looks for another
_SEARCH_S = 0.09  # between looks while there is none
_LOYALTY = 1.2  # by which another plane must be better
_UNEVEN = 0.5  # m by which kerbs and slopes may depart from the plane
_LOCAL_POINTS, _LOCAL_REACH = 5, 0.25  # the nearest points on it, within this share of the depth


class Ground:
    """`down` is a unit vector in the camera. `height` is the camera's, or inf if none is known."""

    def __init__(self, camera: StereoCamera) -> None:
        self._scale = camera.fx * camera.baseline
        self._rng = np.random.default_rng(0)
        self._unchallenged_s, self._static = _MEMORY_S, np.zeros((0, 3))
        self.down, self.height = _CAMERA_DOWN, np.inf
        self._gravity: Array | None = None
        self._challenger = _NO_PLANES  # a better plane, which this one is on its way to
        self.is_evident = False  # or it may be only a kerb, on a floor that is seen from above
        self.looks_down = False  # without an IMU, whether the ground is expected ahead

    @property
    def is_known(self) -> bool:
        return self.height < np.inf

    @property
    def is_ahead(self) -> bool:
        """Whether the camera sees it from above, more than from the side."""
        return self.down[2] > _STEEPEST

    @property
    def level_from_camera(self) -> Array:
        """A turn that makes y point at the ground."""
        return _levelling(self.down)

    @property
    def upright_from_camera(self) -> Array:
        """A turn that makes y point along gravity, or where that is unknown, at the ground."""
        return _levelling(self.down if self._gravity is None else self._gravity)

    def update(self, motion: Array, static: Array, dt: float, gravity: Array | None = None) -> None:
        """Follow the world's `motion` past the camera, and take in its points (N, 3)."""
        if gravity is not None and gravity[1] < -_STEEPEST:
            gravity = -gravity  # a mirrored accelerometer must not put the ground overhead
        expected = _CAMERA_AHEAD if self.looks_down else _CAMERA_DOWN
        self._gravity, vertical = gravity, expected if gravity is None else gravity
        self._static, self._unchallenged_s = static, self._unchallenged_s + dt
        self.down = motion[:3, :3] @ self.down
        self.height += float(self.down @ motion[:3, 3])
        if self.down @ vertical < _STEEPEST or self.height <= 0:
            self.down, self.height = vertical, np.inf
        if gravity is not None and self.height == np.inf:
            self.down = gravity
        challenger, self._challenger = _moved(self._challenger, motion, self._scale), _NO_PLANES
        if len(static) < _FEWEST:
            return
        known = self.height < np.inf
        planes = np.concatenate([self._scale / self.height * self.down[None], challenger])
        if self._unchallenged_s > (_MEMORY_S if known else _SEARCH_S):
            planes = np.concatenate([planes, self._trials(static, vertical)])
            self._unchallenged_s = 0.0
        support, fitted = _support(
            planes, static, self._scale, (_ROUGHNESS_PX, _ROUGHNESS_SHARE, _FARTHEST)
        )
        support[0] *= _LOYALTY * known
        # A level plane also cuts a wall, but the points on that cut still fit the wall best.
        support[(fitted @ vertical < _STEEPEST * lengths(fitted)) & (support > 0)] = 0
        self.is_evident = known and support.max() > _EVIDENT_SHARE * len(static)
        best = support.argmax()
        if support[best] >= _FEWEST:
            plane = fitted[best]
            self._challenger = plane[None] if known and best else _NO_PLANES
            plane = planes[0] + (plane - planes[0]) * (min(dt / _MEMORY_S, 1) if known else 1)
            length = float(lengths(plane))
            self.down, self.height = plane / length, self._scale / length
        elif support[0] < -4 * _FEWEST:  # the robot has left a platform, or taken off
            self.height = np.inf

    def under(self, points: Array) -> Array:
        """How far below the camera the ground is at each point, by the static points around it."""
        heights, plan = self._static @ self.down, self.level_from_camera[::2].T
        low = which(np.abs(heights - self.height) < _UNEVEN)
        if 2 * len(low) <= _LOCAL_POINTS:
            return np.full(len(points), self.height)
        places, asked = self._static.take(low, 0) @ plan, points @ plan
        near = nearest(places, asked, min(len(low), _LOCAL_POINTS))
        within = lengths(places.take(near, 0) - asked[:, None]) < _LOCAL_REACH * points[:, 2:]
        ranked, count = np.where(within, heights[low[near]], np.inf), np.add.reduce(within, 1)
        ranked.sort()
        local = ranked[np.arange(len(points)), (0.6 * count).astype(int)]
        return np.where(2 * count > _LOCAL_POINTS, local, self.height)

    def _trials(self, points: Array, vertical: Array) -> Array:
        """Planes through three of the points that look lowest."""
        slope = points @ self.down / points[:, 2]
        low = (-slope).argsort()[: len(points) // 3]
        a, b, c = points.take(low[self._rng.integers(len(low), size=(3, _TRIALS))], 0)
        normal = (se3.skew(b - a) @ (c - a)[..., None])[..., 0]
        height = np.add.reduce(normal * a, 1)
        flat = normal @ vertical * np.sign(height) > _STEEPEST * lengths(normal)
        return self._scale * normal[flat] / height[flat, None]


@twin_of("plane_support")
def _support(
    planes: Array, points: Array, scale: float, limits: tuple[float, float, float]
) -> tuple[Array, Array]:
    """For each plane, the points on it less twice those beneath it; and the former's own plane."""
    (roughness_px, roughness_share, farthest), rays = limits, points / points[:, 2:]
    disparity = scale / points[:, 2]
    tolerance = roughness_px + roughness_share * disparity
    above = (disparity - planes @ rays.T) / tolerance
    on = (np.abs(above) < 1) & (disparity > farthest)
    weighted = rays.T * (on / tolerance**2)[:, None]
    fitted = np.linalg.solve(weighted @ rays + 1e-6 * np.eye(3), weighted @ disparity[:, None])
    return on.sum(axis=1) - 2.0 * (above < -3).sum(axis=1), fitted[..., 0]


def _moved(planes: Array, motion: Array, scale: float) -> Array:
    """The planes after the world's `motion`."""
    turned = planes @ motion[:3, :3].T
    return turned / (1 + turned @ motion[:3, 3:] / scale)


def _levelling(down: Array) -> Array:
    """The smallest turn that makes y point `down`."""
    x, y, z = down.tolist()
    k = 1 / (1 + max(y, -0.99))
    return np.array([[1 - k * x * x, -x, -k * x * z], [x, y, z], [-k * x * z, -z, 1 - k * z * z]])
