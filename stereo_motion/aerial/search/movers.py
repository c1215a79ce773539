"""What moves over the ground: the image against earlier ones, with the camera's motion undone."""

from collections import deque
from dataclasses import dataclass

import cv2
import numpy as np

from stereo_motion.aerial.image.frame import Frame
from stereo_motion.arrays import Array

_KEPT, _SPACING = 8, 0.19  # frames, and seconds between them
_SLACK = np.ones((3, 3), np.uint8)


@dataclass
class _Past:
    frame: Frame
    stamp: float
    from_now: Array


class History:
    """A few earlier frames, each with the map from the current frame's ground into it."""

    def __init__(self) -> None:
        self._past: deque[_Past] = deque(maxlen=_KEPT)
        self._stamp = 0.0

    def add(self, frame: Frame, stamp: float, ground: Array | None, detail: float) -> None:
        """Move on to a new frame. Where the ground's motion is not known, the past is no use.

        `detail` is the size of the smallest patch pixel that will be compared.
        """
        self._stamp = stamp
        if ground is None:
            self._past.clear()
        else:
            back = np.linalg.inv(ground)
            for past in self._past:
                past.from_now = past.from_now @ back
        if not self._past or stamp - self._past[-1].stamp >= _SPACING:
            self._past.append(_Past(frame.kept(detail), stamp, np.eye(3)))

    def change(self, patch: Array, to_image: Array, span: float) -> tuple[Array, Array]:
        """By how many grey levels each pixel of a patch is new, and where that can be told.

        It must differ from the ground about `span` seconds ago and half as long ago, so the place
        that a vehicle has left does not count. A pixel of slack forgives parallax.
        """
        size = (patch.shape[1], patch.shape[0])
        change = np.full(patch.shape[:2], 255, np.uint8)
        known = np.zeros(patch.shape[:2], bool)
        earlier = [past for past in self._past if past.stamp < self._stamp]
        ages = np.array([self._stamp - past.stamp for past in earlier])
        for index in {int(np.abs(ages - age).argmin()) for age in (span, span / 2) if earlier}:
            past = earlier[index]
            to_past = past.from_now @ to_image
            old, covered = past.frame.view(to_past, size), past.frame.coverage(to_past, size)
            beyond = cv2.max(
                cv2.subtract(patch, cv2.dilate(old, _SLACK)),
                cv2.subtract(cv2.erode(old, _SLACK), patch),
            )
            blue, green, red = cv2.split(beyond)
            np.minimum(change, cv2.max(cv2.max(blue, green), red), out=change, where=covered)
            known |= covered
        return change * known, known
