"""The array type of every signature, and images of any depth as 8 bits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def eight_bit(image: Array) -> Array:
    """The image as uint8. A 16-bit one is scaled by the bits it uses: 10 and 12 are common."""
    if image.dtype == np.uint8:
        return image
    if 0 < 10 * int(np.ptp(image)) < (low := int(image.min())):  # a thermal camera's pedestal
        image = image - low
    return (image >> max(int(image.max()).bit_length() - 8, 0)).astype(np.uint8)
