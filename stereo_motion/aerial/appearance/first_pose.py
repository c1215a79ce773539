"""The vehicle inside the upright box that a user draws around it."""

import cv2
import numpy as np

from stereo_motion.aerial.appearance.palette import Palette
from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.arrays import Array

_SIDE = 32
_USUAL_ELONGATION = 2.3  # a car's length over its width
_SMALLEST_BOX = 16  # pixels; a smaller box shows no slant
_LEAST_SLANT = 0.25  # a correlation of x and y; with less, the vehicle is taken as upright
_MOST_MISFIT = 0.05  # of a side: how far the slanted rectangle's box may differ from the given one


def pose_in_box(frame: Frame, box: Array) -> Pose:
    """The box itself, or the slanted rectangle in it if the vehicle fills just one diagonal."""
    upright = Pose(complex(*(box[:2] + box[2:] / 2)), 0.0, *box[2:]).changed()
    if box[2:].min() < _SMALLEST_BOX:
        return upright
    patch = frame.view(upright.to_image(_SIDE, (_SIDE, _SIDE)), (_SIDE, _SIDE))
    light = np.log(patch.astype(np.float32) + 16)
    edges = np.hypot(cv2.Sobel(light, -1, 1, 0), cv2.Sobel(light, -1, 0, 1)).sum(-1)
    palette = Palette()
    palette.learn(frame, upright, 1.0)
    # A plain vehicle shows by its colour, and a dark one at night only by its edges.
    belonging = palette.belonging(patch)
    slant = max(_slant(belonging**3), _slant(belonging * (edges > np.median(edges))), key=abs)
    if abs(slant) < _LEAST_SLANT:
        return upright
    # The box gives two equations for angle, length and width; the usual shape is the third.
    shapes = [
        Pose(upright.centre, angle, _USUAL_ELONGATION, 1.0)
        for angle in np.sign(slant) * np.radians(np.arange(0.0, 91.0, 2.0))
    ]
    stretches = np.array([box[2:] / shape.extent for shape in shapes])
    best = np.abs(np.log(stretches[:, 0] / stretches[:, 1])).argmin()
    scale = stretches[best].mean()
    slanted = shapes[best].changed(0.0, scale, scale)
    return slanted if np.abs(slanted.extent / box[2:] - 1).max() < _MOST_MISFIT else upright


def _slant(weights: Array) -> float:
    """The correlation of x and y under the weights."""
    moments = cv2.moments(weights)
    return float(moments["mu11"] / (np.sqrt(moments["mu20"] * moments["mu02"]) + 1e-9))
