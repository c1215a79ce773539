"""The paper's matching and continuity scores (equations 2-4)."""

import numpy as np

from stereo_motion.arrays import Array, clip

ALPHA = 0.5
# The paper's sum has no bound, so an old point would haunt the image for as long as it had lived.
CEILING = 4.0
DECAY = 1.0


def matching_score(distance: Array, feature_difference: Array) -> Array:
    """m = 1 / (1 + alpha d + (1 - alpha) |f_i - f_j|), with d from the predicted point."""
    return 1 / (1 + ALPHA * distance + (1 - ALPHA) * np.abs(feature_difference))


def updated(continuity: Array, matched: Array, score: Array) -> Array:
    """A match adds its score and a miss takes DECAY away. A point dies at 0."""
    return clip(continuity + np.where(matched, score, -DECAY), 0, CEILING)
