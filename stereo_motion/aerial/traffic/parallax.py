"""Which trails move as nothing fixed to the ground would.

Once the ground's motion is undone, a fixed point at height h still drifts: by h / (H - h) times
the flow that the camera's translation gives to the ground, from height H. That ratio is the one
thing to fit. A car that comes straight at the camera fits too, as a point in mid-air; it is told
from a tower by having nothing under it.
"""

import numpy as np
from scipy.spatial import cKDTree

from stereo_motion.aerial.image.tilt import Tilt, level_axes
from stereo_motion.aerial.traffic.steps import Step
from stereo_motion.arrays import Array

HORIZON = 0.05
"""Radians below it, within which nothing is taken to be on the ground."""
_SHORTEST = 4  # steps: a shorter trail is no evidence
_SLIDE = 1.0  # pixels by which a corner slides on its own, about its mean place
_SLIP = 0.02  # the share of its way across the image by which the ground's map may err
_ASKEW = 0.2  # the share of its parallax by which the camera's translation may err
# In the camera's heights: up to here things hang from posts too thin to see; and how far aside
# from a higher thing, and how far below it at least, two corners must be to hold it up.
_LAMP, _PLUMB = 0.35, 0.06


def driving(steps: list[Step], tilt: Tilt, shifts: Array) -> Array:
    """The ids of the trails that drive. `shifts` are the camera's, from `Tilt.motions`."""
    ids = np.concatenate([each.ids for each in steps])
    order = np.argsort(ids, kind="stable")
    ids, counts = np.unique(ids[order], return_counts=True)
    long = counts >= _SHORTEST
    if not long.any():
        return ids[long]
    # From here on a row is one sighting, and each trail's rows lie together.
    order, counts, ids = order[np.repeat(long, counts)], counts[long], ids[long]
    starts, owners = np.cumsum(counts) - counts, np.repeat(np.arange(len(ids)), counts)
    times = np.repeat(np.arange(len(steps)), [len(each.ids) for each in steps])[order]
    places = np.concatenate([each.places for each in steps])[order].astype(complex)
    moves = np.nan_to_num(np.concatenate([each.moves for each in steps])[order]).astype(complex)

    def mean(values: Array) -> Array:
        return np.add.reduceat(values, starts) / counts

    def path(increments: Array) -> Array:
        summed = np.cumsum(increments)
        return summed - mean(summed)[owners]

    def spread(values: Array) -> Array:
        return np.sqrt(mean(np.abs(values) ** 2))

    nearness, (x, y, z) = tilt.nearness(times, places), shifts[times].T
    flow = tilt.focal * (x + 1j * y) - z * (places - tilt.middle)
    drift, flow = path(moves), path(flow * np.maximum(nearness, HORIZON))
    ratio = np.maximum(mean((drift * flow.conj()).real) / (spread(flow) ** 2 + 1e-9), 0)
    slack = _SLIDE + _SLIP * spread(places - mean(places)[owners] - drift)
    fits = spread(drift - ratio[owners] * flow) < np.hypot(slack, _ASKEW * ratio * spread(flow))
    adrift = (spread(drift) > slack) & (np.minimum.reduceat(nearness, starts) > HORIZON)

    heights = ratio / (1 + ratio)
    upheld = heights < _LAMP
    for step in range(len(steps) - 1, -1, -_SHORTEST):
        rows = np.flatnonzero((times == step) & (adrift & fits)[owners])
        rays = tilt.rays(places[rows]) @ level_axes(tilt.down[step])
        height = heights[owners[rows]]
        feet = rays[:, :2] / rays[:, 2:] * (1 - height[:, None])
        pairs = cKDTree(feet).query_pairs(_PLUMB, output_type="ndarray")
        upper, lower = np.vstack([pairs, pairs[:, ::-1]]).T
        props = np.bincount(upper[height[lower] < height[upper] - _PLUMB], minlength=len(rows))
        upheld[owners[rows]] |= props > 1
    return ids[adrift & ~(fits & upheld)]
