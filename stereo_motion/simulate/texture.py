"""A seeded, endless texture that can be sampled at any slant without aliasing."""

from functools import lru_cache

import cv2
import numpy as np

from stereo_motion.arrays import Array

TILE = 1024  # texels, after which the texture repeats
_LEVELS = 9


@lru_cache(maxsize=4)
def texture_atlas(seed: int) -> Array:
    """The tile, halved again and again along each axis on its own (a rip-map), in one image."""
    tile = _tile(np.random.default_rng(seed))
    sizes = [TILE >> level for level in range(_LEVELS)]
    rows = [cv2.resize(tile, (TILE, height), interpolation=cv2.INTER_AREA) for height in sizes]
    return np.block(
        [
            [
                np.pad(cv2.resize(row, (width, len(row)), interpolation=cv2.INTER_AREA), 1, "wrap")
                for width in sizes
            ]
            for row in rows
        ]
    )


def _tile(rng: np.random.Generator) -> Array:
    """Overlapping patches of all sizes: corners at every scale, as in natural images."""
    canvas = np.full((TILE, TILE), 128, np.uint8)
    count = 5000
    radii = np.sort(4 / np.sqrt(rng.uniform(0.003, 1, count)))[::-1]
    halves = (radii[:, None] * rng.uniform(0.5, 1.5, (count, 2))).astype(int)
    corners = rng.integers(0, TILE, (count, 2))
    for (x, y), (w, h), shade in zip(corners, halves, rng.integers(0, 256, count), strict=True):
        patch = np.ix_(np.arange(y - h, y + h) % TILE, np.arange(x - w, x + w) % TILE)
        canvas[patch] = 0.3 * canvas[patch] + 0.7 * shade
    grain = canvas + 40 * rng.standard_normal(canvas.shape, dtype=np.float32)
    smooth = cv2.GaussianBlur(np.pad(grain, 8, "wrap"), (0, 0), 1.0)[8:-8, 8:-8]
    return (smooth - smooth.mean()) / smooth.std()


def sample(atlas: Array, s: Array, t: Array, s_step: Array, t_step: Array) -> Array:
    """The texture (mean 0, deviation 1) at texels (s, t), over a footprint of that many texels."""
    across, s_weight = _two_levels(s, s_step)
    down, t_weight = _two_levels(t, t_step)
    rows = []
    for y in down:
        fine, coarse = (cv2.remap(atlas, x, y, cv2.INTER_LINEAR) for x in across)
        rows.append(fine + s_weight * (coarse - fine))
    return rows[0] + t_weight * (rows[1] - rows[0])


def _two_levels(texel: Array, step: Array) -> tuple[tuple[Array, Array], Array]:
    """The atlas coordinates in the two levels around a footprint, and the coarser one's weight."""
    level = np.clip(np.log2(np.maximum(step, 1)), 0, _LEVELS - 1.001)
    whole = np.floor(level)
    size = TILE * np.exp2(-whole)
    phase = texel / TILE
    phase -= np.floor(phase)
    start = 2 * (TILE - size + whole) + 0.5
    return (start + phase * size, start + 2 + size * (1 + phase / 2)), level - whole
