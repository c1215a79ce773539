"""What the correlation filter and the template see: edges and colour, on a grid of cells."""

import cv2
import numpy as np

from stereo_motion.aerial.appearance.palette import Palette
from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.arrays import Array

BODY = 12
"""The vehicle is always a square of this many cells."""
CHANNELS = 11
_CELL = 2
_NOISE = 4.0  # grey levels of gradient
_LIGHT_GAIN, _HUE_GAIN, _BELONGING_GAIN = 0.25, 2.5, 0.8


def describe(frame: Frame, pose: Pose, cells: tuple[int, int], palette: Palette) -> Array:
    """Features (CHANNELS, rows, columns) of (columns, rows) cells about a pose; 0 off the image.

    Edges are the gradient's strength and the first, second and fourth harmonics of its angle,
    pooled and divided by the local contrast: an orientation histogram without the binning.
    """
    size = (cells[0] * _CELL, cells[1] * _CELL)
    to_image = pose.to_image(BODY * _CELL, size)
    # pyrDown keeps the even pixels, so those must be the middles of the cells.
    to_image[:2, 2] += to_image[:2, :2] @ [0.5, 0.5]
    patch = frame.view(to_image, size)
    grey = cv2.cvtColor(patch, cv2.COLOR_BGR2GRAY).astype(np.float32)
    dx, dy = cv2.Sobel(grey, -1, 1, 0, ksize=1), cv2.Sobel(grey, -1, 0, 1, ksize=1)
    strength = np.sqrt(dx * dx + dy * dy)  # cv2.magnitude's last bit depends on the address
    inverse = 1 / (strength + np.float32(1e-3))
    cos2, sin2 = (dx * dx - dy * dy) * inverse, 2 * dx * dy * inverse
    cos4, sin4 = (cos2 * cos2 - sin2 * sin2) * inverse, 2 * cos2 * sin2 * inverse
    features = np.empty((CHANNELS, cells[1], cells[0]), np.float32)
    for channel, plane in enumerate((strength, dx, dy, cos2, sin2, cos4, sin4)):
        features[channel] = cv2.pyrDown(plane)
    contrast = np.sqrt(cv2.blur(features[0] ** 2, (5, 5)).clip(0)) + _NOISE
    features[:7] /= contrast
    features[0] -= 0.6

    blue, green, red = cv2.split(np.log(cv2.pyrDown(patch).astype(np.float32) + 16))
    features[7] = (blue + green + red) * _LIGHT_GAIN
    features[8] = (red - green) * _HUE_GAIN
    features[9] = (green - blue) * _HUE_GAIN
    features[10] = cv2.pyrDown(palette.belonging(patch)) * _BELONGING_GAIN
    for plane in features[7:]:
        plane -= cv2.blur(plane, (2 * BODY + 1, 2 * BODY + 1))
    np.clip(features[7:], -1, 1, out=features[7:])
    features *= frame.coverage(pose.to_image(BODY, cells), cells)
    return features
