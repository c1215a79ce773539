"""Which clusters and which points are each track's. Nothing else writes the points' labels."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from stereo_motion.arrays import Array, appended, lengths, which, which_columns
from stereo_motion.stereo import table
from stereo_motion.stereo.filtering.fusion import GATE
from stereo_motion.stereo.filtering.observation import Observation
from stereo_motion.stereo.objects import box, measurement, models
from stereo_motion.stereo.objects.detection import CLEARLY, FEWEST_POINTS, Detection, Scan
from stereo_motion.stereo.objects.track import Track
from stereo_motion.stereo.result import STATIC, UNDECIDED
from stereo_motion.stereo.scene.surfaces import CLEARANCE

_GLIMPSE_S = 0.3  # hidden for longer, a moving body must be recognised by its motion
_TRUNK_SHARE = 0.25  # of a cluster's points, at least, go the way of the body that it is


def associate(tracks: list[Track], detections: list[Detection], scan: Scan) -> list[Detection]:
    """Give each track its `clusters` and `rows`, and return the detections that are new bodies."""
    clusters = [each for each in detections if each.is_cluster]
    owner = table.find(np.array([track.key for track in tracks], int), scan.frame.labels)
    if tracks:
        clusters = _assign_clusters(tracks, clusters, owner, scan)
        owner = _assign_points(tracks, clusters, owner, scan)
    new, taken = [], owner >= 0
    groups = [each for each in detections if not each.is_cluster]
    # People first: a group of moving points may span several of them.
    for found in sorted(groups + clusters, key=lambda each: not each.is_person):
        free = found.rows[~taken[found.rows]]
        if len(free) >= (len(found.rows) / 2 if found.is_cluster else FEWEST_POINTS):
            new.append(found._replace(rows=free))
            taken[free] = True
    return new


def label(frame: Observation, tracks: list[Track], static: Array) -> None:
    """Write the labels. A track takes points from the `static` world only once it is believed."""
    labels = np.where(static | (~frame.vectors.valid & (frame.labels == STATIC)), STATIC, UNDECIDED)
    for track in tracks:
        if track.is_object or track.life.log_odds > 0:
            labels[track.rows] = track.key
        elif track.life.moving_s:
            labels[track.rows[~static[track.rows]]] = track.key
    frame.points["label"] = labels


def _assign_clusters(
    tracks: list[Track], clusters: list[Detection], owner: Array, scan: Scan
) -> list[Detection]:
    """Global nearest neighbour, among gated pairs. Returns the clusters that are nobody's."""
    for track in tracks:
        track.clusters = []
    if not clusters:
        return []
    centres = np.array([each.centre for each in clusters])
    outside = box.distances(tracks, centres, scan.surfaces)
    gated = _gate(tracks, clusters, outside, owner, scan)
    objects, people = np.array([t.is_object for t in tracks]), [c.is_person for c in clusters]
    # Two objects that meet, and have nowhere else to be, make one cluster that is neither's.
    left = gated[objects & (gated.sum(axis=1) == 1)].sum(axis=0) <= 1
    apart = lengths(centres - np.array([[track.motion.centre] for track in tracks]))
    # Objects choose before tentative tracks, and a person before what they push.
    worth = (gated & left) * (np.exp(-apart) + people + 2 * objects[:, None])
    for row, column in zip(*linear_sum_assignment(worth, maximize=True), strict=True):
        if worth[row, column]:
            tracks[row].clusters, left[column] = [clusters[column]], False
    # A body may fall into several clusters, but two people are never one body.
    for row, column in zip(*(gated & (outside == 0) & objects[:, None]).nonzero(), strict=True):
        heights = [each.size[1] for each in tracks[row].clusters]
        pushed = clusters[column].size[1] < models.PUSHED * max(heights, default=0)
        if left[column] and (pushed or not (people[column] and tracks[row].is_slow)):
            tracks[row].clusters.append(clusters[column])
            left[column] = False
    return [clusters[column] for column in which(left)]


