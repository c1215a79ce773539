"""Things that move as a body would, and are none."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.stereo.table import middle

_FEWEST_AROUND = 8
_FLUSH = (0.15, 0.005)  # px of disparity, and a share of it
_THINNEST = 2.5  # px, standard deviation


def slides_along_a_line(pixels: Array, flow: Array) -> bool:
    """Whether the points lie on one line and move along it, as on a rail or a row of tiles."""
    along = flow.mean(axis=0)
    across = pixels[:, :2] @ (along[1], -along[0])
    return bool(
        across.std() < _THINNEST * np.hypot(*along) and np.hypot(*along) > flow.std(axis=0).max()
    )


def is_flush(pixels: Array, static: Array) -> bool:
    """Whether points (u, v, disparity) lie in the plane of the `static` ones around them.

    A shadow or a patch of light moves, but has no thickness. A plane is linear in these axes.
    """
    centre, half = pixels.mean(axis=0), np.ptp(pixels[:, :2], axis=0) / 2
    distance = (np.abs(static[:, :2] - centre[:2]) - half).max(axis=1)
    around = static[np.argsort(distance)[: 2 * _FEWEST_AROUND]] - centre
    if len(around) < _FEWEST_AROUND:
        return False
    tolerance = _FLUSH[0] + _FLUSH[1] * abs(centre[2])

    def terms(rows: Array) -> Array:
        return np.column_stack([rows[:, :2], np.ones(len(rows))])

    weights = np.ones(len(around))
    for _ in range(4):
        plane = np.linalg.lstsq(
            terms(around) * weights[:, None], around[:, 2] * weights, rcond=None
        )[0]
        off = np.abs(terms(around) @ plane - around[:, 2])
        weights = 1 / (tolerance + off)
    own = np.abs(terms(pixels - centre) @ plane - (pixels - centre)[:, 2])
    return bool(max(middle(off), middle(own, share=0.7)) < tolerance)
