"""What is known of a body: one row each, in the current frame's rectified camera."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.stereo.filtering import twists

MODELS = 9  # of its motion
_WIDE = 1.5  # m

BODY = np.dtype(
    [
        ("key", "i8"),  # the label of its points
        ("id", "i8"),  # 0 until it is confirmed
        ("points", "i8"),  # that showed its motion in this frame
        ("frames", "i8"),  # in which it was seen to move
        ("earlier", "i8"),  # points that moved in the frame before those
        ("evidence", "i8"),  # its vectors in those frames
        ("log_odds", "f8"),  # log odds that it has beaten its static rivals
        ("twin_frames", "i8"),  # in a row, moving as one with a neighbour
        ("moved_s", "f8"),  # since it was confirmed; frames with few points count for less
        ("unseen_s", "f8"),
        ("unmeasured_s", "f8"),  # since its points last showed its motion
        ("still_s", "f8"),
        ("missing", "i8"),  # frames in a row in which its place was seen to be empty
        ("figure", "i8"),  # its row among this frame's heaps, if it is a figure, or -1
        ("slender_s", "f8"),  # above 0 for a walker
        ("centre", "f8", (3,)),
        ("centre_covariance", "f8", (3, 3)),
        ("axes", "f8", (3, 3)),  # camera from body
        ("size", "f8", (3,)),
        ("tumbling_s", "f8"),  # for how much longer its box is not held upright
        ("significance", "f8"),  # of its motion: chi-squared
        ("means", "f8", (MODELS, 6)),
        ("covariances", "f8", (MODELS, 6, 6)),
        ("scores", "f8", (MODELS,)),  # log weights
        ("twist", "f8", (6,)),  # over the ground: the models' mixture
        ("covariance", "f8", (6, 6)),
    ],
    align=True,
)


def members(bodies: Array, labels: Array) -> Array:
    """(B, N): which points are each body's."""
    return bodies["key"][:, None] == labels.copy()


def velocity(bodies: Array) -> Array:
    """Of each body's centre."""
    return twists.velocity_at(bodies["twist"], bodies["centre"])


def is_wide(bodies: Array) -> Array:
    """Whether each box is more than two people side by side."""
    return bodies["size"][..., ::2].max(axis=-1) > _WIDE


def walks(bodies: Array) -> Array:
    """Whether each body is, or lately was, a figure that goes at a person's pace."""
    return bodies["slender_s"] > 0
