"""The land under the aerial scene: a winding road between fields, houses and trees."""

import cv2
import numpy as np

from stereo_motion.arrays import Array

SIDE = 240.0  # metres, about the world's origin
TEXEL = 0.15
ROAD_WIDTH = 8.0
_ASPHALT, _MARKING = (88, 86, 84), (220, 222, 222)
_CROPS = [(72, 132, 96), (84, 146, 128), (96, 150, 160), (66, 116, 78)]
_ROOFS = [(70, 84, 150), (150, 140, 135), (60, 60, 110), (185, 185, 190)]
_NEAREST_HOUSE, _FARTHEST_HOUSE = 11, 24  # metres from the road's middle


class Land:
    """A picture of the ground, and the course of its road. Points are complex: east + i north."""

    def __init__(self, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self._arc = np.arange(-140.0, 140.0, 0.5)
        swing = rng.choice([-1, 1]) * rng.uniform(0.55, 0.7)
        self._heading = rng.uniform(0, 2 * np.pi) + swing * np.sin(self._arc / rng.uniform(26, 30))
        course = np.exp(1j * self._heading).cumsum() * 0.5
        self._course = course - course[len(course) // 2]
        self.picture = self._fields(rng)
        self._settle(rng)
        self._pave()
        coarse = rng.standard_normal([len(self.picture) // 4] * 2, dtype=np.float32)
        grain = cv2.resize(5 * coarse, self.picture.shape[:2], interpolation=cv2.INTER_CUBIC)
        self.picture = (self.picture + grain[..., None]).clip(0, 255).astype(np.uint8)

    def on_road(self, arc: Array | float, left: float = 0.0) -> Array:
        """The point so many metres along the road from its middle, and so many to its left."""
        forward = np.exp(1j * np.interp(arc, self._arc, self._heading))
        return np.interp(arc, self._arc, self._course) + 1j * left * forward

    def _fields(self, rng: np.random.Generator) -> Array:
        texels = round(SIDE / TEXEL)
        plots = np.array(_CROPS)[rng.integers(len(_CROPS), size=(9, 9))] + rng.normal(
            0, 4, (9, 9, 3)
        )
        return cv2.resize(plots.astype(np.uint8), (texels, texels), interpolation=cv2.INTER_NEAREST)

    def _settle(self, rng: np.random.Generator) -> None:
        for place in rng.uniform(-SIDE / 2, SIDE / 2, (900, 2)) @ np.array([1, 1j]):
            distances = np.abs(self._course - place)
            if _NEAREST_HOUSE < distances.min() < _FARTHEST_HOUSE and rng.random() < 0.5:
                forward = np.exp(1j * self._heading[distances.argmin()])
                length, width = rng.uniform(6, 10), rng.uniform(5, 7)
                roof = np.array(_ROOFS[rng.integers(len(_ROOFS))])
                for side, light in ((1, 1.0), (-1, 0.8)):
                    half = rectangle(
                        place + side * 0.25j * width * forward, forward, length, width / 2
                    )
                    cv2.fillConvexPoly(
                        self.picture, _texels(half), (roof * light).tolist(), cv2.LINE_AA
                    )
            else:
                centre, radius = _texels(np.array([place]))[0].tolist(), int(rng.integers(5, 13))
                cv2.circle(self.picture, centre, radius, (44, 78, 48), -1, cv2.LINE_AA)

    def _pave(self) -> None:
        def paint(points: Array, colour: tuple[int, ...], width: float) -> None:
            thickness = round(width / TEXEL)
            cv2.polylines(
                self.picture, [_texels(points, 8)], False, colour, thickness, cv2.LINE_AA, 3
            )

        paint(self._course, _ASPHALT, ROAD_WIDTH + 1)
        for side in (1, -1):
            paint(self.on_road(self._arc, side * ROAD_WIDTH / 2), _MARKING, 0.25)
        for start in self._arc[::14]:
            paint(self.on_road(start + np.arange(4.0)), _MARKING, 0.15)


TO_PICTURE = np.array([[1, 0, SIDE / 2], [0, -1, SIDE / 2], [0, 0, TEXEL]]) / TEXEL
"""From (east, north, 1) to the picture's texels."""


def rectangle(centre: complex, forward: complex, length: float, width: float) -> Array:
    """The corners of a rectangle that is `length` long in the unit direction `forward`."""
    corners = np.array([1, 1, -1, -1]) * length + np.array([1j, -1j, -1j, 1j]) * width
    return centre + forward * corners / 2


def _texels(points: Array, fraction: int = 1) -> Array:
    texels = np.column_stack([points.real, points.imag, np.ones(len(points))]) @ TO_PICTURE[:2].T
    return (texels * fraction).round().astype(np.int32)
