"""Bring a depth image into the view of the rectified image."""

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import se3
from stereo_motion.geometry.depth_camera import DepthCamera
from stereo_motion.geometry.rectify import Rectifier, make_map
from stereo_motion.geometry.rig import Lens

_COARSE = 4  # px between the rays whose parallax is solved for
_NEAREST = 0.5  # m: the nearest surface whose parallax the first guess reaches across
_SETTLED = 1.5  # px between the last two guesses


class Registration:
    """Turns a camera's depth images into 1 / depth for each pixel of its rectified images.

    With a = R x for the image's ray x, a surface at 1 / depth = w shows in the depth camera along
    a + t w, at the depth z = a_z / w + t_z. Each ray guesses w, reads z there, and guesses again.
    The first guess is the nearest surface around, since that hides the others. A ray that does
    not settle meets something that the depth camera cannot see.
    """

    def __init__(self, camera: DepthCamera, rectifier: Rectifier) -> None:
        self._camera, view = camera, rectifier.camera
        self._size = rectifier.size or camera.lens.size
        lens = camera.depth_lens or camera.lens
        view_matrix = Lens(self._size, view.fx, view.fy, view.cx, view.cy).matrix
        self._maps: tuple[Array, Array] | None = None
        self._rays: Array | None = None
        if camera.image_from_depth is None:
            if camera.depth_lens or rectifier.size:
                self._maps = make_map(lens, np.eye(3), view_matrix, self._size)
            return
        if any(lens.distortion) or lens.model != "pinhole":
            self._maps = make_map(lens, np.eye(3), lens.matrix, lens.size)
        motion = se3.invert(camera.image_from_depth)
        to_depth = lens.matrix @ motion[:3, :3] @ np.linalg.inv(view_matrix)
        self._shift = (lens.matrix @ motion[:3, 3]).astype(np.float32)[:, None, None]
        self._rays = _rays(to_depth, self._size, _COARSE)
        self._at_infinity = _projected(self._rays)
        fine = _rays(to_depth, self._size, 1)
        self._fine_maps, self._forward = _projected(fine), fine[2].copy()
        reach = np.abs(motion[:2, 3]) * view.fx / _NEAREST / _COARSE
        self._around = np.ones(2 * np.ceil(reach[::-1]).astype(int) + 1, np.uint8)

    def __call__(self, values: Array) -> Array:
        """1 / depth as float32, and 0 where there is none."""
        nearness = self._camera.nearness(values)
        if self._maps:
            nearness = _read(nearness, self._maps)
        if self._rays is None:
            return nearness
        guess = cv2.dilate(_read(nearness, self._at_infinity), self._around)
        for _ in range(2):
            places = _projected(self._rays + self._shift * guess)
            found = self._in_image(_read(nearness, places), self._rays[2])
            guess = np.where(found > 0, found, guess)
        places = _projected(self._rays + self._shift * guess)
        parallax = (self._enlarged(each) for each in places - self._at_infinity)
        maps = [far + more for far, more in zip(self._fine_maps, parallax, strict=True)]
        found = self._in_image(_read(nearness, maps), self._forward)
        off = cv2.absdiff(found, self._enlarged(guess)) * float(np.hypot(*self._shift[:2].ravel()))
        return found * (off < _SETTLED)

    def _in_image(self, nearness: Array, forward: Array) -> Array:
        return forward * nearness / np.maximum(1 - self._shift[2] * nearness, np.float32(0.1))

    def _enlarged(self, coarse: Array) -> Array:
        fine = cv2.resize(coarse, None, fx=_COARSE, fy=_COARSE, interpolation=cv2.INTER_NEAREST)
        return fine[: self._size[1], : self._size[0]]


def _rays(matrix: Array, size: tuple[int, int], step: int) -> Array:
    """The matrix times the middle of each block of pixels, as (3, rows, columns)."""
    u, v = np.meshgrid(*(np.arange(0, side, step) + (step - 1) / 2 for side in size))
    return np.tensordot(matrix, np.array([u, v, np.ones_like(u)]), 1).astype(np.float32)


def _projected(rays: Array) -> Array:
    return rays[:2] / np.maximum(rays[2], np.float32(1e-3))


def _read(image: Array, maps: Array | list[Array] | tuple[Array, Array]) -> Array:
    """Interpolation would invent surfaces between a near one and a far one."""
    return cv2.remap(image, maps[0], maps[1], cv2.INTER_NEAREST)
