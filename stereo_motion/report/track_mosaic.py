"""A picture of the ground from straight above, from a few of a recording's frames."""

import cv2
import numpy as np

from stereo_motion.aerial.survey.findings import Findings
from stereo_motion.arrays import Array
from stereo_motion.report.sampling import EvenSample

_FRAMES, _FRAME_SIDE, _SIDE = 24, 1024, 1200  # a count; pixels of each, and of the mosaic
_FLATTEST = 0.2  # nearness: ground that is seen at a flatter angle is too smeared to draw
_BLANK = 235


class Mosaic:
    """Keeps an even sample of the frames that are steps, in bounded memory."""

    def __init__(self) -> None:
        self._frames: EvenSample[tuple[int, Array]] = EvenSample(_FRAMES)

    def add(self, step: int, image: Array) -> None:
        """Offer the frame of a step."""
        self._frames.offer(lambda: (step, cv2.imencode(".jpg", shrunk(image, _FRAME_SIDE))[1]))

    def draw(self, findings: Findings) -> tuple[Array, tuple[float, float, float, float]]:
        """The RGB picture with the map's y up, and its left, right, bottom and top on the map.

        Each place is taken from the frame that saw it from nearest.
        """
        low, high = self._bounds(findings)
        unit = (high - low).max() / _SIDE
        size = np.maximum((high - low) / unit, 1).astype(int).tolist()
        from_canvas = np.array([[unit, 0, low[0]], [0, -unit, high[1]], [0, 0, 1]])
        canvas, best = np.full((*size[::-1], 3), _BLANK, np.uint8), np.zeros(size[::-1], "f4")
        x, y = np.arange(size[0], dtype="f4"), np.arange(size[1], dtype="f4")[:, None]
        for step, coded in self._frames.items:
            image = cv2.imdecode(coded, cv2.IMREAD_COLOR)
            assert image is not None
            zoom = image.shape[1] / findings.size[0]
            to_image = np.diag([zoom, zoom, 1]) @ np.linalg.inv(findings.flight.to_map(step))
            u, v, depth = (a * x + (b * y + c) for a, b, c in (to_image @ from_canvas).astype("f4"))
            inside = (u > 0) & (v > 0) & (u < image.shape[1] * depth) & (v < image.shape[0] * depth)
            nearness = inside / np.maximum(depth, 1e-6)  # as to_map counts depth in heights
            wins = nearness > np.maximum(best, _FLATTEST / 2)
            warped = cv2.remap(
                image,
                u * nearness - 0.5,
                v * nearness - 0.5,
                cv2.INTER_LINEAR,
                borderMode=cv2.BORDER_REPLICATE,
            )
            # A frame must be clearly nearer to take over, or the seams would be everywhere.
            canvas[wins], best[wins] = warped[wins], 1.1 * nearness[wins]
        return canvas[..., ::-1], (low[0], high[0], low[1], high[1])

    def _bounds(self, findings: Findings) -> tuple[Array, Array]:
        """Of the paths, the flight and the ground that was seen well."""
        flight, (width, height) = findings.flight, findings.size
        points = [each.points for each in findings.passages]
        grid = (np.linspace(0, width, 5) + 1j * np.linspace(0, height, 9)[:, None]).ravel()
        for step, _ in self._frames.items:
            steps = np.full(len(grid), step)
            near = flight.tilt.nearness(steps, grid) > 2 * _FLATTEST
            points += [flight.locate(steps[near], grid[near]), flight.places[step : step + 1]]
        known = np.concatenate(points)
        known = np.c_[known.real, known.imag][np.isfinite(known)]
        room = 0.03 * np.ptp(known, axis=0).max() + 1
        return known.min(0) - room, known.max(0) + room


def shrunk(picture: Array, side: int) -> Array:
    """At most so many pixels wide."""
    scale = min(1.0, side / picture.shape[1])
    return cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
