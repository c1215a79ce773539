"""A quick sift of a wide region for things of the vehicle's size that have its colours or move."""

import cv2
import numpy as np

from stereo_motion.aerial.appearance.model import Appearance
from stereo_motion.aerial.appearance.response import Response
from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.homography import similarity
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.aerial.search.movers import History
from stereo_motion.arrays import Array

PIXELS_A_LENGTH = 14  # where the region is small enough
_MOST_PIXELS = 200 * 200
_LEAST_CHANGE = 6  # grey levels
_NOISE_FACTOR = 3  # times the region's mean change, added to that
_FAINTEST, _MOST_PEAKS = 0.3, 10  # a blob's least score; a count
_CORE = 0.6  # the share of the vehicle's box that is compared with the ground around it
_LEAST_CONTRAST = 0.2  # bounds the gain on the colours of a dull vehicle
_CLEARED = 1.2  # lengths driven since the frame that is compared, so the two places are apart
_MOVING_GAIN, _MOST_SCORE = 2.5, 1.2  # bring the scores to about 1 on the vehicle, and bound them


class Blobs:
    """How much each place in a region (left, top, right, bottom) stands out, 0 to about 1."""

    def __init__(
        self,
        frame: Frame,
        history: History,
        appearance: Appearance,
        pose: Pose,
        region: Array,
        speed: float,
    ) -> None:
        sides = region[2:] - region[:2]
        pixel = max(pose.length / PIXELS_A_LENGTH, float(np.sqrt(sides.prod() / _MOST_PIXELS)))
        corner = complex(*region[:2])
        to_image = similarity(complex(pixel), corner)
        patch = frame.view(to_image, (int(sides[0] / pixel) + 3, int(sides[1] / pixel) + 3))
        body = np.clip(_CORE * pose.extent / pixel, 1, 99).astype(int) // 2 * 2 + 1
        colour = _standing_out(appearance.palette.belonging(patch), body)
        colour = colour / max(appearance.usual_contrast, _LEAST_CONTRAST)

        change, known = history.change(patch, to_image, _CLEARED * pose.length / (speed + 1e-6))
        # Noise and parallax raise the threshold.
        threshold = _LEAST_CHANGE + _NOISE_FACTOR * float(change.sum()) / int(known.sum() + 1)
        changed = np.minimum(change.astype(np.float32) / (2 * threshold), 1)
        moving = _MOVING_GAIN * _standing_out(changed, body)

        to_image = similarity(complex(pixel), corner + pixel * (0.5 + 0.5j))
        self._colour = Response(colour.clip(0, _MOST_SCORE), to_image)
        self._moving = Response(moving.clip(0, _MOST_SCORE), to_image)

    def peaks(self) -> tuple[Array, Array]:
        """The image points and scores of the clearest blobs."""
        colour, moving = self._colour.values, self._moving.values
        both = Response(colour * (0.5 + moving) + moving / 2, self._moving.to_image)
        points, scores = both.peaks(_MOST_PEAKS)
        return points[scores > _FAINTEST], scores[scores > _FAINTEST]

    def at(self, point: complex) -> tuple[float, float]:
        """The colour and the motion score of one place."""
        points = np.array([point])
        return float(self._colour.at(points)[0]), float(self._moving.at(points)[0])


def _standing_out(plane: Array, body: Array) -> Array:
    inner, outer = (cv2.blur(plane, tuple(size.tolist())) for size in (body, 4 * body + 1))
    return 1.15 * (inner - outer)