def _gate(
    tracks: list[Track], clusters: list[Detection], outside: Array, owner: Array, scan: Scan
) -> Array:
    """(B, C): whether a cluster is at a track's place or has its points, and goes its way."""
    vectors, on = scan.frame.vectors, np.zeros((len(clusters), len(owner)))
    for row, each in enumerate(clusters):
        on[row, each.rows] = vectors.valid[each.rows]
    own = (owner == np.arange(len(tracks))[:, None]) & vectors.valid
    reach = [[min(t.motion.centre_covariance.trace() / 3, 1) ** 0.5 + box.REACH] for t in tracks]
    there = (outside < reach) & np.array([[_is_expected(track)] for track in tracks])
    there |= 2 * own @ on.T > own.sum(axis=1)[:, None]
    ground = scan.surfaces.ground
    above_hips = vectors.points @ ground.down < ground.height - models.WAIST
    on[[each.is_person for each in clusters]] *= above_hips  # legs go every way
    rows, count = which_columns(on), on.sum(axis=1)
    vectors = vectors.with_velocity_noise(rows, np.full(len(rows), 2 * models.PEDESTRIAN.trunk))
    twists = np.array([track.motion.twist for track in tracks]) + scan.world.innovation.mean
    alike = (vectors.costs(twists) < GATE) @ on.T >= _TRUNK_SHARE * count
    any_way = np.array([[not t.is_object or t.life.resting_s > 0] for t in tracks])
    return there & (alike | any_way | (count < FEWEST_POINTS))


def _assign_points(
    tracks: list[Track], unclaimed: list[Detection], owner: Array, scan: Scan
) -> Array:
    """Each point's track, or -1. It stays while it fits, and joins one that fits it better."""
    frame, world, each = scan.frame, scan.world, np.arange(len(owner))
    outside = box.distances(tracks, frame.vectors.points, scan.surfaces)
    candidate, held = _candidates(tracks, unclaimed, owner, outside, scan)
    member, valid = (candidate == owner) | held, frame.vectors.valid
    vectors = measurement.loosened(frame.vectors, tracks, candidate)
    own = (candidate == np.arange(len(tracks))[:, None]) & member
    cost = measurement.fit(tracks, vectors, own, world.innovation, frame.dt)[candidate, each]
    static_cost = vectors.costs(world.innovation.mean[None])[0]
    fits = measurement.fitting(cost, static_cost)
    stays = member & (held | ~valid | (fits & (cost < static_cost + CLEARLY)))
    better = (world.tolerant_cost - cost > CLEARLY) & frame.vouched
    stands = np.array([track.life.is_standing for track in tracks])[candidate]
    joins = valid & fits & (better | (stands & (outside[candidate, each] == 0)))
    owner = np.where(stays | joins, candidate, -1)
    for number, track in enumerate(tracks):
        # What has parted from a rigid body's largest piece will start a track of its own.
        if not track.is_pedestrian and len(rows := which((owner == number) & valid)):
            for piece in frame.places.pieces(rows)[1:]:
                owner[piece] = -1
        track.rows = which(owner == number)
    return owner


def _candidates(
    tracks: list[Track], unclaimed: list[Detection], owner: Array, outside: Array, scan: Scan
) -> tuple[Array, Array]:
    """The track that each point may belong to, and whether its place alone holds it there.

    A rigid body reaches as far as its points touch. A pedestrian's limbs move every way, so it is
    all that is on its clusters, and no more.
    """
    flags = [(t.is_pedestrian, bool(t.clusters), t.is_slow, t.is_object) for t in tracks]
    walks, placed, slow, is_object = appended(np.array(flags), False).T
    valid, each = scan.frame.vectors.valid, np.arange(len(owner))
    outside = outside + np.array([[0 if _is_expected(track) else np.inf] for track in tracks])
    nearest = outside.argmin(axis=0)
    nearby = np.where(outside[nearest, each] <= box.REACH * walks[nearest], nearest, -1)
    rows = which((nearby < 0) & (owner < 0) & valid & (scan.world.tolerant_cost > CLEARLY))
    touched = scan.frame.places.touching(which((owner >= 0) & valid), rows)
    nearby[rows] = appended(owner, -1)[touched]
    candidate, held = np.where(owner >= 0, owner, nearby), np.zeros(len(owner), bool)
    ground = scan.surfaces.ground
    strays = scan.frame.vectors.points @ ground.down > ground.height - CLEARANCE  # on its shadow
    strays |= placed[candidate] | (outside[candidate, each] > box.REACH)
    candidate[valid & walks[candidate] & strays] = -1
    for found in unclaimed:
        candidate[found.rows[slow[candidate[found.rows]] & found.is_person]] = -1
    for number, track in enumerate(tracks):
        for found in track.clusters:
            rows = found.rows[track.is_object | ~is_object[candidate[found.rows]]]
            candidate[rows], held[rows] = number, walks[number] or not track.life.moving_s
    return candidate, held


def _is_expected(track: Track) -> bool:
    return track.life.unseen_s < _GLIMPSE_S or track.life.is_standing
