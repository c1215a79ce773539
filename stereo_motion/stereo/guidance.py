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
from stereo_motion.stereo.filtering.twists import Prediction
from stereo_motion.stereo.motion_filter import MotionFilter
from stereo_motion.stereo.neighbours import nearest
from stereo_motion.stereo.objects import models
from stereo_motion.stereo.result import STATIC, UNDECIDED
from stereo_motion.stereo.scene.surfaces import Surfaces

_POINTS_ON_BODY, _POINTS_ON_WORLD, _POINTS_ON_CLUSTER, _POINTS_ON_PERSON = 24, 60, 2, 8
_WIDEST, _LOWEST = 2.5, 0.7  # m: a wider cluster has points anyway, and a lower one is mostly noise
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
    if (surfaces := known.surfaces) is None:
        return advice
    wanted = _unexplored(known, surfaces, advice["static"] > 0)
    on_wanted = appended(wanted, False)[surfaces.cluster_of]
    advice["spacing"][on_wanted & (advice["spacing"] == 0)] = _FINEST
    return table.join(advice, _regions(known, table.keep(surfaces.clusters, wanted)))


def foreseen(advice: Guidance, ego_twist: Array, prediction: Prediction) -> Guidance:
    """Advice that was given at this `ego_twist`, with an IMU's `prediction` in its place."""
    if not prediction.inertial:
        return advice
    rows = table.copy(advice.points)
    set_columns(rows, TWIST_FIELDS, columns(rows, TWIST_FIELDS) + prediction.twist - ego_twist)
    return Guidance(advice.stamp, rows, inertial=True)


def _follow_bodies(known: MotionFilter, spacing: Array) -> Array:
    """Set the `spacing` that gives each body enough points, and return every point's twist."""
    points, places, tracks = known.points, known.places, known.objects.tracks
    body = table.find(np.array([track.key for track in tracks], int), points["label"])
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
    twists = np.array([*(track.motion.twist for track in tracks), np.zeros(6)])
    return (known.ego.twist + twists).take(body, 0)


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


def _unexplored(known: MotionFilter, surfaces: Surfaces, static: Array) -> Array:
    """The clusters that are not yet known either to stand still or to move."""
    cluster_of, clusters = surfaces.cluster_of, surfaces.clusters
    decided = (static | (known.points["label"] > 0)) & (cluster_of >= 0)
    unexplored = np.bincount(cluster_of[decided], minlength=len(clusters)) < _POINTS_ON_CLUSTER
    (width, height, length), top = clusters["size"].T, clusters["top"]
    unexplored &= (np.maximum(width, length) < _WIDEST) & (height > _LOWEST)
    unexplored &= (top < models.TALLEST) | (top == np.inf)
    # From afar an approach fits the world point by point, and shows only in the sum of many.
    for track in known.objects.tracks:
        if track.is_pedestrian and not track.is_object and len(track.support) < _POINTS_ON_PERSON:
            own = cluster_of[track.rows]
            unexplored[own[own >= 0]] = True
    return unexplored


def _regions(known: MotionFilter, clusters: Array) -> Array:
    """Rows for these clusters, and for the moving bodies that are short of points or hidden."""
    camera = known.camera
    wanting = [
        (*track.motion.centre, max(size[0], size[2]), size[1], *track.motion.twist)
        for track in known.objects.tracks
        if track.life.vectors and len(track.support) < _POINTS_ON_BODY
        if track.motion.centre[2] > (size := track.box.size).max()
    ]
    standing = np.column_stack(
        [clusters["centre"], clusters["size"][:, :2], np.zeros((len(clusters), 6))]
    )
    centres, sizes, twists = np.split(np.vstack([standing, *wanting]), (3, 5), axis=1)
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
