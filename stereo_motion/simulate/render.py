"""Draw textured rectangles through a pinhole camera."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.simulate.texture import sample

_NEAR = 0.02  # m
_SKY = 215.0
_SUBSAMPLES = 2  # along each side of a pixel, for the edges
_SQUARE = np.array([[0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]], dtype=float)

Window = tuple[slice, slice]


class Face(NamedTuple):
    """The rectangle ``frame @ (a, b, 1)`` for a and b in 0..1, in the camera's coordinates."""

    frame: Array  # 3x3
    texels: Array  # along its two sides
    first_texel: Array
    grey: float
    contrast: float


def render(
    faces: Sequence[Face], matrix: Array, size: tuple[int, int], atlas: Array
) -> tuple[Array, Array]:
    """The float32 image, and how many pixels each face covers."""
    owner, _, drawn = _rasterised(faces, matrix, size)
    image = _coverage(owner < 0) * _SKY
    areas = np.zeros(len(faces))
    for index, to_face, window in drawn:
        coverage = _coverage(owner[_finer(window)] == index)
        x, y, width, height = cv2.boundingRect((coverage > 0).view(np.uint8))
        if width:
            coverage = coverage[y : y + height, x : x + width]
            x, y = x + window[1].start, y + window[0].start
            seen = (slice(y, y + height), slice(x, x + width))
            image[seen] += coverage * _shade(faces[index], to_face, seen, atlas)
            areas[index] = coverage.sum()
    return image, areas


def nearness(faces: Sequence[Face], matrix: Array, size: tuple[int, int]) -> Array:
    """1 / depth, or 0 for the sky. A pixel on an edge flies between the two surfaces."""
    return cv2.resize(_rasterised(faces, matrix, size)[1], size, interpolation=cv2.INTER_AREA)


def _rasterised(
    faces: Sequence[Face], matrix: Array, size: tuple[int, int]
) -> tuple[Array, Array, list[tuple[int, Array, Window]]]:
    """The face and the 1 / depth of each subsample, and the faces that are in view."""
    shape = (size[1] * _SUBSAMPLES, size[0] * _SUBSAMPLES)
    owner = np.full(shape, -1, np.int16)
    nearest = np.zeros(shape, np.float32)
    drawn = []
    for index, face in enumerate(faces):
        to_image = matrix @ face.frame
        if (window := _window(to_image, size)) and abs(np.linalg.det(face.frame)) > 1e-9:
            to_face = np.linalg.inv(to_image)
            _claim(owner, nearest, index, to_face, window)
            drawn.append((index, to_face, window))
    return owner, nearest, drawn


def _window(to_image: Array, size: tuple[int, int]) -> Window | None:
    """The pixels around the part of a face that is in view."""
    width, height = size
    corners = _SQUARE @ to_image.T
    for *normal, offset in (
        (0, 0, 1, -_NEAR),
        *((1, 0, 1, 0), (-1, 0, width, 0), (0, 1, 1, 0), (0, -1, height, 0)),
    ):
        inside = corners @ normal + offset
        if (inside <= 0).all():
            return None
        following, then = np.roll(corners, -1, axis=0), np.roll(inside, -1)
        kept = []
        for a, b, da, db in zip(corners, following, inside, then, strict=True):
            kept += [a] * bool(da > 0)
            if (da > 0) != (db > 0):
                kept.append(a + (b - a) * da / (da - db))
        corners = np.array(kept)
    pixels = corners[:, :2] / corners[:, 2:]
    x0, y0 = np.clip(np.floor(pixels.min(axis=0)), 0, np.subtract(size, 1)).astype(int)
    x1, y1 = np.clip(np.ceil(pixels.max(axis=0)) + 1, 1, size).astype(int)
    return slice(y0, y1), slice(x0, x1)


def _finer(window: Window) -> Window:
    rows, columns = (slice(s.start * _SUBSAMPLES, s.stop * _SUBSAMPLES) for s in window)
    return rows, columns


def _planes(to_face: Array, window: Window, subsamples: int = 1) -> list[Array]:
    """Each row of `to_face` times (u, v, 1), over a window of samples."""
    v, u = ((np.arange(s.start, s.stop) + 0.5) / subsamples - 0.5 for s in window)
    return [
        (a * u + c).astype(np.float32) + (b * v[:, None]).astype(np.float32) for a, b, c in to_face
    ]


def _claim(owner: Array, nearest: Array, index: int, to_face: Array, window: Window) -> None:
    fine = _finer(window)
    a, b, inverse_depth = _planes(to_face, fine, _SUBSAMPLES)
    reach = 1.0001 * inverse_depth  # rounding must not open a crack between two faces
    won = (np.minimum(a, b) >= inverse_depth - reach) & (np.maximum(a, b) <= reach)
    won &= inverse_depth > nearest[fine]
    np.copyto(nearest[fine], inverse_depth, where=won)
    np.copyto(owner[fine], np.int16(index), where=won)


def _coverage(mask: Array) -> Array:
    size = (mask.shape[1] // _SUBSAMPLES, mask.shape[0] // _SUBSAMPLES)
    quarters = cv2.resize(mask.view(np.uint8) * np.uint8(128), size, interpolation=cv2.INTER_AREA)
    return quarters.astype(np.float32) / 128


def _shade(face: Face, to_face: Array, window: Window, atlas: Array) -> Array:
    to_texels = to_face * np.r_[face.texels, 1][:, None]
    s, t, inverse_depth = _planes(to_texels, window)
    depth = 1 / np.maximum(inverse_depth, 1e-5)
    s *= depth
    t *= depth
    (su, sv), (tu, tv), (wu, wv) = to_texels[:, :2].tolist()
    s_step = cv2.magnitude(su - wu * s, sv - wv * s) * depth
    t_step = cv2.magnitude(tu - wu * t, tv - wv * t) * depth
    first_s, first_t = face.first_texel.tolist()
    return face.grey + face.contrast * sample(atlas, s + first_s, t + first_t, s_step, t_step)
