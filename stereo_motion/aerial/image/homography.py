"""Points and directions under a 3x3 map. A point is a complex number, x + iy."""

import cv2
import numpy as np

from stereo_motion.arrays import Array

# Far outside the frame a perspective map nears its horizon, where it would fling points away.
_DEPTH_RATIOS = (0.5, 2.0)
_TO_INDEX = np.array([[1, 0, -0.5], [0, 1, -0.5], [0, 0, 1]])


def carry(homography: Array, points: Array | complex) -> Array:
    """Where the points go."""
    x, y = points.real, points.imag
    (a, b, c), (d, e, f), (g, h, i) = homography.tolist()
    least, most = _DEPTH_RATIOS
    depth = np.minimum(np.maximum(g * x + h * y + i if g or h else i, least), most)
    return (complex(a, d) * x + complex(b, e) * y + complex(c, f)) / depth


def carry_vectors(homography: Array, points: Array | complex, vectors: Array | complex) -> Array:
    """What becomes of small vectors that start at the points."""
    step = 1e-3
    return (carry(homography, points + step * vectors) - carry(homography, points)) / step


def laid_over(earlier: Array, homography: Array, image: Array) -> Array:
    """An earlier image in this one's pixels. What it did not show is taken from this one."""
    matrix, size = _TO_INDEX @ homography @ np.linalg.inv(_TO_INDEX), image.shape[1::-1]
    return cv2.warpPerspective(
        earlier, matrix, size, image.copy(), borderMode=cv2.BORDER_TRANSPARENT
    )


def similarity(turn: complex, shift: complex) -> Array:
    """The map z -> turn * z + shift."""
    return np.array(
        [[turn.real, -turn.imag, shift.real], [turn.imag, turn.real, shift.imag], [0, 0, 1]]
    )


def as_xy(points: Array | complex) -> Array:
    """Complex points as real pairs, (..., 2)."""
    return np.array(points, complex, order="C")[..., None].view(float)


def as_complex(pairs: Array) -> Array:
    """Real pairs (..., 2) as complex points."""
    return pairs[..., 0] + 1j * pairs[..., 1]
