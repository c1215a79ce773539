"""A UAV follows a red car, stops, loses it on a bend, and catches up. The truth is exact."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import Lens, se3
from stereo_motion.simulate.aerial_ground import ROAD_WIDTH, TO_PICTURE, Land, rectangle

_FIRST_STAMP = 1.0
_LENGTH, _WIDTH, _SPEED = 4.5, 2.0, 10.0
_RED, _BLUE, _WHITE, _GLASS = (45, 40, 195), (180, 95, 40), (228, 228, 228), (60, 48, 40)
# Paint, start along the road and speed. The first is the target; its twin comes the other way.
_TRAFFIC = ((_RED, -62, _SPEED), (_BLUE, -78, _SPEED), (_RED, 92, -8), (_WHITE, -5, -9))
_DOWN = np.diag([1.0, -1.0, -1.0])
# Seconds, and how many metres the UAV is behind the car by then.
_LAG = np.array([[0, 2.5, 8.0, 10.5, 12], [0, 0, 52, 0, 0]])


@dataclass(frozen=True)
class AerialFrame:
    """One image and its truth. The world has x east, y north and z up from the ground."""

    stamp: float
    image: Array
    camera_pose: Array
    """From the camera's optical axes into the world."""
    boxes: Array
    """Left, top, width and height of each car, (4, 4). The target is the first."""
    in_view: float
    """The share of the target's box that lies in the image."""
    position: Array
    """The target's, in the world."""
    velocity: Array

    @property
    def box(self) -> Array:
        """The target's box."""
        return self.boxes[0]


@dataclass(frozen=True)
class AerialScene:
    """Iterate for the built-in flight, or `render` from any pose to fly it yourself.

    From `leaves_road_at` seconds on, the target turns off into the fields.
    """

    seed: int = 0
    frames: int = 120
    rate: float = 10.0
    lens: Lens = Lens((480, 360), 440.0, 440.0, 239.5, 179.5)  # noqa: RUF009
    leaves_road_at: float = np.inf

    def __iter__(self) -> Iterator[AerialFrame]:
        for time in np.arange(self.frames) / self.rate:
            yield self.render(time, self.camera_pose(time))

    @property
    def first_box(self) -> Array:
        """The target in the first image."""
        return self.render(0.0, self.camera_pose(0.0)).box

    def camera_pose(self, time: float) -> Array:
        """The built-in flight, `time` seconds in: looking down, turning and climbing a little."""
        times = time + np.linspace(-0.7, 0.7, 15)
        arcs = _TRAFFIC[0][1] + _SPEED * times - np.interp(times, *_LAG)
        above = self._land.on_road(arcs).mean()
        turn = se3.rotation_matrix(np.array([0, 0, 0.35 * np.sin(time / 3)]))
        height = 58 + 4 * np.sin(time / 2.5)
        return se3.rigid(turn @ _DOWN, np.array([above.real, above.imag, height]))

    def render(self, time: float, camera_pose: Array) -> AerialFrame:
        """The scene `time` seconds in, from a camera that sees only ground."""
        from_ground = self.lens.matrix @ se3.invert(camera_pose)[:3, [0, 1, 3]]
        warp, size = from_ground @ np.linalg.inv(TO_PICTURE), self.lens.size
        image = cv2.warpPerspective(self._land.picture, warp, size, borderMode=cv2.BORDER_REFLECT)

        def paint(corners: Array, colour: tuple[int, ...]) -> Array:
            seen = from_ground @ np.stack([corners.real, corners.imag, np.ones(4)])
            pixels = (seen[:2] / seen[2]).T
            fixed = (pixels.clip(-1e4, 1e4) * 16).round().astype(np.int32, order="C")
            cv2.fillConvexPoly(image, fixed, colour, cv2.LINE_AA, 4)
            return np.r_[pixels.min(0) + 0.5, np.ptp(pixels, axis=0)]

        boxes, cars = [], [self._car(number, time) for number in range(len(_TRAFFIC))]
        for (place, velocity), (colour, *_) in zip(cars, _TRAFFIC, strict=True):
            forward = velocity / abs(velocity)
            boxes.append(paint(rectangle(place, forward, _LENGTH, _WIDTH), colour))
            paint(rectangle(place + 0.8 * forward, forward, 0.8, 1.6), _GLASS)
            paint(rectangle(place - 1.4 * forward, forward, 0.5, 1.5), _GLASS)
        noise = np.random.default_rng([self.seed, round(1000 * time)])
        image = cv2.add(image, noise.integers(0, 5, image.shape, np.uint8))

        box = boxes[0]
        shown = np.minimum(box[:2] + box[2:], size) - np.maximum(box[:2], 0)
        in_view = float((shown.clip(0) / box[2:]).prod())
        motion = (np.array([each.real, each.imag, 0]) for each in cars[0])
        return AerialFrame(
            _FIRST_STAMP + time, image, camera_pose, np.array(boxes), in_view, *motion
        )

    @cached_property
    def _land(self) -> Land:
        return Land(self.seed)

    def _car(self, number: int, time: float) -> tuple[complex, complex]:
        """A car's position and velocity."""
        _, start, speed = _TRAFFIC[number]
        astray = max(0.0, time - self.leaves_road_at) if number == 0 else 0.0
        arcs = start + speed * (time - astray + np.array([-0.1, 0, 0.1]))
        before, place, after = self._land.on_road(arcs, -np.sign(speed) * ROAD_WIDTH / 4)
        velocity = (after - before) / 0.2
        # Off the road it turns right for a second, then goes straight.
        turning, rate = min(astray, 1.0), -0.8j
        turn = np.exp(rate * turning)
        place += velocity * ((turn - 1) / rate + turn * (astray - turning))
        return place, velocity * turn
