"""Numbers and lenses out of a parsed calibration file."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens
from stereo_motion.io.formats.images import check_size
from stereo_motion.io.formats.text import parse_number

_PINHOLE = ("radtan", "radial-tangential", "plumb_bob", "rational_polynomial", "pinhole", "none")
_FISHEYE = ("equidistant", "equi", "fisheye", "kannala_brandt", "kb4")
_LARGEST = 1e9


def numbers(tree: Mapping[str, Any], name: str, *counts: int) -> Array:
    """The numbers under a name, flat, however they are nested. There must be one of `counts`."""
    if name not in tree:
        raise InputError(f"'{name}' is missing")
    try:
        values = np.array([parse_number(text) for text in _leaves(tree[name])])
    except InputError as error:
        raise InputError(f"in '{name}', {error}") from None
    if counts and len(values) not in counts:
        raise InputError(
            f"'{name}' has {len(values)} numbers, not {' or '.join(map(str, counts))}"
            + ("; with decimal commas, set the numbers apart by semicolons")
            * (len(values) > max(counts))
        )
    if np.abs(values).max(initial=0) > _LARGEST:
        raise InputError(f"'{name}' holds a number too large for a camera")
    return values


def _leaves(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        yield from _leaves(value.get("data", []))
    elif isinstance(value, list):
        for item in value:
            yield from _leaves(item)
    else:
        yield from value.split()


def size_of(values: Array) -> tuple[int, int]:
    """(width, height) of two numbers."""
    width, height = map(int, values)
    check_size(width, height)
    return width, height


def lens_of(size: tuple[int, int], matrix: Array, distortion: Array, model: Any) -> Lens:
    """A lens from K, flat, or from (fx, fy, cx, cy), and any tool's name for its model."""
    model = str(model).lower()
    if model not in _PINHOLE + _FISHEYE:
        raise InputError(
            f"the distortion model '{model[:40]}' is not supported; calibrate with radtan "
            "(plumb_bob) or equidistant"
        )
    if len(matrix) == 9 and (matrix[6] or matrix[7]):
        raise InputError("the camera matrix must end in 0 0 1; is it transposed, as MATLAB's is?")
    fx, fy, cx, cy = (matrix if len(matrix) == 4 else matrix[[0, 4, 2, 5]]).tolist()
    kind = "fisheye" if model in _FISHEYE else "pinhole"
    return Lens(size, fx, fy, cx, cy, tuple(distortion.tolist()), kind)
