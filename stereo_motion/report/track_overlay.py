"""Draw the vehicle tracker's result on a frame, with a margin for what lies outside it."""

from collections.abc import Mapping

import cv2
import numpy as np

from stereo_motion.aerial import TrackResult
from stereo_motion.aerial.image.homography import as_complex, as_xy, carry
from stereo_motion.arrays import Array

STATE_COLOURS = {
    "visible": (90, 220, 60),
    "occluded": (0, 200, 255),
    "out_of_view": (255, 190, 70),
    "lost": (80, 80, 255),
}
"""Blue, green and red."""
_MARGIN = 0.3  # of the frame's longer side
_LONGEST_SIDE = 1600
_ROAD, _PARTICLE, _PATH, _BACKDROP = (230, 120, 230), (120, 255, 255), (255, 255, 150), 40
_PATH_POINTS, _PATH_EVERY = 100, 0.19  # a count; seconds between them
_FONT, _TARGET_TEXT, _VEHICLE_TEXT = cv2.FONT_HERSHEY_SIMPLEX, 0.55, 0.4


class Overlay:
    """Keeps each vehicle's recent path on the ground, and draws the last result."""

    def __init__(self, margin: bool = True) -> None:
        self._margin = _MARGIN if margin else 0.0
        self._result = TrackResult(-np.inf, ())
        self._paths: dict[int, Array] = {}
        self._speeds: dict[int, str] = {}
        self._extended = -np.inf

    def add(self, result: TrackResult, speeds: Array | None = None) -> None:
        """Take in the next frame's result, and its targets' and vehicles' metres a second."""
        known = zip(result.tracks + result.vehicles, () if speeds is None else speeds, strict=False)
        self._speeds = {track.id: f"{3.6 * each:.0f} km/h" for track, each in known if each >= 0}
        self._result, paths = result, {}
        due = not 0 <= result.stamp - self._extended < _PATH_EVERY
        self._extended = result.stamp if due else self._extended
        for track in result.tracks + result.vehicles:
            path = np.empty(0, complex)
            if track.id in self._paths and result.background is not None and track.state != "lost":
                path = carry(result.background, self._paths[track.id])
            paths[track.id] = np.r_[path, as_complex(track.centre)][-_PATH_POINTS:] if due else path
        self._paths = paths

    def draw(self, image: Array, names: Mapping[int, str] | None = None) -> Array:
        """A BGR picture: the frame, road edges, particles, and each vehicle's path and box."""
        if image.ndim == 2:
            image = cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)
        scale = min(1.0, _LONGEST_SIDE / ((1 + 2 * self._margin) * max(image.shape[:2])))
        if scale < 1:
            image = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        margin = int(self._margin * max(image.shape[:2]))
        canvas = np.pad(image, ((margin,) * 2, (margin,) * 2, (0, 0)), constant_values=_BACKDROP)

        def placed(points: Array) -> Array:
            return (points * scale + margin).clip(-1e4, 1e4).round().astype(np.int32, order="C")

        targets = self._result.tracks
        tracks = self._result.vehicles + targets
        for track in tracks:
            path = placed(np.vstack([as_xy(self._paths[track.id]), track.centre]))
            cv2.polylines(canvas, [path], False, _PATH, 1, cv2.LINE_AA)
            if track.road.size:
                cv2.polylines(canvas, list(placed(track.road)), False, _ROAD, 1, cv2.LINE_AA)
            for x, y in placed(track.particles).tolist():
                cv2.circle(canvas, (x, y), 1, _PARTICLE, -1)
        for track in tracks:
            near, far = placed(track.box[:2] + track.box[2:] * [[0], [1]]).tolist()
            name, colour = (names or {}).get(track.id, track.id), STATE_COLOURS[track.state]
            speed = self._speeds.get(track.id, f"{track.speed:.0f} px/s")
            if any(track is each for each in targets):
                start, end = placed(track.centre + track.velocity * [[0], [1]]).tolist()
                cv2.arrowedLine(canvas, start, end, colour, 1, cv2.LINE_AA)
                cv2.rectangle(canvas, near, far, colour, 2)
                label = f"{name} {track.state.replace('_', ' ')}, {speed}"
                _write(canvas, label, near, _TARGET_TEXT, colour)
            else:
                cv2.rectangle(canvas, near, far, colour, 1)
                _write(canvas, f"{name}: {speed}", near, _VEHICLE_TEXT, colour)
        return canvas


def _write(
    canvas: Array, label: str, corner: list[int], size: float, colour: tuple[int, ...]
) -> None:
    (width, height), _ = cv2.getTextSize(label, _FONT, size, 1)
    # A target beyond even the margin is still named, at the rim nearest to it.
    x = int(np.clip(corner[0], 2, max(2, canvas.shape[1] - width - 2)))
    y = int(np.clip(corner[1] - 6, height + 4, canvas.shape[0] - 6))
    ground = canvas[max(0, y - height - 2) : y + 4, x - 2 : x + width + 2]
    ground //= 3  # darkened, not covered: in dense traffic a label lies on another vehicle
    cv2.putText(canvas, label, (x, y), _FONT, size, colour, 1, cv2.LINE_AA)
