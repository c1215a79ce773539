"""How little a point on the outline of a plain shape says.

Between plain surfaces, what passes for a corner is mostly a stair-step of an edge, or a bend in a
rim. It matches itself perfectly, so the alignment thinks it exact. But it slides along the edge as
the camera moves, and without texture its place is known only to a fraction of a pixel.

Both show in the gradients of a patch twice as wide, in which the steps are smoothed away.
"""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.stereo.tracking import patches

# A patch is half plain where its flattest tenth has this share of the mean squared gradient. Bare
# shapes have under 0.001, and real or rendered textures 0.03 to 0.08.
_PLAIN, _FLATTEST = 0.08**2, 5
# It is half an edge where its gradients along one direction are this share of those across it.
_EDGE = 0.03
# Standard deviations in px, as measured on simulators' images: of any point of a plain patch, of
# its disparity, and along an edge.
_PLACE, _DISPARITY, _ALONG = 0.15, 0.2, 3.0
_LEVEL_EDGE_DISPARITY = 1.0  # px, where the edge lies along the rows


def variances(half: Array, centres: Array) -> Array:
    """What to add to var_u, var_v, cov_uv and var_disparity (N, 4), by the half-size image."""
    if not len(centres):
        return np.zeros((0, 4))
    side = 2 * patches.RADIUS + 3
    patch = patches.cut(half.astype(np.uint16), centres[:, :2] / 2).reshape(side, side, -1)
    across = (patch[1:-1, 2:] - patch[1:-1, :-2]).reshape(-1, len(centres))
    down = (patch[2:, 1:-1] - patch[:-2, 1:-1]).reshape(-1, len(centres))
    squares = across * across + down * down
    total = np.add.reduce(squares) + 1e-9
    flatness = np.partition(squares, _FLATTEST, 0)[_FLATTEST] * len(squares) / total
    plain = 1 / (1 + (flatness / _PLAIN) ** 2)

    # The structure tensor, by the cosine and sine of twice the gradient's angle.
    cosine = 2 * np.einsum("pn,pn->n", across, across) - total
    sine = 2 * np.einsum("pn,pn->n", across, down)
    gap = np.hypot(cosine, sine) + 1e-12
    edge = (plain / (1 + ((total - gap) / (total + gap) / _EDGE) ** 2)) ** 2
    upright, along = (1 + cosine / gap) / 2, edge * _ALONG**2
    slip = _PLACE**2 / np.maximum(upright, (_PLACE / _LEVEL_EDGE_DISPARITY) ** 2)
    return np.array(
        [
            plain * _PLACE**2 + along * (1 - upright),
            plain * _PLACE**2 + along * upright,
            -along * sine / gap / 2,
            plain * _DISPARITY**2 + edge * slip,
        ]
    ).T
