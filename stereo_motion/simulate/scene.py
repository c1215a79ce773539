"""A stereo or depth camera among textured boxes, with the exact truth of every frame.

Scenes are laid out in optical axes (x right, y down, z forward), in metres and seconds.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import DepthCamera, DepthImage, Lens, StereoCamera, se3
from stereo_motion.simulate.depth_sensor import DepthSensor
from stereo_motion.simulate.imu import Imu
from stereo_motion.simulate.render import Face, nearness, render
from stereo_motion.simulate.texture import TILE, texture_atlas

Path = Callable[[float], Array]  # seconds since the first frame -> 4x4 pose in the scene

_INSTANT = 1e-4  # s, for derivatives
_ROUNDING = 0.01  # of an IMU's period: stamps since 1970 are not exact
_LIGHT = (0.85, 1.1, 1.0)  # on the faces across x, y and z


def steady(
    position: Sequence[float] = (0, 0, 0),
    velocity: Sequence[float] = (0, 0, 0),
    spin: Sequence[float] = (0, 0, 0),
    turned: Sequence[float] = (0, 0, 0),
) -> Path:
    """A straight line at constant velocity and spin, from a position and a rotation vector."""
    start = se3.rotation_matrix(np.array(turned, dtype=float))
    return lambda t: se3.rigid(
        se3.rotation_matrix(t * np.array(spin, dtype=float)) @ start,
        np.add(position, t * np.array(velocity)),
    )


@dataclass(frozen=True)
class Box:
    """A rigid box about its centre. A camera inside one sees its walls: that makes a room.

    One with `parts` is drawn as those, and is itself only their true outline and motion.
    """

    size: Sequence[float]
    path: Path
    texel: float = 0.02  # m; the texture is richest where a texel covers 0.3 to 1 px
    grey: float = 125.0
    contrast: float = 42.0
    parts: Sequence["Box"] = ()


@dataclass(frozen=True, eq=False)
class TrueObject:
    """A moving box in the first camera's coordinates. `id` counts through `moving` from 1."""

    id: int
    pose: Array
    size: Array
    velocity: Array  # of its centre
    spin: Array
    pixels: float  # that it covers in the left image


@dataclass(frozen=True, eq=False)
class SceneFrame:
    """A pair of uint8 images, or one and its depth, and their truth as `MotionResult` has it."""

    stamp: float
    left: Array
    right: Array | DepthImage
    pose: Array
    twist: Array
    objects: tuple[TrueObject, ...]


