"""Which body each point belongs to, and which points make a new one."""

import numpy as np

from stereo_motion.arrays import Array, appended, clip, how_many, which
from stereo_motion.stereo import table
from stereo_motion.stereo.ego.static_world import World
from stereo_motion.stereo.filtering.consistency import Verdict
from stereo_motion.stereo.filtering.fusion import CLOSE_FIT, GATE
from stereo_motion.stereo.filtering.observation import Observation
from stereo_motion.stereo.result import STATIC, UNDECIDED

# Real bodies are not quite rigid: a vector may miss by 20% of what sets it apart from the world.
_SLACK = 0.2**2
# A point's log odds fade by this factor a frame, and one frame changes them by this at most.
_MEMORY, _LARGEST_STEP = 0.7, 12.0
# The odds at which it joins a body, leaves it, and is kept out of the world meanwhile.
_JOINING, _LEAVING, _LEANING = 8.0, -6.0, 2.0
_FEWEST_FOR_BODY = 4


def fitting(costs: Array, static_cost: Array) -> Array:
    """Whether vectors with these costs under a body's twist can be that body's."""
    return costs < GATE + _SLACK * static_cost


def relabel(
    frame: Observation,
    world: World,
    verdict: Verdict,
    keys: Array,
    body_costs: Array,
) -> None:
    """Update `label` and `log_odds` of the points that have a vector.

    A point may stay where it fits, but enters the world or a body only if a filter vouches for it.
    """
    points, label, valid, static_cost = frame.points, frame.labels, frame.vectors.valid, world.cost
    body = table.find(keys, label)
    member = body >= 0
    stays = joins = leans = np.zeros(len(points), bool)
    if how_many(member & valid):
        anchors, others = which(member & valid), which(~member & valid)
        # Only what might leave the world, or has yet to enter it, needs to know its neighbours.
        others = others[(label[others] != STATIC) | (world.tolerant_cost[others] > CLOSE_FIT)]
        body[others] = appended(body, -1)[frame.places.touching(anchors, others)]
        cost = body_costs[body, np.arange(len(points))]
        fits = (body >= 0) & fitting(cost, static_cost)
        step = np.where(member, static_cost, world.tolerant_cost) - cost
        log_odds = _MEMORY * points["log_odds"] + clip(step, -_LARGEST_STEP, _LARGEST_STEP)
        points["log_odds"] = np.where(valid, log_odds * fits, points["log_odds"])
        stays = member & fits & (log_odds > _LEAVING)
        joins = ~member & fits & (log_odds > _JOINING) & verdict.vouched
        leans = fits & (log_odds > _LEANING)
    static = (static_cost < GATE) & ~leans & ~verdict.false & (verdict.vouched | (label == STATIC))
    new = np.where(
        stays | joins, appended(keys, UNDECIDED)[body], np.where(static, STATIC, UNDECIDED)
    )
    points["label"] = np.where(valid, new, label)


def new_groups(frame: Observation, world: World, members: Array, free: Array) -> list[Array]:
    """The points of new bodies: of filters (`members`) that are not static, and share points."""
    free = free & frame.vectors.valid & (frame.labels == UNDECIDED)
    movers = (free & (world.tolerant_cost > GATE / 2)).take(members)
    chosen = np.add.reduce(movers.T.copy()) >= _FEWEST_FOR_BODY
    if not how_many(chosen):
        return []
    members, movers = members[chosen], movers[chosen]
    # A member that is not a mover stands in for nothing: repeat one that is.
    first = members[np.arange(len(members)), movers.argmax(axis=1)]
    members = np.where(movers, members, first[:, None])
    group = np.arange(len(free))
    while True:
        lowest = group[members].min(axis=1)
        if (group[members] == lowest[:, None]).all():
            break
        np.minimum.at(group, members, lowest[:, None])
        group = group[group]
    groups = (np.unique(members[lowest == each]) for each in np.unique(lowest))
    pieces = (piece for rows in groups for piece in frame.places.pieces(rows))
    return [piece for piece in pieces if len(piece) >= _FEWEST_FOR_BODY]
