"""Which cells of the depth map are not the static scene.

One frame of a person leaves a ghost in a map, and a shelf that is left out of one frame comes with
a later one. So whatever may be people is masked before it is proved to move.
"""

from collections.abc import Iterable
from itertools import product

import cv2
import numpy as np

from stereo_motion.arrays import Array, how_many
from stereo_motion.geometry import se3
from stereo_motion.stereo import depth_map
from stereo_motion.stereo.features import FEWEST_POINTS
from stereo_motion.stereo.result import STATIC
from stereo_motion.stereo.scene.surfaces import Surfaces

_LIMBS = 0.3  # m by which a body may reach out of its box
_PEOPLE_HEIGHT, _GROUP_WIDTH = (1.2, 2.3), 2.5  # m
_STATIC_SHARE = 0.7
_CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))


def moving_cells(
    surfaces: Surfaces, objects: Iterable[tuple[Array, Array]], points: Array
) -> Array:
    """The cells of the `objects`, each a pose in the rectified camera and a size, and of suspects.

    A suspect stands free and is as tall as people. It is cleared once it has stayed in its place,
    or if its `points`, which are those of a result, are static.
    """
    moving = np.zeros(surfaces.view.disparity.shape, bool)
    for pose, size in objects:
        moving |= _cells_in(surfaces, pose, size)
    followed = points[points["continuity"] > 0]
    pixels, is_static = np.c_[followed["u"], followed["v"]], followed["body"] == STATIC
    for cluster in surfaces.clusters:
        size, is_tall = cluster["size"], _PEOPLE_HEIGHT[0] < cluster["top"] < _PEOPLE_HEIGHT[1]
        if is_tall and max(size[::2]) < _GROUP_WIDTH:
            pose = se3.rigid(cluster["axes"], cluster["centre"])
            cells = _cells_in(surfaces, pose, size)
            votes = is_static[depth_map.at(surfaces.camera, cells, pixels)]
            if how_many(votes) < max(FEWEST_POINTS, _STATIC_SHARE * len(votes)):
                moving |= cells
    return cv2.dilate(moving.view(np.uint8), np.ones((5, 5), np.uint8)) > 0


def _cells_in(surfaces: Surfaces, pose: Array, size: Array) -> Array:
    """The cells in a box that are neither floor nor background, and the holes between them."""
    corners = se3.apply(pose, _CORNERS * (size + 2 * _LIMBS))
    corners[:, 2] = np.maximum(corners[:, 2], depth_map.NEAREST)
    pixels = surfaces.camera.project(corners)
    (left, top, far), (right, bottom, near) = pixels.min(0), pixels.max(0)
    left, top, right, bottom = (int(max(x / surfaces.cell, 0)) for x in (left, top, right, bottom))
    shown = surfaces.view.disparity[window := (slice(top, bottom + 1), slice(left, right + 1))]
    inside = (shown > far - depth_map.tolerance(far)) & (shown < near + depth_map.tolerance(near))
    cells = np.zeros(surfaces.raised.shape, bool)
    if how_many(inside := inside & surfaces.raised[window] & ~surfaces.background[window]):
        # Plain clothes have depth only at their outline.
        hull = np.zeros(shown.shape, np.uint8)
        cv2.fillConvexPoly(hull, cv2.convexHull(cv2.findNonZero(inside.view(np.uint8))), (1,))
        cells[window] = inside | (hull & (shown == 0))
    return cells
