"""Tell the tracker where each point will go, and where more points are worth their cost."""

import numpy as np

from stereo_motion.arrays import Array, appended, how_many, lengths, which
from stereo_motion.stereo import table
from stereo_motion.stereo.features import (
    DROP,
    GUIDANCE_DTYPE,
    PIXEL_FIELDS,
    TWIST_FIELDS,
    Guidance,
    columns,
    set_columns,
)
from stereo_motion.stereo.filtering.fusion import CLOSE_FIT
from stereo_motion.stereo.filtering.twists import Prediction
from stereo_motion.stereo.motion_filter import MotionFilter
from stereo_motion.stereo.neighbours import nearest
from stereo_motion.stereo.result import STATIC, UNDECIDED

_POINTS_ON_BODY, _POINTS_ON_WORLD, _POINTS_ON_HEAP, _POINTS_ON_FIGURE = 24, 60, 2, 8
_AFAR = 8.0  # m
_FINEST = 1.0  # px: as close as the tracker will go
_MOST_MISFITS = 4
_SURELY_TOUCHING = 0.7  # share of a point's reach
_AGREEING = 0.5  # distance in place and flow, in the units of `Places`


def advise(known: MotionFilter) -> Array:
    """Rows of GUIDANCE_DTYPE: one for each of the filter's points, then the regions."""
    points = known.points
    advice = np.zeros(len(points), GUIDANCE_DTYPE)
    advice["id"], advice["static"] = points["id"], (points["label"] == STATIC) & points["seen"]
    if how_many(advice["static"]) < _POINTS_ON_WORLD:
        advice["spacing"][advice["static"] > 0] = _FINEST
    twist = _follow_bodies(known, advice["spacing"])
    twist[_look_at_misfits(known, advice["spacing"])] = np.nan
    set_columns(advice, TWIST_FIELDS, twist)
    heaps = _unexplored(known, advice["static"] > 0)
    advice["spacing"][appended(heaps, False)[known.surfaces.heap_of] & (advice["spacing"] == 0)] = (
        _FINEST
    )
    return table.join(advice, _regions(known, table.keep(known.surfaces.heaps, heaps)))


def foreseen(advice: Guidance, ego_twist: Array, prediction: Prediction) -> Guidance:
    """Advice that was given at this `ego_twist`, with an IMU's `prediction` in its place."""
    if not prediction.inertial:
        return advice
    rows = table.copy(advice.points)
    set_columns(rows, TWIST_FIELDS, columns(rows, TWIST_FIELDS) + prediction.twist - ego_twist)
    return Guidance(advice.stamp, rows, inertial=True)


def _follow_bodies(known: MotionFilter, spacing: Array) -> Array:
    """Set the `spacing` that gives each body enough points, and return every point's twist."""
    points, places, bodies = known.points, known.places, known.bodies.rows
    body = table.find(bodies["key"], points["label"])
    members = which(body >= 0)
    if len(members):
        owner = body[members]
        area = _areas(owner, points["pixel"][members, :2])
        spacing[members] = np.maximum(np.sqrt(area / _POINTS_ON_BODY), _FINEST)[owner]
        # A point with no vector yet most likely moves with the body that it touches.
        new = which(_is_new(points))
        body[new] = appended(body, -1)[
            places.touching(members, new, _SURELY_TOUCHING * places.reach)
        ]
    return (known.ego.twist + appended(bodies["twist"], 0)).take(body, 0)


def _look_at_misfits(known: MotionFilter, spacing: Array) -> Array:
    """Set the `spacing` around vectors that nothing explains; return the rows of unknown twist.

    Most are false matches, but one may be all that a small body has shown so far. The likeliest
    are those that repeat themselves, or have a neighbour that agrees.
    """
    points, places = known.points, known.places
    odd = which((points["misfits"] > 0) & points["seen"])
    likely = points["persists"][odd]
    if len(odd) > 1:
        near = places.with_flow(points["own_flow"])[odd]
        apart = near - near[nearest(near, near, 2)[:, 1]]
        likely |= lengths(apart) < _AGREEING
    spacing[odd[likely]] = _FINEST
    spacing[points["misfits"] >= _MOST_MISFITS] = DROP
    if not how_many(likely):
        return odd
    new = which(_is_new(points))
    return np.concatenate([odd, new[places.touching(odd[likely], new) >= 0]])


def _unexplored(known: MotionFilter, static: Array) -> Array:
    """The heaps that are not yet known either to stand still or to move."""
    heap_of, bodies = known.surfaces.heap_of, known.bodies.rows
    count = len(known.surfaces.heaps)
    decided = (static | (known.points["label"] > 0)) & (heap_of >= 0)
    unexplored = np.bincount(heap_of[decided], minlength=count) < _POINTS_ON_HEAP
    watched = (bodies["figure"] >= 0) & (bodies["frames"] == 0)
    # From afar an approach fits the world point by point, and shows only in the sum of many.
    too_few = (bodies["points"] < _POINTS_ON_FIGURE) & (bodies["centre"][:, 2] > _AFAR)
    unexplored[bodies["figure"][watched & (too_few | (bodies["significance"] > CLOSE_FIT))]] = True
    return unexplored


def _regions(known: MotionFilter, heaps: Array) -> Array:
    """Rows for these heaps, and for the moving bodies that are short of points or hidden."""
    camera, bodies = known.surfaces.camera, known.bodies.rows
    wanting = (
        (bodies["frames"] > 0) & (bodies["still_s"] == 0) & (bodies["points"] < _POINTS_ON_BODY)
    )
    centres, sizes = heaps["centre"], np.array([heaps["width"], heaps["height"]]).T
    twists = np.zeros((len(heaps), 6))
    if how_many(wanting):
        bodies = table.keep(bodies, wanting & (bodies["centre"][:, 2] > bodies["size"].max(axis=1)))
        width, height, length = bodies["size"].T
        centres = np.concatenate([centres, bodies["centre"]])
        twists = np.concatenate([twists, bodies["twist"]])
        sizes = np.concatenate([sizes, np.array([np.maximum(width, length), height]).T])
    regions = np.zeros(len(centres), GUIDANCE_DTYPE)
    values = camera.project(centres), camera.fx * sizes / centres[:, 2:], known.ego.twist + twists
    set_columns(
        regions, (*PIXEL_FIELDS, "width", "height", *TWIST_FIELDS), np.concatenate(values, 1)
    )
    return table.keep(regions, regions["width"] > 0)


def _is_new(points: Array) -> Array:
    return (points["label"] == UNDECIDED) & (points["misfits"] == 0)


def _areas(owner: Array, centres: Array) -> Array:
    """The image area of each body: that of an even spread with its points' variances."""
    count = np.maximum(np.bincount(owner), 1)
    variances = [
        np.bincount(owner, x * x) / count - (np.bincount(owner, x) / count) ** 2 for x in centres.T
    ]
    return 12 * np.sqrt(np.abs(variances[0] * variances[1]))
