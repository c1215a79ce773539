"""Find the road's edges beside a vehicle and trace them ahead, by a particle filter (3.3-3.8)."""

from dataclasses import dataclass

import cv2
import numpy as np

from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.homography import as_complex, similarity
from stereo_motion.arrays import Array
from stereo_motion.filters import ParticleFilter

# The patch looks along the road from a start near its left side. Lengths are vehicle lengths.
_LENGTH = 12  # patch pixels
_PATCH = (168, 168)
_START = complex(2 * _LENGTH, _PATCH[1] / 2)
_BESIDE = np.arange(0.3, 3.0, 1 / _LENGTH) * _LENGTH
_STEP, _STEPS = 0.8 * _LENGTH, 14
_PARTICLES = 200
_BENDING = 0.04  # the curvature's random walk, in radians a length, each step
_CLEAR, _FAINT = 0.4, 0.25  # edge strengths
_SUM = np.ones((1, 3), np.float32)
_SUPPORT_WEIGHT = 8  # the log likelihood of an edge strength of 1
_FEWEST_STEPS = 3  # on an edge, for a trace to count as a road
_FAR_DISCOUNT = 0.04  # of an edge's strength, for each length from the vehicle
_BEFORE_AND_BEHIND = np.r_[-18:-9, 9:18]  # patch pixels from the start: the lane, not the vehicle
_OTHER_SURFACE = 30.0  # grey levels from the lane's colour


@dataclass(frozen=True)
class Stretch:
    """Points along a road, in the image: (3, M) for the lane, its left edge and its right."""

    lines: Array
    strength: float


class EdgeField:
    """How clearly an edge runs through each place in each direction, from -1 to 1.

    From the structure tensor J, for the direction a: ((Jyy - Jxx) cos 2a - 2 Jxy sin 2a) over
    (Jxx + Jyy + floor). The floor keeps faint texture near 0.
    """

    def __init__(self, patch: Array, coverage: Array) -> None:
        dx, dy = cv2.Sobel(patch, -1, 1, 0), cv2.Sobel(patch, -1, 0, 1)
        xx, yy, xy = (cv2.transform(product, _SUM) for product in (dx * dx, dy * dy, dx * dy))
        xx, yy, xy = (cv2.GaussianBlur(plane, (5, 5), 1.0) for plane in (xx, yy, xy))
        energy = xx + yy
        floor = 3 * float(np.median(energy[::4, ::4])) + 300
        scale = coverage / (energy + floor)
        self._field = cv2.merge([(yy - xx) * scale, -2 * xy * scale])

    def along(self, points: Array, directions: Array) -> Array:
        """The strength at patch points (2-D array) for edges in these unit directions."""
        x, y = (np.asarray(axis - 0.5, np.float32) for axis in (points.real, points.imag))
        field = as_complex(cv2.remap(self._field, x, y, cv2.INTER_LINEAR))
        return (field * np.conj(directions) ** 2).real


def trace_road(
    frame: Frame, start: complex, forward: complex, bend: float, rng: np.random.Generator
) -> Stretch | None:
    """The road from `start` on, as far as it shows; None where there is none.

    `forward` is one vehicle length in the direction of travel, and `bend` the curvature expected
    from the last frame, in radians a length.
    """
    scale = forward / _LENGTH
    origin = start - scale * _START
    to_image = similarity(scale, origin)
    patch, coverage = (
        frame.view(to_image, _PATCH).astype(np.float32),
        frame.coverage(to_image, _PATCH),
    )
    for picture in (np.asarray, _unlike_the_lane):
        field = EdgeField(picture(patch), coverage)
        heading, offsets, strength = _edges_beside(field)
        if strength >= _CLEAR:
            found = _trace(field, heading, offsets, bend, rng)
            return found and Stretch(origin + scale * found.lines, found.strength)
    return None


def _unlike_the_lane(patch: Array) -> Array:
    """The patch by how far each colour is from the lane's, up to a bound.

    Busy verges have stronger edges than the road has. Here they are flat, and the road's remain.
    """
    x, y = int(_START.real), int(_START.imag)
    lane = patch[y - 2 : y + 2, x + _BEFORE_AND_BEHIND].reshape(-1, 3)
    apart = np.sqrt(cv2.transform((patch - np.median(lane, axis=0)) ** 2, _SUM))
    return cv2.merge([np.minimum(apart, _OTHER_SURFACE)] * 3)


def _trace(
    field: EdgeField, heading: float, offsets: Array, bend: float, rng: np.random.Generator
) -> Stretch | None:
    """The edges that begin at these offsets from the start, in the patch."""
    # x, y, heading, curvature, and the width as a share of the first: perspective changes it.
    first = np.array([_START.real, _START.imag, heading, bend / _LENGTH, 1.0])
    spread = np.array([0, 0.5, 0.05, 0.08 / _LENGTH, 0.02])
    edges = ParticleFilter(first + rng.normal(0, spread, (_PARTICLES, 5)), rng, lag=_STEPS)
    supports: list[float] = []
    for _ in range(_STEPS):
        edges.predict(_advance)
        points, directions = _edge_points(edges.particles, offsets)
        support = (
            field.along(points, directions)
            + field.along(points - directions * _STEP / 2, directions)
        ).mean(0) / 2
        edges.update(_SUPPORT_WEIGHT * support)
        supports.append(float(edges.weights @ support))
        if max(supports[-2:]) < _FAINT and len(supports) > 1:
            break
    clear = np.flatnonzero(np.array(supports) >= _FAINT)
    if len(clear) < _FEWEST_STEPS:
        return None
    path = np.array([edges.mean(len(supports) - step) for step in range(clear[-1] + 2)])
    lines = _edge_points(path, np.r_[0, offsets])[0]
    return Stretch(lines, float(np.mean(supports[: clear[-1] + 1])))


def _edges_beside(field: EdgeField) -> tuple[float, Array, float]:
    """The road's heading, the offsets of its clearest edge on each side, and their strength."""
    headings = np.linspace(-0.3, 0.3, 7)
    directions = np.exp(1j * headings)[:, None, None, None]
    offsets = np.stack([-_BESIDE, _BESIDE])
    places = 1j * offsets[..., None] + np.linspace(-1.5, 1.5, 9) * _LENGTH
    points = _START + directions * places
    rows = (len(headings), -1)
    strengths = field.along(points.reshape(rows), directions.reshape(rows)).reshape(points.shape)
    # Of two equally clear edges the nearer is more likely this road's.
    strengths = strengths.mean(-1) * (1 - _FAR_DISCOUNT * _BESIDE / _LENGTH)
    best = strengths.max(-1).sum(-1).argmax()
    chosen = offsets[[0, 1], strengths[best].argmax(-1)]
    return float(headings[best]), chosen, float(strengths[best].max(-1).mean())


def _advance(particles: Array, rng: np.random.Generator) -> Array:
    x, y, heading, curvature, width = particles.T
    noise = rng.standard_normal((2, len(x)))
    curvature = curvature + _BENDING / _LENGTH * noise[0]
    middle = heading + curvature * _STEP / 2
    x, y = x + _STEP * np.cos(middle), y + _STEP * np.sin(middle)
    return np.column_stack([x, y, heading + curvature * _STEP, curvature, width + 0.025 * noise[1]])


def _edge_points(states: Array, offsets: Array) -> tuple[Array, Array]:
    directions = np.exp(1j * states[:, 2])
    return as_complex(states) + 1j * directions * offsets[:, None] * states[:, 4], directions
