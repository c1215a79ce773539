"""Bodies that are figures in the depth map: their points go by place, and their limbs swing.

Every figure is watched as a tentative body, so that a slow approach adds up over frames.
A *walker* is a body that is a figure, or lately was, and goes at a person's pace.
"""

import numpy as np

from stereo_motion.arrays import Array, appended, clip, how_many, lengths, which, which_columns
from stereo_motion.kernels import twin_of
from stereo_motion.stereo import table
from stereo_motion.stereo.ego.static_world import World
from stereo_motion.stereo.filtering import twists
from stereo_motion.stereo.filtering.fusion import CLOSE_FIT, GATE
from stereo_motion.stereo.filtering.observation import Observation
from stereo_motion.stereo.filtering.vectors import MotionVectors
from stereo_motion.stereo.objects import body_table
from stereo_motion.stereo.objects.surfaces import Surfaces
from stereo_motion.stereo.result import UNDECIDED

_STROLL, _FASTEST = 1.0, 5.5  # m/s; a run
_KNOWN = np.zeros((6, 6))
# `slender_s` rises this many times as fast on a figure as it falls off one, within these bounds.
# So a glimpse of slenderness makes no walker, and a walker may touch something for a while.
_EARNING, LEAST_SLENDER_S, _MOST_SLENDER_S = 3.0, -0.5, 2.0
NEW_FIGURE_S = 0.2
_REACH, _REACH_GROWTH = 0.4, 0.3  # m from where it should be, and m more for each second unseen
_PARTING = 1.25  # reaches, so that a point at the limit does not flicker
_GLIMPSE_S = 0.3  # hidden for longer, a walker must be recognised by its motion too
_MOSTLY = 0.7
_TRUNK_SHARE = 0.25  # of a figure's points, at least
_CLAIMING = 4  # points that put a body on a figure
# m/s by which one point differs from the trunk: above the hips (m), and at the feet. Feet count
# for little, since those that swing are lost, and those that stand are not.
_TRUNK, _HIPS, _FEET = 0.1, 0.9, 3.0
_GAIT, _GAIT_S = 0.2, 0.07  # m/s by which the trunk bobs and sways, and how long that holds


def assign(bodies: Array, frame: Observation, surfaces: Surfaces, innovation: Array) -> None:
    """Give each figure to one body at most, and so decide which bodies are walkers."""
    figures, chosen = which(surfaces.heaps["figure"]), [-1] * len(bodies)
    if len(figures):
        on = (surfaces.figure_of == figures[:, None]) & frame.vectors.valid
        apart = _candidates(bodies, figures, on, frame, surfaces)
        rows, columns = ((apart < 1) & ~_strangers(bodies, on, frame, innovation)).nonzero()
        # Confirmed bodies choose first, then those that have moved; the hidden after the seen.
        turn = (bodies["id"] == 0) + (bodies["unseen_s"] > 0) / 2 + (bodies["frames"] == 0)
        order = (apart[rows, columns] + turn[rows]).argsort()
        for row, figure in zip(rows[order].tolist(), figures[columns[order]].tolist(), strict=True):
            if chosen[row] < 0 and figure not in chosen:
                chosen[row] = figure
    bodies["figure"] = chosen
    change = np.where(bodies["figure"] >= 0, _EARNING, -1.0 * (bodies["unseen_s"] == 0))
    # What the rim cuts may be the first slice of something wide, and earns nothing.
    cut = appended(surfaces.is_cut, False)[bodies["figure"]]
    most = np.where(cut, np.maximum(bodies["slender_s"], NEW_FIGURE_S), _MOST_SLENDER_S)
    bodies["slender_s"] = clip(bodies["slender_s"] + change * frame.dt, LEAST_SLENDER_S, most)


def exclude_the_fast(bodies: Array) -> None:
    """What outpaces a runner is no walker, but a cyclist or a slice of a car."""
    fast = lengths(body_table.velocity(bodies)) > _FASTEST
    bodies["slender_s"][fast] = LEAST_SLENDER_S


def _candidates(
    bodies: Array, figures: Array, on: Array, frame: Observation, surfaces: Surfaces
) -> Array:
    """(B, F): under 1 where a body is expected on the figure, or has most of its points there."""
    expected = body_table.walks(bodies) | (bodies["figure"] >= 0)
    expected &= (bodies["unseen_s"] < _GLIMPSE_S) | (bodies["still_s"] > 0)
    apart = _apart(bodies, surfaces.heaps["centre"][figures], surfaces)
    there = (apart < 1) & (bodies["unseen_s"] < 2 * _GLIMPSE_S)[:, None]
    apart[~expected] = np.inf
    own = body_table.members(bodies, frame.labels) & frame.vectors.valid
    if not (how_many(own) or how_many(bodies["id"])):
        return apart
    shared = own.astype(float) @ on.T
    by_points = which(shared.sum(axis=1) > _MOSTLY * own.sum(axis=1))
    most = by_points, shared.argmax(axis=1)[by_points]
    apart[most] = np.minimum(apart[most], 0.5)
    # Two objects that meet, and have nowhere else to be, make one figure that is neither's.
    claims = (bodies["id"] > 0)[:, None] & (there | (apart < 1) | (shared >= _CLAIMING))
    apart[:, claims[claims.sum(axis=1) == 1].sum(axis=0) > 1] = np.inf
    return apart


