"""A result drawn on its image: points coloured by body, motion vectors, and labelled boxes."""

from itertools import combinations, product

import cv2
import numpy as np

from stereo_motion.arrays import Array, eight_bit
from stereo_motion.geometry import se3
from stereo_motion.geometry.rectify import Rectifier
from stereo_motion.io.colours import Colour, body_colour
from stereo_motion.io.messages.markers import caption
from stereo_motion.stereo.result import MotionResult, MovingObject

_CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))
_EDGES = np.array([pair for pair in combinations(_CORNERS, 2) if (pair[0] != pair[1]).sum() == 1])
_SUBPIXEL_BITS = 4
_ARROW_SECONDS = 0.5
_NEAR = 0.05  # m


def draw_motion(left: Array, result: MotionResult, rectifier: Rectifier) -> Array:
    """A new BGR image. `left` is the rectified left image, in grey."""
    canvas = cv2.cvtColor(cv2.convertScaleAbs(eight_bit(left), alpha=0.8), cv2.COLOR_GRAY2BGR)
    pen = max(round(canvas.shape[1] / 1000), 1)
    for body in np.unique(result.points["body"]).tolist():
        points = result.points[result.points["body"] == body]
        now = np.column_stack([points["u"], points["v"]])
        before = now - np.nan_to_num(np.column_stack([points["du"], points["dv"]]))
        _lines(canvas, np.stack([before, now], axis=1), body_colour(body), pen)
        _lines(canvas, np.stack([now, now], axis=1), body_colour(body), 3 * pen)
    from_world = se3.rigid(rectifier.rotation, np.zeros(3)) @ se3.invert(result.pose)
    for each in result.objects:
        _draw_object(canvas, each, from_world, rectifier, pen)
    status = f"camera {np.linalg.norm(result.twist[:3]):.2f} m/s"
    if result.state != "tracking":
        status = result.state
    _label(canvas, status, (0, 0), (235, 235, 235) if result.state != "lost" else (80, 80, 255))
    return canvas


def _draw_object(
    canvas: Array, body: MovingObject, from_world: Array, rectifier: Rectifier, pen: int
) -> None:
    centre = body.pose[:3, 3]
    arrow = np.array([[centre, centre + _ARROW_SECONDS * body.velocity]])
    ends = se3.apply(from_world, np.concatenate([se3.apply(body.pose, _EDGES * body.size), arrow]))
    in_front = ends[..., 2].min(axis=1) > _NEAR
    if not in_front[:-1].any():
        return
    pixels, colour = rectifier.camera.project(ends[in_front])[..., :2], body_colour(body.id)
    _lines(canvas, pixels, colour, pen * (2 if body.state == "tracked" else 1))
    box = pixels[: in_front[:-1].sum()].reshape(-1, 2)
    if (box.max(axis=0) > 0).all() and (box.min(axis=0) < canvas.shape[1::-1]).all():
        text = caption(body).encode("ascii", "replace").decode()  # OpenCV's fonts have no more
        x, y = np.maximum(box.min(axis=0), 0).astype(int).tolist()
        _label(canvas, text + " (coasting)" * (body.state == "coasting"), (x, y - 2), colour)


def _lines(canvas: Array, ends: Array, colour: Colour, thickness: int) -> None:
    ends = ends[(np.abs(ends) < 30_000).all(axis=(1, 2))]
    fixed_point = np.ascontiguousarray(np.round(ends * 2**_SUBPIXEL_BITS), np.int32)
    if len(ends):
        cv2.polylines(
            canvas, list(fixed_point), False, colour, thickness, cv2.LINE_AA, _SUBPIXEL_BITS
        )


def _label(canvas: Array, text: str, bottom_left: tuple[int, int], colour: Colour) -> None:
    """Dark text on a coloured plate, kept inside the image."""
    font, scale = cv2.FONT_HERSHEY_SIMPLEX, max(canvas.shape[1] / 1700, 0.4)
    (width, height), below = cv2.getTextSize(text, font, scale, 1)
    x = max(min(bottom_left[0], canvas.shape[1] - width - 8), 0)
    y = max(bottom_left[1], height + below + 4)
    cv2.rectangle(canvas, (x, y - height - below - 4), (x + width + 8, y), colour, cv2.FILLED)
    cv2.putText(canvas, text, (x + 4, y - below - 1), font, scale, (20, 20, 20), 1, cv2.LINE_AA)
