"""A depth sensor that triangulates, as a RealSense or a Kinect does."""

from dataclasses import dataclass

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry.depth_camera import MILLIMETRES

_BLOTCH = 3.0  # px over which its errors are alike


@dataclass(frozen=True)
class DepthSensor:
    """Its noise grows with the square of the range."""

    delay: float = 0.01  # s after the image
    farthest: float = 10.0  # m
    noise: float = 0.003  # m at 1 m
    holes: float = 0.01  # the share of the pixels

    def read(self, nearness: Array, rng: np.random.Generator) -> Array:
        """The true 1 / depth as uint16 millimetres, with 0 for none."""
        error, dropouts = (_blotches(nearness.shape, rng) for _ in range(2))
        nearness = nearness + self.noise * error
        kept = (nearness > 1 / self.farthest) & (dropouts >= np.quantile(dropouts, self.holes))
        return np.rint(MILLIMETRES * kept / np.where(kept, nearness, 1)).astype(np.uint16)


def _blotches(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Smooth noise of unit variance."""
    noise = cv2.GaussianBlur(rng.standard_normal(shape, dtype=np.float32), (0, 0), _BLOTCH)
    return noise / noise.std()
