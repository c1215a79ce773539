"""How far a body reaches in one frame: its points, the surface that they lie on, and the ground.

An extent is (2, 3): the lowest and the highest corner along the body's axes, of which y is down.
"""

from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array, clip, how_many, lengths, which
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
_SIDES, _LEVEL = np.array([[-0.5], [0.5]]), np.array([True, False, True])


class _Rules(NamedTuple):
    empty: float = 0.15  # a layer with under this share of the usual surface ends the body
    trimmed: float = 0.03  # share of the surface left out at either side
    fewest_cells: int = 8


_RULES = _Rules()


def of_bodies(bodies: Array, members: Array, points: Array, surfaces: Surfaces) -> Array:
    """The extents of bodies that have `members` (B, N) among the points, or a figure."""
    axes, centres, walks = bodies["axes"], bodies["centre"], body_table.walks(bodies)
    ground, on_figure = surfaces.ground, (bodies["figure"] >= 0) & (walks | ~members.any(axis=1))
    floors = ground.under(centres) + np.add.reduce(centres * (axes[..., 1] - ground.down), 1)
    # A walker with no figure touches something, whose surface must not become part of it.
    centres, sizes, rows = centres.copy(), bodies["size"].copy(), which(on_figure)
    figures = surfaces.heaps.take(bodies["figure"][rows])
    centres[rows] = figures["centre"]
    sizes[rows] = np.array([figures["width"], _SURE_HEIGHT * figures["height"], figures["width"]]).T
    extents = centres[:, None] @ axes + _SIDES * sizes[:, None]
    for row in which(~on_figure & ~walks):
        own = points.compress(members[row], 0)
        clear = own @ axes[row, :, 1] < floors[row] - _SHADOW
        extents[row] = _of_points(own[clear] if how_many(clear) > 1 else own, axes[row], surfaces)
    rows = which(on_figure | ~walks)
    grown = _with_surface(
        extents[rows], axes[rows], surfaces, floors[rows], _MARGIN * ~on_figure[rows]
    )
    extents[rows] = np.where(on_figure[rows, None, None] & _LEVEL, extents[rows], grown)
    top, bottom = extents[..., 1].T
    stands = (top < floors) & (floors < bottom + np.where(walks, _LEGS, _HOVERING * (bottom - top)))
    extents[:, 1, 1] = np.where(stands & (bodies["tumbling_s"] <= 0), floors, bottom)
    return extents


def _smear(centres: Array, axes: Array, surfaces: Surfaces) -> Array:
    """Depth noise draws a far body out along the line of sight: by this much along its axes."""
    along = centres * (surfaces.depth_noise(centres) / centres[..., 2])[..., None]
    return np.abs(along[..., None, :] @ axes)[..., 0, :]


def _of_points(points: Array, axes: Array, surfaces: Surfaces) -> Array:
    """That of an even spread with the variance of those points that are not strays."""
    if len(points) > 2:
        alone = lengths(points - points.take(nearest(points, points, 2)[:, 1], 0))
        joined = alone < _STRAY + 2 * surfaces.depth_noise(points)
        points = points[joined] if how_many(joined) else points
    centre, local = np.add.reduce(points) / len(points), points @ axes
    variance = np.add.reduce((local - centre @ axes) ** 2) / len(points)
    size = np.sqrt(12 * np.maximum(variance - _smear(centre, axes, surfaces) ** 2, variance / 10))
    return clip(centre @ axes + _SIDES * size, local.min(axis=0), local.max(axis=0))


def _with_surface(
    extents: Array, axes: Array, surfaces: Surfaces, floors: Array, margins: Array
) -> Array:
    """The extents, grown over the surface within their margins, and down as far as that goes."""
    centres = (axes @ (extents[:, 0] + extents[:, 1])[..., None] / 2)[..., 0]
    smears, cells = _smear(centres, axes, surfaces), centres[:, 2] * surfaces.cell_angle
    windows = extents + 2 * _SIDES * (margins[:, None] + smears)[:, None]
    windows[:, 0, 1] = extents[:, 0, 1] - _MARGIN
    # Noise carries the trimmed sides out by two deviations, and block matching by a cell.
    blurs = 2 * _SIDES * ((2 * smears + cells[:, None] * np.abs(axes[:, 0])) * _LEVEL)[:, None]
    blurs[:, 0, 1] = cells  # a head is narrower than a block, and its top is missed
    found = extents.copy()
    for row in which(cells > 0):
        layers = extents[row, :, 1], max(2 * cells[row], _LAYER)
        sides = _sides(
            surfaces.points, axes[row], windows[row], *layers, floors[row] - _SHADOW, _RULES
        )
        if sides is not None:
            found[row] = sides - blurs[row]
    return np.maximum(extents * _SIDES, found * _SIDES) / _SIDES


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
