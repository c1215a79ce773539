"""What errors of the calibration add to the camera's covariances.

They are the same in every frame, so they add up in full where noise averages out. With a scale
error s, axes that are off by e, and a lens that fakes a turn b for each metre and k for each turn:

    error of a shift t = s t + e x t          error of a turn w = b |t| + k w
"""

import math

import numpy as np

from stereo_motion.arrays import Array, appended
from stereo_motion.geometry import se3

# Standard deviations as real rigs show them, over that of the scale: rad, rad/m, and a share.
_AXES, _TURN_PER_METRE, _TURN_SHARE = 0.5, 0.02, 0.3
# What shutters, stamps and a rig that flexes add to any one twist: m/s and rad/s, likewise.
JITTER = np.diag(np.repeat([0.35, 0.15], 3))


def _sensitivity(shift: Array, turn: Array, way: float) -> Array:
    errors = np.zeros((6, 8))
    errors[:3, 0], errors[:3, 1:4] = shift, _AXES * se3.skew(shift)
    errors[3:, 4:7], errors[3:, 7] = _TURN_PER_METRE * way * np.eye(3), _TURN_SHARE * turn
    return errors


_SLOPES = np.dstack([_sensitivity(unit[:3], unit[3:6], unit[6]) for unit in np.eye(7)])


def sensitivity(twist: Array) -> Array:
    """The error (6, 8) of a twist, by each of those errors, if that of the scale is 1."""
    return _SLOPES @ appended(twist, math.hypot(*twist[:3]))
