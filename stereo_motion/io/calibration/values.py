"""Numbers and lenses out of a parsed calibration file."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens, StereoCamera, se3
from stereo_motion.geometry.projection import MODELS
from stereo_motion.io.formats.images import check_size
from stereo_motion.io.formats.text import parse_number

_PINHOLE = (
    "radtan",
    "radial-tangential",
    "plumb_bob",
    "rational_polynomial",
    "rational",
    "perspective",
    "none",
)
_FISHEYE = ("equidistant", "equi", "fisheye", "kannala_brandt", "kb4")
_SAME_WITHIN = 1e-3  # relative: of two rectified cameras' focal lengths and principal rows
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


def number(tree: Mapping[str, Any], name: str, default: float | None = None) -> float:
    """The one number under a name."""
    return default if name not in tree and default is not None else numbers(tree, name, 1).item()


def named(
    tree: Mapping[str, Any], names: str, prefix: str = "", default: float | None = None
) -> Array:
    """One number for each of the blank-separated `names`."""
    return np.array([number(tree, prefix + name, default) for name in names.split()])


def count(value: Any) -> int:
    """How many values there are, however they are nested. It tells a matrix from a coefficient."""
    return sum(1 for _ in _leaves(value))


def section(tree: Any, name: str) -> dict[str, Any]:
    """The mapping under a name."""
    if not isinstance(tree, dict) or not isinstance(tree.get(name), dict):
        raise InputError(f"'{name}' is missing, or holds no 'name: value' lines")
    return tree[name]


def motion_of(tree: Mapping[str, Any], name: str) -> Array:
    """The 4x4 matrix of a rigid motion that is written with three rows or four."""
    rows = numbers(tree, name, 12, 16).reshape(-1, 4)
    if rows[3:, :3].any():
        raise InputError(f"'{name}' must end in 0 0 0 1; is it transposed?")
    return se3.rigid(rows[:3, :3], rows[:3, 3])


def size_of(values: Array) -> tuple[int, int]:
    """(width, height) of two numbers."""
    width, height = map(int, values)
    check_size(width, height)
    return width, height


def lens_of(size: tuple[int, int], matrix: Array, distortion: Array, model: Any) -> Lens:
    """A lens from K, flat, or from (fx, fy, cx, cy), and any tool's name for its model."""
    model = str(model).lower()
    kind = "pinhole" if model in _PINHOLE else "fisheye" if model in _FISHEYE else model
    if kind not in MODELS:
        raise unsupported(model, "radtan (plumb_bob) or equidistant")
    if len(matrix) == 9 and (matrix[6] or matrix[7]):
        raise InputError("the camera matrix must end in 0 0 1; is it transposed, as MATLAB's is?")
    fx, fy, cx, cy = (matrix if len(matrix) == 4 else matrix[[0, 4, 2, 5]]).tolist()
    return Lens(size, fx, fy, cx, cy, tuple(distortion.tolist()), kind)


def unsupported(model: object, known: str) -> InputError:
    """The error for a lens model that is not among the `known` ones."""
    return InputError(
        f"the lens model '{str(model)[:40]}' is not supported; calibrate with {known}"
    )


def rectified_camera(tree: Mapping[str, Any], left: str, right: str) -> StereoCamera:
    """The camera of the two projection matrices with these names."""
    first, second = (numbers(tree, name, 12).reshape(3, 4) for name in (left, right))
    (fx, _, cx, _), (_, fy, cy, _) = first[:2].tolist()
    names = f"{left.upper()} and {right.upper()}"
    if not np.allclose([fx, fy, cy], second[(0, 1, 1), (0, 1, 2)], rtol=_SAME_WITHIN):
        raise InputError(
            f"{names} differ in focal length or principal row, so they are not a rectified pair"
        )
    across, down = (first - second)[:2, 3].tolist()
    if abs(down) > abs(across):
        raise InputError(
            f"{names} put one camera above the other; only side-by-side rigs are supported"
        )
    return StereoCamera(fx, fy, cx, cy, across / (fx or 1), float(second[0, 2]) - cx)


def ideal_camera(tree: Mapping[str, Any], prefix: str, product: str) -> StereoCamera:
    """A rectified camera as SLAM settings have it: `product` names fx times the baseline."""
    if named(tree, "k1 k2 p1 p2 k3", prefix, 0).any():
        raise InputError(
            f"'{prefix}k1' to '{prefix}p2' must be 0, as they describe rectified images; raw "
            "ones need each camera's own K, D and R"
        )
    fx, fy, cx, cy = named(tree, "fx fy cx cy", prefix).tolist()
    return StereoCamera(fx, fy, cx, cy, number(tree, prefix + product) / (fx or 1))
