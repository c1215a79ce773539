"""``stereo-motion track --model ellipse``: the contour tracker, with the vehicle tracker's rows."""

import math
from collections.abc import Sequence

from stereo_motion.aerial import Track, TrackResult
from stereo_motion.arrays import Array
from stereo_motion.filters import Contour, ContourConfig, ContourTracker, Outline


class EllipseTracker:
    """Follows the ellipse that fits each box (left, top, width, height) of the first image."""

    def __init__(self, boxes: Sequence[Array], config: ContourConfig) -> None:
        self._boxes, self._config = boxes, config
        self._tracker: ContourTracker | None = None

    def update(self, image: Array, stamp: float) -> TrackResult:
        if self._tracker is None:
            contours = [Contour.in_box(box, image) for box in self._boxes]
            self._tracker = ContourTracker(contours, self._config)
        outlines = enumerate(self._tracker.update(image, stamp), start=1)
        return TrackResult(stamp, tuple(_track(*numbered) for numbered in outlines))


def _track(number: int, outline: Outline) -> Track:
    across, down = outline.velocity
    return Track(
        number,
        outline.state,
        outline.box,
        heading=math.atan2(down, across),
        speed=math.hypot(across, down),
        sigma=outline.sigma,
        confidence=outline.support,
        particles=outline.points + 0.5,  # what the video draws
    )
