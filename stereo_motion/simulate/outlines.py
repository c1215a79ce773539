"""Outlines that move through clutter, with truth, for the Condensation trackers."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from stereo_motion.arrays import Array

_SIZE = (320, 240)
_SHIFT = 4  # bits of a pixel that OpenCV draws with
_AROUND = np.linspace(0, 2 * np.pi, 200, endpoint=False)


def clutter(rng: np.random.Generator, pieces: int = 90) -> Array:
    """A grey image of lines, boxes and ellipses, with edges as strong as a target's."""
    image = np.full(_SIZE[::-1], 110, np.uint8)
    for piece in range(pieces):
        corner, extent = rng.integers(0, _SIZE), rng.integers(8, 45, 2)
        shade = (int(rng.integers(20, 236)),)
        if piece % 3 == 0:
            cv2.rectangle(image, corner.tolist(), (corner + extent).tolist(), shade, -1)
        elif piece % 3 == 1:
            cv2.line(image, corner.tolist(), rng.integers(0, _SIZE).tolist(), shade, 2, cv2.LINE_AA)
        else:
            angle = rng.uniform(0, 180)
            cv2.ellipse(image, corner.tolist(), extent.tolist(), angle, 0, 360, shade, 2)
    return image


def draw(background: Array, outlines: Sequence[Array], rng: np.random.Generator) -> Array:
    """Bright filled outlines (K, 2) over a background, with sensor noise."""
    image = background.astype(float)
    for outline in outlines:
        # Drawn large and shrunk: OpenCV's own smooth fill is half a pixel too fat.
        large = np.zeros((4 * _SIZE[1], 4 * _SIZE[0]), np.uint8)
        corners = np.round((4 * outline + 1.5) * 2**_SHIFT).astype(np.int32)
        cv2.fillPoly(large, [corners], (255,), shift=_SHIFT)
        image += cv2.resize(large, _SIZE, interpolation=cv2.INTER_AREA) / 255 * (190 - image)
    return (image + rng.normal(0, 4, image.shape)).clip(0, 255).astype(np.uint8)


def blob(centre: Sequence[float], semi_axes: Sequence[float], angle: float, lobes: float) -> Array:
    """200 points of an ellipse whose radius swells three times around by the share `lobes`."""
    radius = 1 + lobes * np.cos(3 * _AROUND)
    points = radius * (semi_axes[0] * np.cos(_AROUND) + 1j * semi_axes[1] * np.sin(_AROUND))
    points = points * np.exp(1j * angle)
    return np.c_[points.real, points.imag] + centre


def wandering_outline(
    seed: int = 0, frames: int = 60, lobes: float = 0.0
) -> Iterator[tuple[Array, Array]]:
    """Images and true outlines of a shape that moves, turns and breathes; `lobes` bends it too."""
    rng = np.random.default_rng(seed)
    background, phase = clutter(rng), rng.uniform(0, 2 * np.pi, 3)
    for frame in range(frames):
        centre = 160 + 90 * np.sin(frame / 14 + phase[0]), 120 + 55 * np.sin(frame / 10 + phase[1])
        semi_axes = 36 + 6 * np.sin(frame / 12), 23 + 3 * np.cos(frame / 9)
        outline = blob(centre, semi_axes, phase[2] + frame / 25, lobes * np.cos(frame / 15))
        yield draw(background, [outline], rng), outline


def box_around(outline: Array) -> Array:
    """Left, top, width and height; the first pixel's corner is (0, 0)."""
    return np.r_[outline.min(0) + 0.5, np.ptp(outline, axis=0)]


def outline_error(points: Array, truth: Array) -> float:
    """The mean distance from each outline's points to the other outline, whichever is greater."""

    def distance(these: Array, other: Array) -> float:
        polygon = other.astype(np.float32)
        return float(np.mean([abs(cv2.pointPolygonTest(polygon, p, True)) for p in these.tolist()]))

    return max(distance(points, truth), distance(truth, points))


BALL_RADIUS = 0.15


def ring_of_cameras() -> Array:
    """Projection matrices (3, 3, 4) of cameras 2.5 m from the origin, 60 degrees apart."""
    matrix = np.array([[350, 0, 159.5], [0, 350, 119.5], [0, 0, 1]])
    turns = (cv2.Rodrigues(np.radians([0.0, degrees, 0.0]))[0] for degrees in (-60, 0, 60))
    return np.array([matrix @ np.c_[turn, [0, 0, 2.5]] for turn in turns])


def ball_in_three_views(
    seed: int = 0, frames: int = 60, blocked: range = range(20, 40)
) -> Iterator[tuple[list[Array], Array]]:
    """Images and true positions. In the `blocked` frames, the middle camera sees other clutter."""
    rng = np.random.default_rng(seed)
    *backgrounds, obstacle = (clutter(rng) for _ in range(4))
    phase = rng.uniform(0, 2 * np.pi, 3)
    # The hull of many surface points: a silhouette that owes nothing to the tracker's formula.
    surface = rng.standard_normal((4000, 3))
    surface *= BALL_RADIUS / np.linalg.norm(surface, axis=1, keepdims=True)
    for frame in range(frames):
        position = np.array([0.5, 0.3, 0.4]) * np.sin(frame / np.array([12, 9, 15]) + phase)
        images = []
        for camera, background in zip(ring_of_cameras(), backgrounds, strict=True):
            pixels = (surface + position) @ camera[:, :3].T + camera[:, 3]
            hull = cv2.convexHull((pixels[:, :2] / pixels[:, 2:]).astype(np.float32))[:, 0]
            images.append(draw(background, [hull], rng))
        if frame in blocked:
            images[1] = draw(obstacle, [], rng)
        yield images, position
