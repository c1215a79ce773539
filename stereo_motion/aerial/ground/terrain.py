"""The existence map (4.1-4.9): how likely a vehicle is on each piece of ground."""

import cv2
import numpy as np

from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.homography import as_xy, carry, similarity
from stereo_motion.arrays import Array

ROAD, BUILDING, OTHER = 1.0, 0.1, 0.8
_MAP_WIDTH = 160  # the frame's longer side in the map, at most
_COMMON = 0.01  # a colour that covers this share of the frame is open ground
_ROAD_SPREAD = np.array([12.0, 3.0, 3.0])  # the least deviation of the road's Y, Cr and Cb
_BIN_WIDTHS = np.array([32, 8, 8], np.uint8)
_ROAD_DEVIATIONS = 2.0  # a colour within so many of the road's is road
_ROAD_SAMPLES = 240  # pixels of earlier road that are remembered
_WHOLE = 0.99  # the share of a sample's place that must lie in the image


class Terrain:
    """A map of the frame and half a frame all round it, which remembers the ground that left.

    The road's colour is learned from ground that the vehicle has driven over. The frame's common
    colours are open ground, and the rest are buildings, which have no colour of their own.
    """

    def __init__(self, frame: Frame) -> None:
        longer = max(frame.width, frame.height)
        self._halvings = max(0, int(np.ceil(np.log2(longer / _MAP_WIDTH))))
        rows, columns = frame.level(self._halvings).shape[:2]
        self._margins = (rows // 2, rows // 2, columns // 2, columns // 2)
        self._frame = np.s_[rows // 2 : rows // 2 + rows, columns // 2 : columns // 2 + columns]
        self._to_map = similarity(
            complex(0.5**self._halvings), complex(columns // 2 - 0.5, rows // 2 - 0.5)
        )
        self._size = (columns + columns // 2 * 2, rows + rows // 2 * 2)
        # Two planes: the existence times how well it is known, and how well it is known.
        self._memory = np.zeros((self._size[1], self._size[0], 2), np.float32)
        self._map = np.full(self._memory.shape[:2], OTHER, np.float32)
        self._to_last_survey = np.eye(3)
        self._road_colours = np.empty((0, 3), np.float32)

    def carry(self, ground: Array) -> None:
        """Move with the ground. The map itself is only warped at the next survey."""
        self._to_last_survey = self._to_last_survey @ np.linalg.inv(ground)

    def learn_road(self, frame: Frame, behind: complex, length: float) -> None:
        """Take the colours of a place that the vehicle has just left."""
        if frame.share_inside(behind, np.full(2, length / 2)) > _WHOLE:
            step = complex(length / 12)
            patch = frame.view(similarity(step, behind - step * (2 + 2j)), (4, 4))
            colours = cv2.cvtColor(patch, cv2.COLOR_BGR2YCrCb).reshape(-1, 3)
            self._road_colours = np.vstack([self._road_colours[-_ROAD_SAMPLES:], colours])

    def survey(self, frame: Frame, road_surface: Array, length: float) -> None:
        """Classify the frame, and correct it by the outline (K, 2) of the road."""
        if not len(self._road_colours):
            return
        seen = self._classify(cv2.cvtColor(frame.level(self._halvings), cv2.COLOR_BGR2YCrCb))
        back = self._to_map @ self._to_last_survey @ np.linalg.inv(self._to_map)
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        self._memory = cv2.warpPerspective(self._memory, back, self._size, flags=flags)
        self._memory[self._frame] = cv2.merge([seen, np.ones_like(seen)])
        self._to_last_survey = np.eye(3)
        # Ground never seen is guessed, with half the conviction, from the nearest rim.
        rim = cv2.copyMakeBorder(cv2.blur(seen, (9, 9)), *self._margins, cv2.BORDER_REPLICATE)
        remembered, known = cv2.split(self._memory)
        existence = remembered + (1 - known) * (rim + OTHER) / 2
        if len(road_surface):
            outline = road_surface @ self._to_map[:2, :2].T + self._to_map[:2, 2]
            cv2.fillPoly(existence, [outline.clip(-1e4, 1e4).round().astype(np.int32)], ROAD)
        side = int(min(length * 0.5**self._halvings / 4, 8)) * 2 + 1
        self._map = cv2.blur(existence, (side, side))

    def existence(self, points: Array) -> Array:
        """The mean existence under a vehicle at each point."""
        back = self._to_map @ self._to_last_survey
        cells = as_xy(carry(back / back[2, 2], points)).astype(np.float32)[None]
        return cv2.remap(self._map, cells, None, cv2.INTER_LINEAR, borderValue=OTHER)[0]

    def _classify(self, colours: Array) -> Array:
        middle = np.median(self._road_colours, axis=0)
        spread = 1.5 * np.median(np.abs(self._road_colours - middle), axis=0) + _ROAD_SPREAD
        to_deviations = np.column_stack([np.diag(1 / spread), -middle / spread])
        deviations = cv2.transform(colours.astype(np.float32), to_deviations)
        is_road = cv2.transform(deviations**2, np.ones((1, 3))) < _ROAD_DEVIATIONS**2
        luma, red, blue = cv2.split(colours // _BIN_WIDTHS)
        bins: Array = (luma.astype(np.int16) * 32 + red) * 32 + blue
        shares = np.bincount(bins.ravel()) / bins.size
        ground = np.where(shares > _COMMON, OTHER, BUILDING).astype(np.float32)
        return np.where(is_road, np.float32(ROAD), ground[bins])
