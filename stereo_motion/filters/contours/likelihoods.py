"""How well a guess fits an image: by the edges along its outline, or by a template."""

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError

_BLUR = 1.0  # px
_LARGEST_SIDE = 16384
_REACH = 5  # samples along a normal, each way
_MAP_WIDTH = 4096  # OpenCV remaps less than 2^15 rows and columns
_ALIGNED = 1.5  # an edge counts if it runs within atan(1 / this) of the outline
_FLAT_VARIANCE = 100.0  # grey levels squared; keeps the correlation of blank patches defined
_BRIGHTNESS_WEIGHT = 0.1  # of a change in the mean grey level, against one in the pattern
_STEP_SIGMAS = 0.6  # between samples along a normal, so that they reach three sigmas


class EdgeImage:
    """One grey or BGR uint8 frame, prepared for both likelihoods. Pixel centres are whole."""

    def __init__(self, image: Array) -> None:
        if not isinstance(image, np.ndarray) or image.dtype != np.uint8:
            kind = getattr(image, "dtype", type(image).__name__)
            raise InputError(f"the image must be an array of uint8, not {kind}")
        sized = image.ndim > 1 and image.size and max(image.shape) <= _LARGEST_SIDE
        if not sized or image.shape[2:] not in ((), (3,)):
            raise InputError(f"the image must be grey or BGR, not of shape {image.shape}")
        grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if image.ndim == 3 else image
        self.grey = cv2.GaussianBlur(grey.astype(np.float32), (5, 5), _BLUR)
        self._gradients = [
            cv2.Sobel(self.grey, cv2.CV_32F, *axis, scale=1 / 8) for axis in ((1, 0), (0, 1))
        ]

    def edges(self, points: Array, normals: Array, step: float = 1.0) -> tuple[Array, Array]:
        """The edges on the unit normals (..., 2) of points: offsets and strengths, (9, ...).

        A strength is in grey levels a pixel, and 0 for a place on the normal that holds no edge.
        """
        along = step * np.arange(-_REACH, _REACH + 1, dtype=np.float32)
        along = along.reshape(-1, *[1] * (points.ndim - 1))
        (x, y), (nx, ny) = (np.moveaxis(a, -1, 0).astype(np.float32) for a in (points, normals))
        gx, gy = sample(self._gradients, x + along * nx, y + along * ny, 0.0)
        across = np.abs(gx * nx + gy * ny)
        before, here, after = across[:-2], across[1:-1], across[2:]
        aligned = here > _ALIGNED * np.abs(gx * ny - gy * nx)[1:-1]
        peak = (here > before) & (here >= after) & aligned
        shift = (after - before) / (2 * np.maximum(2 * here - before - after, 1e-6))
        return along[1:-1] + step * shift * peak, here * peak

    def claim(self, outline: Array) -> None:
        """Give an outline (K, 2) to one target: no other can then see its edges or its inside."""
        polygon = [np.round(outline).clip(-(2**15), 2**15).astype(np.int32)]
        for gradient in self._gradients:
            cv2.polylines(gradient, polygon, True, (0.0,), 5)
        cv2.fillPoly(self.grey, polygon, (np.nan,))


def sample(images: list[Array], x: Array, y: Array, outside: float) -> list[Array]:
    """Each image between its pixels, at places of any shape."""
    rows = -(-x.size // _MAP_WIDTH)
    maps = np.zeros((2, rows, _MAP_WIDTH), np.float32)
    maps[0].reshape(-1)[: x.size], maps[1].reshape(-1)[: x.size] = x.ravel(), y.ravel()
    np.clip(maps, -2, _LARGEST_SIDE + 2, out=maps)
    values = (
        cv2.remap(image, maps[0], maps[1], cv2.INTER_LINEAR, borderValue=(outside,))
        for image in images
    )
    return [value.ravel()[: x.size].reshape(x.shape) for value in values]


def edge_log_likelihood(
    image: EdgeImage,
    points: Array,
    normals: Array,
    sigma: float = 1.2,
    alpha: float = 0.05,
    threshold: float = 4.0,
) -> Array:
    """Kato's equations 21 and 22, for outlines of points and unit normals (..., K, 2).

        sum_points log(1 + sum_edges exp(-v^2 / 2 sigma^2) / (sqrt(2 pi) sigma alpha))

    v is an edge's distance along the normal. `alpha` grows with the clutter, and `threshold` is
    the least strength of an edge. An outline with no edge near it scores 0.
    """
    offsets, strengths = image.edges(points, normals, max(1.0, sigma * _STEP_SIGMAS))
    nearness = np.exp(np.square(offsets) * (-0.5 / sigma**2)) * (strengths >= threshold)
    return np.log1p(nearness.sum(0) * _peak_odds(sigma, alpha)).sum(-1)


def perfect_edge_score(count: int, sigma: float, alpha: float) -> float:
    """`edge_log_likelihood` of `count` points that each lie on one edge."""
    return count * float(np.log1p(_peak_odds(sigma, alpha)))


def _peak_odds(sigma: float, alpha: float) -> float:
    return 1 / ((2 * np.pi) ** 0.5 * sigma * alpha)


class Template:
    """A target's appearance: the grey levels at points (P, 2) of an image."""

    def __init__(self, image: EdgeImage, points: Array) -> None:
        self._levels = self._read(image, points)

    def log_likelihood(self, image: EdgeImage, points: Array, sharpness: float = 10.0) -> Array:
        """`sharpness` times the correlation with the same points moved to (..., P, 2).

        The correlation runs from 0 to 1, and a change of brightness counts a little against it.
        Points that cannot be seen count as unlike. For grey levels a and b it is

            1 - (var(a - b) + _BRIGHTNESS_WEIGHT mean(a - b)^2) / (var a + var b + _FLAT_VARIANCE)
        """
        levels = self._read(image, points)
        known = ~np.isnan(levels + self._levels)
        count = np.maximum(known.sum(-1), 1)
        pair = np.where(known, np.stack(np.broadcast_arrays(levels, self._levels)), 0)
        means = pair.sum(-1) / count
        pair = (pair - means[..., None]) * known
        unlike = np.square(pair[0] - pair[1]).sum(-1) / count
        unlike = unlike + _BRIGHTNESS_WEIGHT * (means[0] - means[1]) ** 2
        contrast = np.square(pair).sum((0, -1)) / count + _FLAT_VARIANCE
        return sharpness * np.maximum(1 - unlike / contrast, 0) * known.mean(-1)

    def learn(self, image: EdgeImage, points: Array, rate: float) -> None:
        """Move the template a share `rate` of the way to what is at `points` now."""
        levels = self._read(image, points)
        blend = self._levels + rate * (levels - self._levels)
        self._levels = np.where(np.isnan(blend), np.fmax(levels, self._levels), blend)

    @staticmethod
    def _read(image: EdgeImage, points: Array) -> Array:
        return sample([image.grey], points[..., 0], points[..., 1], np.nan)[0]
