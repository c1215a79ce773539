"""Which colours belong to the vehicle and which to the ground, and the outline they draw."""

from typing import NamedTuple

import cv2
import numpy as np

from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.arrays import Array

_BODY, _PATCH = 28, 70
_LEVELS = 15
_GROUND_PACE = 4.0
_GROUND_ODDS = 2.0  # there is more ground than vehicle
_UNSEEN_COLOUR = 0.6  # a colour in neither histogram is new, so probably not the ground's
_RARE = 1e-3
# Bins of Y, Cr and Cb that are finest among dark and among nearly grey colours, as most are.
_RAMP = np.arange(256)
_CHROMA = 0.5 + np.arcsinh((_RAMP - 128) / 6) / (2.01 * np.arcsinh(128 / 6))
_LEVEL_OF = (np.dstack([(_RAMP / 256) ** 0.7, _CHROMA, _CHROMA]) * _LEVELS).astype(np.uint8)
_RADII = np.abs(np.mgrid[:_PATCH, :_PATCH] - (_PATCH - 1) / 2) / (_BODY / 2)
_ROUND_RADII = (_RADII**3).sum(0) ** (1 / 3)
_INSIDE, _AROUND, _RIM = _ROUND_RADII < 0.93, _RADII.max(0) > 1.5, _RADII.max(0) > 2.0
_SQUARE = np.ones((3, 3), np.uint8)
_WIDER = 1.6
_SCENERY = 0.1  # the weight of the whole frame's colours among the ground's
_CUT_OFF, _CLEAN = 0.1, 0.8  # a silhouette more cut off and cleaner is tried in a wider patch
_RIM_PIXELS = 20  # of silhouette on the patch's rim, at which it counts as wholly cut off
_LIKELY = 0.5  # the belonging from which a pixel is the vehicle's
_PART_INSIDE = 0.25  # the share of a connected part that must lie within the pose
_FEWEST_PIXELS = _BODY**2 / 8  # of a silhouette
_SHARP = 0.7  # of the silhouette's mean gradient: pixels with less do not shape the hull


class _Segment(NamedTuple):
    hull: Array
    cleanness: float
    contrast: float
    cut_off: float  # how badly the patch's rim cuts the silhouette off


class Palette:
    """Colour histograms of the vehicle and of its surroundings."""

    def __init__(self) -> None:
        self._vehicle = np.zeros(_LEVELS**3, np.float32)
        self._ground = np.zeros(_LEVELS**3, np.float32)
        self._belonging = np.zeros(_LEVELS**3, np.float32)

    def learn(self, frame: Frame, pose: Pose, rate: float) -> float:
        """Blend in this view. The ground changes faster than the vehicle, and is learned so.

        Returns the view's `contrast` before it was learned.
        """
        bins = _bins(_view(frame, pose))
        contrast = _contrast(self._belonging.take(bins))
        covered = frame.coverage(pose.to_image(_BODY, (_PATCH, _PATCH)), (_PATCH, _PATCH))
        for model, where, share in (
            (self._vehicle, _INSIDE & covered, rate),
            (self._ground, _AROUND & covered, min(1.0, _GROUND_PACE * rate)),
        ):
            if where.any():
                counts = np.bincount(bins[where], minlength=len(model)).astype(np.float32)
                model *= 1 - share
                model += counts * np.float32(share / where.sum())
        scenery = _bins(frame.thumbnail())
        ground = self._ground + np.bincount(scenery.ravel(), minlength=_LEVELS**3) * (
            _SCENERY / scenery.size
        )
        either = self._vehicle + _GROUND_ODDS * ground + _RARE
        self._belonging = ((self._vehicle + _UNSEEN_COLOUR * _RARE) / either).astype(np.float32)
        return contrast

    def belonging(self, patch: Array) -> Array:
        """For each pixel of a BGR patch, the probability that its colour is the vehicle's.

        With its shares v and g of the two histograms, that is v / (v + _GROUND_ODDS g), drawn to
        _UNSEEN_COLOUR where both are rare.
        """
        return self._belonging.take(_bins(patch))

    def contrast(self, frame: Frame, pose: Pose) -> float:
        """How much more the colours inside a pose belong than those around it, -1 to 1."""
        return _contrast(self.belonging(_view(frame, pose)))

    def silhouette(self, frame: Frame, pose: Pose) -> tuple[Array, float, float]:
        """The vehicle's hull near a pose: image points (N, 2), cleanness (0 to 1) and contrast."""
        first = last = self._segment(frame, pose, 1.0)
        if first.cut_off > _CUT_OFF and first.cleanness > _CLEAN:
            last = self._segment(frame, pose, _WIDER)
        return last.hull, last.cleanness * max(0.0, 1 - last.cut_off), first.contrast

    def _segment(self, frame: Frame, pose: Pose, widening: float) -> _Segment:
        """The silhouette in a patch `widening` times as wide as usual.

        The part of the pose that lies outside the image is taken to be vehicle.
        """
        to_image = pose.to_image(_BODY / widening, (_PATCH, _PATCH))
        patch, covered = (read(to_image, (_PATCH, _PATCH)) for read in (frame.view, frame.coverage))
        belonging = cv2.GaussianBlur(self.belonging(patch), (0, 0), 1.0)
        mask: Array = ((belonging > _LIKELY) & covered).astype(np.uint8)
        mask = cv2.morphologyEx(mask, cv2.MORPH_OPEN, _SQUARE)
        count, labels = cv2.connectedComponents(mask, connectivity=4)
        within = np.bincount(labels[_INSIDE], minlength=count)
        parts = within > _PART_INSIDE * np.bincount(labels.ravel(), minlength=count)
        parts[0] = False
        body = parts.take(np.asarray(labels, int))
        if body.sum() < _FEWEST_PIXELS:
            return _Segment(np.empty((0, 2)), 0.0, 0.0, 0.0)
        # A soft shadow or the glow of a lamp has the vehicle's colours, but no edge.
        steps = cv2.cvtColor(
            cv2.morphologyEx(patch, cv2.MORPH_GRADIENT, _SQUARE), cv2.COLOR_BGR2GRAY
        )
        sharp = body & (steps >= _SHARP * steps[body].mean())
        unseen = (1 / widening > _ROUND_RADII) & ~covered
        hull = cv2.convexHull(cv2.findNonZero((sharp | unseen).astype(np.uint8)))
        filled = min(1.0, (body | unseen).sum() / (cv2.contourArea(hull) + 1))
        clutter = (int(mask.sum()) - body.sum()) / body.sum()
        return _Segment(
            (hull.reshape(-1, 2) + 0.5) @ to_image[:2, :2].T + to_image[:2, 2],
            float(filled * max(0.0, 1 - clutter)),
            _contrast(belonging, covered & ~(body & _AROUND)),
            float(body[_RIM].sum() / _RIM_PIXELS),
        )


def _contrast(belonging: Array, covered: Array | bool = True) -> float:
    inside, around = belonging[_INSIDE & covered], belonging[_AROUND & covered]
    return float(inside.mean() - around.mean()) if inside.size and around.size else 0.0


def _view(frame: Frame, pose: Pose) -> Array:
    return frame.view(pose.to_image(_BODY, (_PATCH, _PATCH)), (_PATCH, _PATCH))


def _bins(patch: Array) -> Array:
    luma, red, blue = cv2.split(cv2.LUT(cv2.cvtColor(patch, cv2.COLOR_BGR2YCrCb), _LEVEL_OF))
    return (luma.astype(np.int16) * _LEVELS + red) * _LEVELS + blue
