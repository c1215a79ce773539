"""Turn a rig's images into those of a rectified stereo camera."""

from functools import cached_property

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import se3
from stereo_motion.geometry.camera import StereoCamera
from stereo_motion.geometry.depth_camera import AnyCamera, DepthCamera
from stereo_motion.geometry.projection import MODELS, SPHERE_MODELS, sphere_terms
from stereo_motion.geometry.rig import Lens, StereoRig
from stereo_motion.kernels import twin_of

# A pinhole image stretches without bound towards 90 degrees; a fisheye's rim is cut here.
_WIDEST_TANGENT = np.tan(np.radians(55))
_SEARCH_STEPS = 400


class Rectifier:
    """Rectifies a `StereoRig`'s images, and passes a `StereoCamera`'s through.

    `camera` describes the output. `rotation` takes directions from the left camera as given
    to the rectified one. Every output pixel is seen by both lenses. `size` is the output's, or
    None if images pass through. Of a `DepthCamera` it rectifies the images, and not the depth.
    """

    def __init__(self, camera: AnyCamera) -> None:
        camera = camera.as_stereo() if isinstance(camera, DepthCamera) else camera
        self.size: tuple[int, int] | None = None
        self._lenses: tuple[Lens, ...] = ()
        if isinstance(camera, StereoCamera):
            self.camera, self.rotation = camera, np.eye(3)
            return
        self._lenses = (camera.left, camera.right)
        self._rotations = _parallel_rotations(camera)
        self.rotation = self._rotations[0]
        self.camera, self._size = _shared_view(camera, self._rotations)
        self.size = self._size

    @cached_property
    def _maps(self) -> list[tuple[Array, Array]]:
        camera = self.camera
        matrix = Lens(self._size, camera.fx, camera.fy, camera.cx, camera.cy).matrix
        return [
            make_map(lens, rotation, matrix, self._size)
            for lens, rotation in zip(self._lenses, self._rotations, strict=True)
        ]

    def __call__(self, left: Array, right: Array) -> tuple[Array, Array]:
        """The rectified pair."""
        self.check(left, right)
        return self.one(left, 0), self.one(right, 1)

    def check(self, left: Array, right: Array) -> None:
        """Raise an InputError unless the images have the size that was calibrated."""
        for side, image, lens in zip(("left", "right"), (left, right), self._lenses, strict=False):
            width, height = lens.size
            if image.shape[:2] != (height, width):
                raise InputError(
                    f"the {side} image is {image.shape[1]}x{image.shape[0]} but its calibration "
                    f"is for {width}x{height}; use the calibration of this resolution"
                )

    def one(self, image: Array, side: int) -> Array:
        """The rectified left (0) or right (1) image."""
        if not self._lenses:
            return image
        is_grey = image.ndim == 2 and image.dtype == np.uint8
        return (_remap_grey if is_grey else _remap)(image, *self._maps[side])

    def rectangle(self, given: tuple[float, float, float, float]) -> Array:
        """Where a rectangle (left, top, right, bottom) of the left image is once rectified."""
        if not self._lenses:
            return np.array(given, float)
        (left, top, right, bottom), step = given, 3
        across, down = (each[::step, ::step] for each in self._maps[0])
        inside = (across >= left) & (across <= right) & (down >= top) & (down <= bottom)
        x, y, width, height = cv2.boundingRect(inside.view(np.uint8))
        return step * (np.array([x, y, x + width, y + height]) - 0.5)


def _remap(image: Array, across: Array, down: Array) -> Array:
    return cv2.remap(image, across, down, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


_remap_grey = twin_of("remap")(_remap)


def _parallel_rotations(rig: StereoRig) -> tuple[Array, Array]:
    """Rotations that put x along the baseline and z between the two optical axes."""
    left_from_right = se3.rotation_matrix(se3.rotation_vector(rig.right_from_left[:3, :3])).T
    across = rig.right_position / rig.baseline
    down = np.cross(np.array([0, 0, 1]) + left_from_right[:, 2], across)
    down /= np.linalg.norm(down)
    left = np.array([across, down, np.cross(across, down)])
    return left, left @ left_from_right


def _distorted(lens: Lens, rays: Array) -> Array:
    plane = MODELS[lens.model].project(rays.reshape(-1, 3), lens.distortion)
    return (plane * (lens.fx, lens.fy) + (lens.cx, lens.cy)).reshape(*rays.shape[:-1], 2)


def _shared_view(
    rig: StereoRig, rotations: tuple[Array, Array]
) -> tuple[StereoCamera, tuple[int, int]]:
    """Grow a window from the optical axis, side by side, until a lens no longer sees its edge."""
    along = np.linspace(0, 1, 9)

    def seen(window: Array) -> bool:
        x, y = np.meshgrid(
            window[0] + along * (window[2] - window[0]), window[1] + along * (window[3] - window[1])
        )
        rays = np.stack([x, y, np.ones_like(x)], axis=-1)
        for lens, rotation in zip((rig.left, rig.right), rotations, strict=True):
            pixels = _distorted(lens, rays @ rotation)
            if not ((pixels >= 0) & (pixels <= np.subtract(lens.size, 1))).all():
                return False
        return True

    width, height = rig.left.size
    xi = sphere_terms(rig.left.model, rig.left.distortion)[0]
    fx, fy = rig.left.fx / (1 + xi), rig.left.fy / (1 + xi)  # pixels a radian, at the centre
    step = np.array([-width / fx, -height / fy]) / _SEARCH_STEPS
    step = np.r_[step, -step]
    window, growing = step.copy(), [0, 1, 2, 3]
    if not seen(window):
        raise InputError("the two cameras share no view; check the rotation between them")
    while growing:
        for side in list(growing):
            wider = window.copy()
            wider[side] += step[side]
            if abs(wider[side]) <= _WIDEST_TANGENT and seen(wider):
                window = wider
            else:
                growing.remove(side)
    # No more pixels than came in, and no finer ones.
    extent = window[2:] - window[:2]
    focal = float(min(fx, fy, np.sqrt(width * height / extent.prod())))
    cx, cy = -focal * window[:2]
    size = (int(focal * extent[0]) + 1, int(focal * extent[1]) + 1)
    return StereoCamera(focal, focal, float(cx), float(cy), rig.baseline), size


def make_map(
    lens: Lens, rotation: Array, matrix: Array, size: tuple[int, int]
) -> tuple[Array, Array]:
    """For each pixel of a turned pinhole camera with this matrix, where the lens shows it."""
    if lens.model in SPHERE_MODELS:
        v, u = np.indices(size[::-1])
        rays = np.dstack([u, v, np.ones_like(u)]) @ np.linalg.inv(matrix).T @ rotation
        pixels = _distorted(lens, rays).astype(np.float32)
        return pixels[..., 0].copy(), pixels[..., 1].copy()
    module = cv2.fisheye if lens.model == "fisheye" else cv2
    coefficients = np.array(lens.distortion or (0, 0, 0, 0), dtype=float)
    across, down = module.initUndistortRectifyMap(
        lens.matrix, coefficients, rotation, matrix, size, cv2.CV_32FC1
    )
    return across, down
