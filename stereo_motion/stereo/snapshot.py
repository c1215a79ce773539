"""One frame as a mapper wants it: an image, a mask of what moves, and the depth of the rest."""

from dataclasses import dataclass

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens, se3
from stereo_motion.stereo import depth_map
from stereo_motion.stereo.scene.surfaces import Surfaces
from stereo_motion.stereo.tracking.depth_frame import DepthFrame
from stereo_motion.stereo.tracking.frame import Frame

_AROUND = np.ones((3, 3), np.uint8)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Three images of one size, through a `lens` with no distortion, in the left camera's axes."""

    lens: Lens
    image: Array  # grey, uint8
    mask: Array  # uint8: 255 on whatever moves, stands or may do so, and 0 elsewhere
    depth: Array  # float32, m along the optical axis: 0 under the mask, and where none is measured

    def __post_init__(self) -> None:
        given = [(each.shape, each.dtype) for each in (self.image, self.mask, self.depth)]
        if given != [(self.lens.size[::-1], kind) for kind in ("u1", "u1", "f4")]:
            raise InputError(
                "a snapshot's image, mask and depth must be uint8, uint8 and float32, with the "
                f"shape {self.lens.size[::-1]} of its lens, and not {given}"
            )


def take(frame: Frame, surfaces: Surfaces, moving: Array, rotation: Array, spin: Array) -> Snapshot:
    """From a frame and its `moving` cells. `rotation` rectifies; `spin` is the given camera's."""
    camera, image, cells = surfaces.camera, frame.pair[0](), surfaces.view.disparity
    lens = Lens(image.shape[::-1], camera.fx, camera.fy, camera.cx, camera.cy)
    # Other mappers take an image to be in its frame's axes, so the rectifying turn is undone.
    to_rectified = lens.matrix @ rotation @ np.linalg.inv(lens.matrix)
    from_cell = np.diag([surfaces.cell, surfaces.cell, 1.0])
    from_cell[:2, 2] = depth_map.cell_centre(surfaces.cell)
    to_cell = np.linalg.solve(from_cell, to_rectified)
    mask = _read(moving * np.uint8(255), to_cell, lens)
    if isinstance(frame, DepthFrame):
        later = lens.matrix @ se3.rotation_matrix(-spin * frame.delay) @ np.linalg.inv(lens.matrix)
        # The cells are empty on flying pixels, on the robot's own body and under the user's mask.
        sound = cv2.erode(((cells > 0) & ~moving).view(np.uint8), _AROUND[:2, :2])
        depth = _inverse(_read(frame.right(), later, lens) * _read(sound, to_cell, lens), 1)
    else:
        depth = _inverse(_enlarged(cells, to_cell, lens) * (mask == 0), camera.fx * camera.baseline)
    if not np.array_equal(rotation, np.eye(3)):
        image = _read(image, to_rectified, lens, cv2.INTER_LINEAR)
        x, y, z = to_rectified[2].astype(np.float32)
        u, v = (np.arange(side, dtype=np.float32) for side in lens.size)
        depth /= x * u + (y * v + z)[:, None]
    return Snapshot(lens, image.copy(), mask, depth)


def _read(image: Array, homography: Array, lens: Lens, how: int = cv2.INTER_NEAREST) -> Array:
    """The image at the places that the homography gives for the lens's pixels."""
    flags, rim = how | cv2.WARP_INVERSE_MAP, cv2.BORDER_REPLICATE
    if np.abs(homography[2, :2]).max() < 1e-9:
        return cv2.warpAffine(image, homography[:2], lens.size, None, flags, rim)
    return cv2.warpPerspective(image, homography, lens.size, None, flags, rim)


def _enlarged(cells: Array, to_cell: Array, lens: Lens) -> Array:
    """Interpolated within a surface, and never between two."""
    nearest, smooth = (
        _read(cells, to_cell, lens, how) for how in (cv2.INTER_NEAREST, cv2.INTER_LINEAR)
    )
    step = cv2.morphologyEx(cells, cv2.MORPH_GRADIENT, _AROUND)
    is_even = (step < np.minimum(2 * depth_map.tolerance(cells), cells)).view(np.uint8)
    return cv2.copyTo(smooth, _read(is_even, to_cell, lens), nearest)


def _inverse(values: Array, scale: float) -> Array:
    return np.divide(np.float32(scale), values, out=np.zeros_like(values), where=values > 0)
