"""A camera that gives an image and its depth, and the stereo pair that it stands for."""

import math
from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import se3
from stereo_motion.geometry.camera import StereoCamera
from stereo_motion.geometry.rig import Lens, StereoRig, simplest

MILLIMETRES = 1000.0
# Depth becomes a disparity of this many px at 1 m, whatever the image's size. A RealSense D435's
# noise is then the 0.2 px that a stereo pair's depth map has.
DISPARITY_AT_1M = 45.0
_SATURATED = 2**16 - 1


@dataclass(frozen=True, eq=False)
class DepthImage:
    """A depth image that was taken `delay` seconds after its image; before it, if negative."""

    values: Array
    delay: float = 0.0

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the values."""
        return self.values.shape


@dataclass(frozen=True, eq=False)
class DepthCamera:
    """An RGB-D camera. `lens` is that of its images, grey or colour.

    Depth is along the optical axis, in units of which `scale` make a metre. With 0, integers are
    millimetres and floats are metres. 0, NaN, infinity, 65535 and whatever is not under
    `max_depth` metres are no measurement.

    Depth that is not registered to the image needs its own `depth_lens`, and the 4x4 matrix that
    takes a point from its camera to the image's.
    """

    lens: Lens
    scale: float = 0.0
    max_depth: float = math.inf
    depth_lens: Lens | None = None
    image_from_depth: Array | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.scale < math.inf:
            raise InputError(f"the depth scale must be the units in a metre, not {self.scale}")
        if not self.max_depth > 0:
            raise InputError(f"max_depth must be a positive distance, not {self.max_depth}")
        if self.image_from_depth is None:
            return
        motion = np.array(self.image_from_depth, dtype=float)
        object.__setattr__(self, "image_from_depth", motion)
        if motion.shape != (4, 4) or not np.isfinite(motion).all():
            raise InputError("image_from_depth must be a finite 4x4 matrix")
        rotation = motion[:3, :3]
        if np.abs(rotation @ rotation.T - np.eye(3)).max() > 1e-2 or np.linalg.det(rotation) < 0:
            raise InputError("the rotation from the depth camera is not a rotation matrix")
        if rotation[2, 2] < 0.5 or np.linalg.norm(motion[:3, 3]) > 1:
            raise InputError(
                "the depth camera is over 1 m from the image's, or looks another way; are both "
                "frames optical ones (z forward), and is the transform in metres?"
            )

    @property
    def is_registered(self) -> bool:
        """Whether the depth comes in the image's own view."""
        return self.depth_lens is None and self.image_from_depth is None

    def as_stereo(self) -> StereoCamera | StereoRig:
        """The pair in whose disparities the depth is expressed."""
        beside = se3.rigid(np.eye(3), np.array([-DISPARITY_AT_1M / self.lens.fx, 0, 0]))
        return simplest(StereoRig(self.lens, self.lens, beside))

    def units(self, values: Array) -> float:
        """How many of these values make a metre."""
        return self.scale or (1.0 if values.dtype.kind == "f" else MILLIMETRES)

    def nearness(self, values: Array) -> Array:
        """1 / depth in metres as float32, and 0 where there is no measurement."""
        units = self.units(values)
        limit = min(self.max_depth * units, 1e30 if values.dtype.kind == "f" else _SATURATED)
        with np.errstate(invalid="ignore"):  # a signalling NaN from the wire
            measured = (values > 1e-4 * units) & (values < limit)
        nearness = np.zeros(values.shape, np.float32)
        return np.divide(np.float32(units), values, out=nearness, where=measured)

    def checked(self, depth: Array | DepthImage) -> DepthImage:
        """The depth image as 2-D uint16 or float32, or an InputError that says what is wrong."""
        values, delay = (depth.values, depth.delay) if isinstance(depth, DepthImage) else (depth, 0)
        if not isinstance(values, np.ndarray) or values.dtype not in ("u2", "f4", "f8"):
            kind = getattr(values, "dtype", type(values).__name__)
            raise InputError(f"the depth image must be an array of uint16 or floats, not {kind}")
        if values.ndim < 2 or values.shape[2:] not in ((), (1,)):
            raise InputError(f"the depth image must have one channel, not the shape {values.shape}")
        width, height = (self.depth_lens or self.lens).size
        if values.shape[:2] != (height, width):
            raise InputError(
                f"the depth image is {values.shape[1]}x{values.shape[0]} and not {width}x{height}, "
                + (
                    "which its calibration is for"
                    if self.depth_lens
                    else "so it is not registered to the image; have the driver align it, or give "
                    "the depth camera's own CameraInfo and /tf_static"
                )
            )
        if not abs(delay) < 1:
            raise InputError(f"the depth must be taken within 1 s of its image, not {delay:g} s")
        kind = np.float32 if values.dtype.kind == "f" else np.uint16
        with np.errstate(over="ignore"):
            return DepthImage(np.ascontiguousarray(values.reshape(height, width), kind), delay)


AnyCamera = StereoCamera | StereoRig | DepthCamera
