"""A camera that starts tilted and sways, so that an IMU has something to tell."""

import numpy as np

from stereo_motion.geometry import se3
from stereo_motion.simulate import Box, Scene, steady


def swaying(t):
    turn = np.array([-0.25 + 0.05 * np.sin(3 * t), 0.2 * np.sin(2 * t), 0.15])
    return se3.rigid(se3.rotation_matrix(turn), np.array([0.2 * np.sin(2.5 * t), 0, 0.6 * t]))


SWAYING = Scene(
    swaying,
    [Box((6, 2.6, 8), steady((0, 0, 1.5)), texel=0.012)],
    size=(400, 256),
    baseline=0.25,
    frames=24,
    first_stamp=1_700_000_000.0,
)
TRUE_UP = -swaying(0)[1, :3]  # in the first camera
