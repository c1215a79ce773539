"""The array type of every signature, quick forms of common calls, and images as 8 bits.

A frame makes thousands of calls on small arrays, and NumPy's wrappers cost more than their work.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
_ONES = np.ones(6)


def which(mask: Array) -> Array:
    """`np.flatnonzero`, for one axis."""
    return mask.nonzero()[0]


def which_columns(masks: Array) -> Array:
    """The columns of (B, N) in which any row is true."""
    return np.logical_or.reduce(masks).nonzero()[0]


def how_many(mask: Array) -> int:
    """`mask.sum()`, which also serves as `mask.any()`."""
    return int(np.count_nonzero(mask))


def clip(values: Array, low: Array | float, high: Array | float) -> Array:
    """`np.clip`."""
    return np.minimum(np.maximum(values, low), high)


def appended(values: Array, last: float) -> Array:
    """The rows with one more, for the index -1 to find."""
    longer = np.empty((len(values) + 1, *values.shape[1:]), values.dtype)
    longer[:-1], longer[-1] = values, last
    return longer


def lengths(vectors: Array) -> Array:
    """`np.linalg.norm` along the last axis, of up to six."""
    return np.sqrt((vectors * vectors) @ _ONES[: vectors.shape[-1]])


def eight_bit(image: Array) -> Array:
    """The image as uint8. A 16-bit one is scaled by the bits it uses: 10 and 12 are common."""
    if image.dtype == np.uint8:
        return image
    if 0 < 10 * int(np.ptp(image)) < (low := int(image.min())):  # a thermal camera's pedestal
        image = image - low
    return (image >> max(int(image.max()).bit_length() - 8, 0)).astype(np.uint8)