def _strangers(bodies: Array, on: Array, frame: Observation, innovation: Array) -> Array:
    """(B, F): whether the points `on` (F, N) a figure go another way than a known walker does."""
    known = (bodies["id"] > 0) & (bodies["still_s"] == 0)
    if not how_many(known):
        return known[:, None]
    rows = which_columns(on)
    vectors = frame.vectors.with_velocity_noise(rows, np.full(len(rows), _GAIT))
    alike = (vectors.costs(bodies["twist"] + innovation) < GATE).astype(float) @ on.T
    count = on.sum(axis=1)
    return known[:, None] & (count >= _CLAIMING) & (alike < _TRUNK_SHARE * count)


def _apart(bodies: Array, centres: Array, surfaces: Surfaces) -> Array:
    """(B, F): the distance over the ground, in units of how far each body may be off."""
    reach = _REACH + _REACH_GROWTH * bodies["unseen_s"]
    return _in_reaches(
        bodies["centre"], reach, centres, surfaces.depth_noise(centres), surfaces.level
    )


@twin_of("apart")
def _in_reaches(bodies: Array, reach: Array, centres: Array, noise: Array, level: Array) -> Array:
    offset, ray = (centres - bodies[:, None]) @ level.T, centres @ level.T * (1, 0, 1)
    ray /= lengths(ray)[:, None]
    along = (offset * ray).sum(axis=2)
    across = offset[..., 0] * ray[:, 2] - offset[..., 2] * ray[:, 0]
    return np.hypot(across / reach[:, None], along / (reach[:, None] + 2 * noise))


def confine(bodies: Array, frame: Observation, surfaces: Surfaces, innovation: Array) -> None:
    """A walker is its figure and no more. Without one, it is what is there and moves with it."""
    labels, vectors, walks = frame.labels, frame.vectors, body_table.walks(bodies)
    if not how_many(walks):
        return
    figure = appended(np.where(walks, bodies["figure"], -1), -1)[table.find(bodies["key"], labels)]
    labels[(figure >= 0) & (figure != surfaces.figure_of) & vectors.valid] = UNDECIDED
    bodies = table.keep(bodies, walks & (bodies["figure"] < 0))
    if not len(bodies):
        return
    apart = _apart(bodies, vectors.points, surfaces)
    labels[(body_table.members(bodies, labels) & (apart > _PARTING)).any(axis=0)] = UNDECIDED
    near = (apart < 1) & (bodies["unseen_s"] < _GLIMPSE_S)[:, None]
    near &= vectors.valid & (labels == UNDECIDED)
    vectors = loosened(vectors, which_columns(near), surfaces)
    costs = np.where(near, vectors.costs(bodies["twist"] + innovation), np.inf)
    joins = costs.min(axis=0, initial=np.inf) < GATE / 2
    labels[joins] = bodies["key"][costs.argmin(axis=0)[joins]]


def unwatched(bodies: Array, frame: Observation, world: World, surfaces: Surfaces) -> Array:
    """The figures that are whole in view and have vectors of their own, but no body.

    From a fast camera, the systematic error hides a slow approach however long it is watched.
    A figure is then left alone until one of its vectors stands out.
    """
    on = (surfaces.figure_of >= 0) & frame.vectors.valid
    vectors, taken, odd = (
        np.bincount(surfaces.figure_of[rows], minlength=len(surfaces.heaps))
        for rows in (on, on & (frame.labels > 0), on & (world.tolerant_cost > CLOSE_FIT))
    )
    wanted = (vectors >= 2) & (taken < (1 - _MOSTLY) * vectors) & ~surfaces.is_cut
    wanted[bodies["figure"][bodies["figure"] >= 0]] = False
    if len(rows := which(wanted & (odd == 0))):
        centres, approach = surfaces.heaps["centre"][rows], np.zeros((len(rows), 6))
        approach[:, :3] = centres * (_STROLL / lengths(centres))[:, None]
        wanted[rows] = world.systematic_error.significance(approach, _KNOWN, centres) > GATE
    return which(wanted)


def loosened(vectors: MotionVectors, rows: Array, surfaces: Surfaces) -> MotionVectors:
    """The vectors, with a walker's swinging added to the noise of these `rows`."""
    above = surfaces.ground.height - vectors.points.take(rows, 0) @ surfaces.ground.down
    return vectors.with_velocity_noise(rows, _FEET + (_TRUNK - _FEET) * clip(above / _HIPS, 0, 1))


def gait(bodies: Array, dt: float) -> Array:
    """The covariance of what a stride adds to one frame's twist."""
    deviation = _GAIT * (_GAIT_S / dt) ** 0.5 * body_table.walks(bodies)
    return twists.about_centre(bodies["centre"], deviation, 0.0)
