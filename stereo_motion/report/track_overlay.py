"""Draw the vehicle tracker's result on a frame, with a margin for what lies outside it."""

import cv2
import numpy as np

from stereo_motion.aerial import Track, TrackResult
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
_ROAD, _PARTICLE, _BACKDROP = (230, 120, 230), (120, 255, 255), 40


def draw_tracks(image: Array, result: TrackResult) -> Array:
    """A BGR picture: the frame, the road's edges, the particles, and each target's box."""
    if image.ndim == 2:
        image = cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)
    scale = min(1.0, _LONGEST_SIDE / ((1 + 2 * _MARGIN) * max(image.shape[:2])))
    if scale < 1:
        image = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    margin = int(_MARGIN * max(image.shape[:2]))
    canvas = np.pad(image, ((margin, margin), (margin, margin), (0, 0)), constant_values=_BACKDROP)

    def placed(points: Array) -> Array:
        return (points * scale + margin).clip(-1e4, 1e4).round().astype(np.int32, order="C")

    for track in result.tracks:
        if track.road.size:
            cv2.polylines(canvas, list(placed(track.road)), False, _ROAD, 1, cv2.LINE_AA)
        for x, y in placed(track.particles).tolist():
            cv2.circle(canvas, (x, y), 1, _PARTICLE, -1)
        corners = track.box[:2] + track.box[2:] * [[0], [1]]
        _draw_target(
            canvas, track, placed(corners), placed(track.centre + track.velocity * [[0], [1]])
        )
    return canvas


def _draw_target(canvas: Array, track: Track, corners: Array, arrow: Array) -> None:
    colour = STATE_COLOURS[track.state]
    cv2.rectangle(canvas, corners[0].tolist(), corners[1].tolist(), colour, 2)
    cv2.arrowedLine(canvas, arrow[0].tolist(), arrow[1].tolist(), colour, 1, cv2.LINE_AA)
    label, font = f"{track.id} {track.state.replace('_', ' ')}", cv2.FONT_HERSHEY_SIMPLEX
    (width, height), _ = cv2.getTextSize(label, font, 0.55, 1)
    # A target beyond even the margin is still named, at the rim nearest to it.
    x = int(np.clip(corners[0, 0], 2, max(2, canvas.shape[1] - width - 2)))
    y = int(np.clip(corners[0, 1] - 8, height + 4, canvas.shape[0] - 6))
    cv2.rectangle(canvas, (x - 2, y - height - 3), (x + width + 2, y + 4), [_BACKDROP] * 3, -1)
    cv2.putText(canvas, label, (x, y), font, 0.55, colour, 1, cv2.LINE_AA)
