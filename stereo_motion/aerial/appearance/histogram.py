"""The paper's colour likelihood: hue-saturation histograms, compared by Bhattacharyya (2.7)."""

import cv2
import numpy as np

from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.arrays import Array

_HUES, _SATURATIONS, _GREYS = 8, 3, 8
_BINS = _HUES * _SATURATIONS + _GREYS
_GRID = np.linspace(-0.36, 0.36, 6)
_LEAST_COLOUR = 40  # of 255: a pixel with less saturation or value has no hue to speak of


class ColourHistogram:
    """The vehicle's histogram. Pixels too pale or dark to have a hue count by brightness."""

    def __init__(self, frame: Frame, pose: Pose) -> None:
        self._model = np.zeros(_BINS)
        self.learn(frame, pose, 1.0)

    def learn(self, frame: Frame, pose: Pose, rate: float) -> None:
        """Blend in this view."""
        bins = _bins(frame.view(pose.to_image(14, (12, 12)), (12, 12)))
        self._model += rate * (np.bincount(bins.ravel(), minlength=_BINS) / bins.size - self._model)

    def similarity(self, frame: Frame, pose: Pose, centres: Array) -> Array:
        """The Bhattacharyya coefficient, sum sqrt(p q), of the pose moved to each centre; 0 to 1.

        A box partly outside is judged by its visible part. A box wholly outside gets the whole
        frame's coefficient (3.13), so that it neither gains nor loses against plain ground.
        """
        offsets = (_GRID * pose.along + 1j * _GRID[:, None] * pose.across).ravel()
        # Many particles share a place, as far as a histogram can tell.
        cell = pose.length / 12
        centres, copies = np.unique(np.round(centres / cell) * cell, return_inverse=True)
        points = centres[:, None] + offsets * np.exp(1j * pose.angle)
        x, y = points.real.astype(np.float32), points.imag.astype(np.float32)
        inside = (x >= 0) & (y >= 0) & (x < frame.width) & (y < frame.height)
        seen = inside.any(1)
        similarity = np.empty(len(centres))
        if seen.any():
            bins = _bins(cv2.remap(frame.level(0), x[seen] - 0.5, y[seen] - 0.5, cv2.INTER_NEAREST))
            slots = (bins + _BINS * np.arange(len(bins))[:, None])[inside[seen]]
            counts = np.bincount(slots, minlength=len(bins) * _BINS).reshape(-1, _BINS)
            similarity[seen] = self._compare(counts)
        if not seen.all():
            whole = _bins(frame.thumbnail())
            similarity[~seen] = self._compare(np.bincount(whole.ravel(), minlength=_BINS))
        return similarity[copies]

    def _compare(self, counts: Array) -> Array:
        roots = np.sqrt(counts.astype(np.float32))
        return roots @ np.sqrt(self._model) / np.sqrt(counts.sum(-1))


def _bins(patch: Array) -> Array:
    hue, saturation, value = cv2.split(cv2.cvtColor(patch, cv2.COLOR_BGR2HSV).astype(np.int16))
    # Half a bin's turn keeps red, which lies on both sides of hue 0, in one bin.
    hue = (hue + 90 // _HUES) % 180 * _HUES // 180
    depth = (saturation - _LEAST_COLOUR) * _SATURATIONS // (256 - _LEAST_COLOUR)
    has_hue = (saturation >= _LEAST_COLOUR) & (value >= _LEAST_COLOUR)
    return np.where(has_hue, _GREYS + hue * _SATURATIONS + depth, value * _GREYS // 256)
