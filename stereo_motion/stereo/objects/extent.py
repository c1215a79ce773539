"""How far a body reaches in one frame: its points, the surface that they lie on, and the ground.

An extent is (2, 3): the lowest and the highest corner along the body's axes, of which y is down.
"""

from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array, which
from stereo_motion.kernels import twin_of
from stereo_motion.stereo.neighbours import nearest
from stereo_motion.stereo.objects import body_table
from stereo_motion.stereo.objects.surfaces import Surfaces
from stereo_motion.stereo.table import middle

_MARGIN = 0.35  # m beyond its points, within which a surface may be the body's
_LAYER = 0.08  # m
_STRAY = 1.0  # m from the nearest other point, beyond the noise
_SHADOW = 0.25  # m: what is lower may be its shadow, or the ground that it stands on
_HOVERING = 0.4  # a gap under a body counts from this share of its height
_LEGS = 1.5  # m: a walker has them, seen or not
_SURE_HEIGHT = 0.85  # share of a figure's; its surface says where head and feet end
_SIDES = np.array([[-0.5], [0.5]])


class _Rules(NamedTuple):
    empty: float = 0.15  # a layer with under this share of the usual surface ends the body
    trimmed: float = 0.03  # share of the surface left out at either side
    fewest_cells: int = 8


def of_body(body: Array, own: Array, surfaces: Surfaces) -> Array:
    """The extent of a body whose points are `own` (N, 3), or that has a figure."""
    axes, walks = body["axes"], body_table.walks(body)
    ground = surfaces.ground
    floor = ground.under(body["centre"]) + body["centre"] @ (axes[:, 1] - ground.down)
    if body["figure"] >= 0 and (walks or not len(own)):
        figure = surfaces.heaps[body["figure"]]
        size = figure["width"], _SURE_HEIGHT * figure["height"], figure["width"]
        extent = figure["centre"] @ axes + _SIDES * size
        extent[:, 1] = _with_surface(extent, axes, surfaces, floor, 0.0)[:, 1]
    elif walks:
        # It touches something, whose surface must not become part of it.
        extent = body["centre"] @ axes + _SIDES * body["size"]
    else:
        clear = own @ axes[:, 1] < floor - _SHADOW
        extent = _of_points(own[clear] if clear.sum() > 1 else own, axes, surfaces)
        extent = _with_surface(extent, axes, surfaces, floor, _MARGIN)
    top, bottom = extent[:, 1]
    stands = top < floor < bottom + (_LEGS if walks else _HOVERING * (bottom - top))
    if stands and body["tumbling_s"] <= 0:
        extent[1, 1] = floor
    return extent


def _smear(centre: Array, axes: Array, surfaces: Surfaces) -> Array:
    """Depth noise draws a far body out along the line of sight: by this much along its axes."""
    return np.abs(centre / centre[2] * surfaces.depth_noise(centre) @ axes)


def _of_points(points: Array, axes: Array, surfaces: Surfaces) -> Array:
    """That of an even spread with the variance of those points that are not strays."""
    if len(points) > 2:
        alone = np.linalg.norm(points - points[nearest(points, points, 2)[:, 1]], axis=1)
        joined = alone < _STRAY + 2 * surfaces.depth_noise(points)
        points = points[joined] if joined.any() else points
    centre, local = points.mean(axis=0), points @ axes
    variance = local.var(axis=0)
    size = np.sqrt(12 * np.maximum(variance - _smear(centre, axes, surfaces) ** 2, variance / 10))
    return np.clip(centre @ axes + _SIDES * size, local.min(axis=0), local.max(axis=0))


def _with_surface(
    extent: Array, axes: Array, surfaces: Surfaces, floor: float, margin: float
) -> Array:
    """The extent, grown over the surface within `margin`, and down for as far as that goes."""
    centre = axes @ (extent[0] + extent[1]) / 2
    if centre[2] <= 0:
        return extent
    smear, cell = _smear(centre, axes, surfaces), centre[2] * surfaces.cell_angle
    window = extent + 2 * _SIDES * (margin + smear)
    window[0, 1] = extent[0, 1] - _MARGIN
    step = max(2 * cell, _LAYER)
    sides = _sides(surfaces.points, axes, window, extent[:, 1], step, floor - _SHADOW, _Rules())
    if sides is None:
        return extent
    # Noise carries the trimmed sides out by two deviations, and block matching by a cell.
    blur = 2 * smear + cell * np.abs(axes[0])
    blur[1] = 0
    sides[0, 1] -= cell / 2
    return np.array(
        [np.minimum(extent[0], sides[0] + blur), np.maximum(extent[1], sides[1] - blur)]
    )


@twin_of("sides")
def _sides(
    points: Array,
    axes: Array,
    window: Array,
    span: Array,
    step: float,
    shadow: float,
    rules: _Rules,
) -> Array | None:
    """The extent of the points in a `window` with no bottom that are joined to the heights `span`.

    Those below the height `shadow` do not widen it, unless they are the most.
    """
    x, y, z = local = axes.T.astype(np.float32) @ points
    low, high = window
    local = local.compress(
        (x > low[0]) & (x < high[0]) & (z > low[2]) & (z < high[2]) & (y > low[1]), 1
    )
    start = min(local[1].min(initial=np.inf), span[0])
    layer, (first, last) = (((each - start) / step).astype(int) for each in (local[1], span))
    counts = np.append(np.bincount(layer, minlength=last + 1), 0)
    empty = which(counts <= rules.empty * counts[first : last + 1].mean())
    local = local[
        :, (layer > empty[empty < first].max(initial=-1)) & (layer < empty[empty > last].min())
    ]
    if local.shape[1] < rules.fewest_cells:
        return None
    ranked = np.sort(local[:, local[1] <= max(shadow, middle(local[1]))], axis=1)
    trimmed = int(rules.trimmed * ranked.shape[1])
    sides = ranked.T[[trimmed, -1 - trimmed]].astype(float)
    sides[:, 1] = local[1].min(), local[1].max()
    return sides
