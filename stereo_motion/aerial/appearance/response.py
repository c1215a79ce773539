"""A map of scores laid over the image."""

from dataclasses import dataclass

import cv2
import numpy as np

from stereo_motion.aerial.image.homography import as_complex, as_xy
from stereo_motion.arrays import Array


@dataclass(frozen=True)
class Response:
    """A score for each cell of a patch."""

    values: Array
    to_image: Array

    def at(self, points: Array) -> Array:
        """The scores at image points; 0 beyond the patch."""
        to_cells = np.linalg.inv(self.to_image)
        cells = (as_xy(points) @ to_cells[:2, :2].T + to_cells[:2, 2]).astype(np.float32)
        return cv2.remap(self.values, cells[None], None, cv2.INTER_LINEAR)[0]

    def peaks(self, count: int) -> tuple[Array, Array]:
        """The image points and scores of the highest local maxima, between cells."""
        values = self.values
        highest = (values == cv2.dilate(values, np.ones((5, 5), np.uint8))) & (values > 0)
        y, x = np.nonzero(highest[1:-1, 1:-1])
        best = np.argsort(-values[y + 1, x + 1])[:count]
        y, x = y[best] + 1, x[best] + 1
        top = values[y, x]
        cells = np.column_stack(
            [
                x + _vertex(values[y, x - 1], top, values[y, x + 1]),
                y + _vertex(values[y - 1, x], top, values[y + 1, x]),
            ]
        )
        return as_complex(cells @ self.to_image[:2, :2].T + self.to_image[:2, 2]), top


def _vertex(before: Array, top: Array, after: Array) -> Array:
    """Where the parabola through three neighbouring values peaks, in cells from the middle."""
    return (after - before) / (2 * (2 * top - before - after) + 1e-9)
