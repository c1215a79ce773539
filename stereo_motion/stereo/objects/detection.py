"""What may be a body in this frame: local filters that share a motion, and clusters of depth."""

from typing import NamedTuple

import numpy as np

from stereo_motion.arrays import Array, how_many, which
from stereo_motion.stereo import depth_map
from stereo_motion.stereo.ego.static_world import World
from stereo_motion.stereo.filtering.fusion import GATE
from stereo_motion.stereo.filtering.observation import Observation
from stereo_motion.stereo.objects import models
from stereo_motion.stereo.result import STATIC
from stereo_motion.stereo.scene.surfaces import Surfaces

FEWEST_POINTS = 4
CLEARLY = GATE / 2  # by this much a point must fit one motion better than another


class Scan(NamedTuple):
    """All that one frame shows. `static` marks the points that fit the static world."""

    frame: Observation
    world: World
    static: Array
    surfaces: Surfaces


class Detection(NamedTuple):
    """A place, and the rows of the points that are there. Only a cluster has a size."""

    centre: Array
    rows: Array
    model: models.Model = models.RIGID
    size: Array = np.zeros(0)
    axes: Array = np.eye(3)
    is_new: bool = False  # it stands where space was seen to be free

    @property
    def is_cluster(self) -> bool:
        return bool(self.size.size)

    @property
    def is_person(self) -> bool:
        return self.model is models.PEDESTRIAN


def by_depth(scan: Scan) -> list[Detection]:
    """The clusters that stand where space was free, or whose points move, or that may be people.

    Someone who comes straight at the camera hides the space that they walk into, and their
    motion shows only in the sum over many points and frames.
    """
    (frame, world, _, surfaces), found = scan, []
    # A wall has points right beside whoever touches it.
    behind = depth_map.at(surfaces.camera, surfaces.background, frame.points["pixel"])
    own = frame.points["seen"] & ~(behind & (world.cost < GATE))
    cluster_of, valid = np.where(own, surfaces.cluster_of, -1), frame.vectors.valid
    moving, others = (
        np.bincount(cluster_of[valid & rows] + 1, minlength=len(surfaces.clusters) + 1)[1:]
        for rows in (world.tolerant_cost > CLEARLY, world.tolerant_cost <= CLEARLY)
    )
    columns = (surfaces.clusters[name] for name in ("centre", "axes", "size", "top", "new"))
    for number, (centre, axes, size, top, new) in enumerate(zip(*columns, strict=True)):
        width = max(size[::2])
        model = models.choose(width, _height(centre, size[1], top, surfaces), width)
        moves = moving[number] >= max(FEWEST_POINTS, 3 * others[number])
        if model is models.PEDESTRIAN or new > 0.5 or moves:
            rows = which(cluster_of == number)
            found.append(Detection(centre, rows, model, size, axes, new > 0.5))
    return found


def _height(centre: Array, seen: float, top: float, surfaces: Surfaces) -> float:
    """How tall a cluster may be, of which so much is `seen`, up to `top` above the ground."""
    # From above, someone hides their own legs. What reaches overhead is a post or a tree.
    if surfaces.ground.is_ahead or models.TALLEST < top < np.inf:
        return top
    # From close by, a low camera sees only the legs.
    upper_end = surfaces.camera.project(centre - surfaces.ground.down * seen * 0.6)
    are_legs = upper_end[1] < 0 and top - seen < models.WAIST / 2
    return max(seen, models.USUAL_HEIGHT) if are_legs else seen


def by_motion(scan: Scan) -> list[Detection]:
    """The groups of moving points that are linked by local filters which passed their tests."""
    frame = scan.frame
    moving = frame.vectors.valid & (frame.labels <= STATIC) & (scan.world.tolerant_cost > CLEARLY)
    moving = moving.take(frame.consistent)
    if not how_many(chosen := np.add.reduce(moving.T.copy()) >= FEWEST_POINTS):
        return []
    groups: list[set[int]] = []
    for members, moves in zip(frame.consistent[chosen], moving[chosen], strict=True):
        linked = set(members[moves].tolist())
        groups, joined = ([g for g in groups if linked.isdisjoint(g) == x] for x in (True, False))
        groups.append(linked.union(*joined))
    pieces = [piece for group in groups for piece in frame.places.pieces(np.array(sorted(group)))]
    pieces = sorted((rows for rows in pieces if len(rows) >= FEWEST_POINTS), key=len, reverse=True)
    return [Detection(frame.vectors.points[rows].mean(axis=0), rows) for rows in pieces]
