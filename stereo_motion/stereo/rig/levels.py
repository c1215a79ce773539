"""Bring 16-bit images to 8 bits, whichever of their levels they use."""

import cv2
import numpy as np

from stereo_motion.arrays import Array

_EXTREMES = 0.1, 99.9  # percentiles, so that a hot pixel does not decide
_HEADROOM = 1.25  # so that the window need not move with every frame


class Levels:
    """A window of levels for each camera, which moves only when the image no longer suits it."""

    def __init__(self) -> None:
        self._lowest, self._span = np.zeros(2), 0.0

    def eight_bit(self, left: Array, right: Array) -> tuple[Array, Array]:
        """The grey pair as uint8. No level is split, so that a blank image stays blank."""
        if left.dtype == np.uint8:
            return left, right
        low, high = np.transpose([np.percentile(i[::8, ::8], _EXTREMES) for i in (left, right)])
        needed = max(_HEADROOM * float((high - low).max()), 255)
        fits = (low >= self._lowest).all() and (high <= self._lowest + self._span).all()
        if not fits or not self._span or needed < self._span / 2:
            self._lowest, self._span = np.maximum((low + high - needed) / 2, 0), needed
        gain = 255 / self._span
        left, right = (
            cv2.addWeighted(image, gain, image, 0, -gain * lowest, dtype=cv2.CV_8U)
            for image, lowest in zip((left, right), self._lowest, strict=True)
        )
        return left, right