@dataclass(frozen=True)
class Scene:
    """Iterate it for its frames. The same scene always gives the same images."""

    camera_path: Path
    fixed: Sequence[Box]
    moving: Sequence[Box] = ()
    size: tuple[int, int] = (640, 360)
    baseline: float = 0.3
    field_of_view: float = 75.0  # degrees, across
    frames: int = 50
    rate: float = 10.0
    first_stamp: float = 1.0  # ROS takes a stamp of 0 for "none"
    noise: float = 1.0  # grey levels
    seed: int = 0
    imu: Imu = field(default_factory=Imu)
    depth: DepthSensor | None = None  # in place of the right camera

    @property
    def camera(self) -> StereoCamera | DepthCamera:
        """The exact calibration."""
        lens = self._lens
        if self.depth:
            return DepthCamera(lens)
        return StereoCamera(lens.fx, lens.fy, lens.cx, lens.cy, self.baseline)

    @property
    def _lens(self) -> Lens:
        width, height = self.size
        focal = float(width / 2 / np.tan(np.radians(self.field_of_view) / 2))
        return Lens(self.size, focal, focal, (width - 1) / 2, (height - 1) / 2)

    def __iter__(self) -> Iterator[SceneFrame]:
        return map(self.frame, range(self.frames))

    def frame(self, number: int) -> SceneFrame:
        """Render one frame."""
        t = number / self.rate
        pose, world = self.camera_path(t), se3.invert(self.camera_path(0))
        right_pose = pose @ se3.rigid(np.eye(3), np.array([self.baseline, 0, 0]))
        rng = np.random.default_rng([self.seed, number])
        left, pixels = self._view(pose, t, rng)
        right = (
            self._sensed(self.depth, t, rng) if self.depth else self._view(right_pose, t, rng)[0]
        )
        twist = se3.log(se3.invert(self.camera_path(t - 1 / self.rate)) @ pose) * self.rate
        objects = tuple(
            _truth(index + 1, box, t, world, pixels[len(self.fixed) + index])
            for index, box in enumerate(self.moving)
        )
        return SceneFrame(self.first_stamp + t, left, right, world @ pose, twist, objects)

    def imu_samples(self, after: float, until: float) -> tuple[Array, Array, Array]:
        """Stamps, spins and accelerations between two stamps, as `add_imu` takes them."""
        first, last = (
            math.floor((stamp - self.first_stamp) * self.imu.rate + _ROUNDING)
            for stamp in (after, until)
        )
        numbers = range(first + 1, last + 1)
        rows = self.imu.read(self.camera_path, numbers, self.seed)
        return self.first_stamp + np.array(numbers) / self.imu.rate, rows[:, :3], rows[:, 3:]

    def _faces_from(self, pose: Array, t: float) -> list[list[Face]]:
        """Those of each box that is drawn."""
        boxes = [part for box in (*self.fixed, *self.moving) for part in box.parts or [box]]
        from_scene = se3.invert(pose)
        first_texels = np.random.default_rng(self.seed).uniform(0, TILE, (len(boxes), 6, 2))
        return [
            _faces(box, from_scene @ box.path(t), first)
            for box, first in zip(boxes, first_texels, strict=True)
        ]

    def _sensed(self, sensor: DepthSensor, t: float, rng: np.random.Generator) -> DepthImage:
        faces = self._faces_from(self.camera_path(t + sensor.delay), t + sensor.delay)
        true = nearness([face for of_box in faces for face in of_box], self._lens.matrix, self.size)
        return DepthImage(sensor.read(true, rng), sensor.delay)

    def _view(self, pose: Array, t: float, rng: np.random.Generator) -> tuple[Array, Array]:
        """The image from a pose, and the pixels that each box covers."""
        wholes, faces = [*self.fixed, *self.moving], self._faces_from(pose, t)
        flat = [face for of_box in faces for face in of_box]
        image, areas = render(flat, self._lens.matrix, self.size, texture_atlas(self.seed))
        image += self.noise * rng.standard_normal(image.shape, dtype=np.float32) + 0.5
        owners = np.repeat(np.arange(len(wholes)), [len(box.parts) or 1 for box in wholes])
        owners = np.repeat(owners, [len(of_box) for of_box in faces])
        return image.clip(0, 255).astype(np.uint8), np.bincount(owners, areas, len(wholes))


def _faces(box: Box, pose: Array, first_texels: Array) -> list[Face]:
    """The faces that look towards the camera, for a box at `pose` in the camera's coordinates."""
    size = np.array(box.size, dtype=float)
    edges, eye = pose[:3, :3] * size, se3.invert(pose)[:3, 3]
    corner, inside = pose[:3, 3] - edges.sum(axis=1) / 2, (np.abs(eye) < size / 2).all()
    faces = []
    for index, (axis, far) in enumerate(np.ndindex(3, 2)):
        if inside or eye[axis] * (2 * far - 1) > size[axis] / 2:
            sides = [(axis + 1) % 3, (axis + 2) % 3]
            frame = np.column_stack([edges[:, sides], corner + far * edges[:, axis]])
            shading = (box.grey * _LIGHT[axis], box.contrast)
            faces.append(Face(frame, size[sides] / box.texel, first_texels[index], *shading))
    return faces


def _truth(number: int, box: Box, t: float, world: Array, pixels: float) -> TrueObject:
    before, now, after = (world @ box.path(t + step) for step in (-_INSTANT, 0, _INSTANT))
    velocity = (after - before)[:3, 3] / (2 * _INSTANT)
    spin = se3.rotation_vector(after[:3, :3] @ before[:3, :3].T) / (2 * _INSTANT)
    return TrueObject(number, now, np.array(box.size, dtype=float), velocity, spin, float(pixels))
