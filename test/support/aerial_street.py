"""A straight street from above, with cars that follow a script. Units are pixels and seconds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

SIZE, CAR = (400, 240), np.array([36, 16])
EAST, WEST, KERB = 137, 103, 172  # the lanes' y
RED, BLUE, WHITE, GLASS = (45, 40, 195), (180, 95, 40), (228, 228, 228), (20, 14, 12)
_WEST_END = 500  # how far the ground reaches west of x = 0


@dataclass(frozen=True)
class Car:
    x: Callable[[float], float]
    y: float = EAST
    paint: tuple = RED
    size: tuple = tuple(CAR)
    windows: tuple = (7, -11)


def steady(start, speed):
    return lambda time: start + speed * time


def timed(*marks):
    """Through these (time, x), with the speed changing smoothly."""
    times, places = np.array(marks, float).T
    return lambda time: np.interp(time + np.linspace(-0.5, 0.5, 41), times, places).mean()


@cache
def _ground():
    rng, (width, height) = np.random.default_rng(0), (2400, SIZE[1])
    grain = cv2.resize(rng.normal(0, 6, (height // 5, width // 5)), (width, height), None, 0, 0, 2)
    image = np.full((height, width, 3), (70, 120, 85), np.uint8)
    for x, y, radius in rng.integers(0, (width, height, 8), (300, 3)).tolist():
        cv2.circle(image, (x, y), radius + 4, (40, 75, 45), -1, cv2.LINE_AA)
    image[84:157] = 96
    image[[86, 154]] = 215
    image[120, np.arange(width) % 50 < 22] = 215
    return (image + grain[..., None]).clip(0, 255).astype(np.uint8)


@dataclass(frozen=True)
class Street:
    cars: tuple
    camera: Callable[[float], float] = lambda _: 0.0
    """The x of the image's left rim."""
    bridge: tuple = (0, 0)
    """From and to which x the street is covered."""
    raised: tuple = ()
    """Fixed things: x, y, side, and height as a share of the camera's."""

    def boxes(self, time):
        """Left, top, width and height of each car."""
        centres = np.array([[car.x(time) - self.camera(time), car.y] for car in self.cars])
        sizes = np.array([car.size for car in self.cars])
        return np.hstack([centres - sizes / 2, sizes])

    def image(self, time):
        left, middle = self.camera(time), np.array(SIZE) / 2
        image = cv2.warpAffine(_ground(), np.array([[1, 0, -left - _WEST_END], [0, 1, 0.0]]), SIZE)
        for car in self.cars:
            centre = np.array([car.x(time) - left, car.y])
            _paint(image, centre, car.size, car.paint)
            for offset in car.windows:
                _paint(image, centre + np.array([offset, 0]), (5, car.size[1] - 4), GLASS)
        if width := np.ptp(self.bridge):
            _paint(image, (np.mean(self.bridge) - left, 120), (width, 110), (150, 160, 165))
        for x, y, side, height in self.raised:
            centre = middle + (np.array([x - left, y]) - middle) / (1 - height)
            _paint(image, centre, (side, side), (170, 185, 200))
            for offset in (-0.2, 0.2):
                _paint(image, centre + offset * side, (side / 3, side / 4), (60, 70, 110))
        noise = np.random.default_rng(round(1000 * time)).integers(0, 4, image.shape, np.uint8)
        return cv2.add(image, noise)

    def film(self, seconds, rate=10):
        """Each frame's time, image and true boxes."""
        for time in np.arange(round(seconds * rate)) / rate:
            yield time, self.image(time), self.boxes(time)


def _paint(image, centre, size, colour):
    corners = centre + (np.array(size) - 1) * [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]]
    fixed = np.round((corners - 0.5) * 16).astype(np.int32)
    cv2.fillConvexPoly(image, fixed, colour, cv2.LINE_AA, 4)
