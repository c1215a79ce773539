"""Which body each point belongs to, and which points make a new one."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.stereo import table
from stereo_motion.stereo.filtering.consistency import Verdict
from stereo_motion.stereo.filtering.fusion import GATE
from stereo_motion.stereo.neighbours import Places
from stereo_motion.stereo.result import STATIC, UNDECIDED

# Real bodies are not quite rigid: a vector may miss by 20% of what sets it apart from the world.
_SLACK = 0.2**2
# A point's lead is how much better, lately, its body has explained it than the static world.
_LEAD_MEMORY, _LEAD_STEP, _JOINING_LEAD, _LEAVING_LEAD = 0.7, 12.0, 8.0, -6.0
_FEWEST_FOR_BODY = 4


def fitting(costs: Array, static_cost: Array) -> Array:
    """Whether vectors with these costs under a body's twist can be that body's."""
    return costs < GATE + _SLACK * static_cost


def relabel(
    points: Array,
    places: Places,
    verdict: Verdict,
    static_costs: tuple[Array, Array],
    keys: Array,
    body_costs: Array,
) -> None:
    """Update `label` and `lead` of the points that have a vector.

    A point may stay where it fits, but enters the world or a body only if a filter vouches for it.
    `static_costs` are the plain ones, and those that doubt has lowered.
    """
    label, valid, (static_cost, excused) = points["label"], points["valid"], static_costs
    body = table.find(keys, label)
    member = body >= 0
    stays = joins = leans = np.zeros(len(points), bool)
    if (member & valid).any():
        anchors, others = np.flatnonzero(member & valid), np.flatnonzero(~member & valid)
        # Only what might leave the world, or has yet to enter it, needs to know its neighbours.
        others = others[(label[others] != STATIC) | (excused[others] > GATE / 4)]
        body[others] = np.append(body, -1)[places.touching(anchors, others)]
        cost = body_costs[body, np.arange(len(points))]
        fits = (body >= 0) & fitting(cost, static_cost)
        lead = _LEAD_MEMORY * points["lead"] + (np.where(member, static_cost, excused) - cost).clip(
            -_LEAD_STEP, _LEAD_STEP
        )
        points["lead"] = np.where(valid, lead * fits, points["lead"])
        stays = member & fits & (lead > _LEAVING_LEAD)
        joins = ~member & fits & (lead > _JOINING_LEAD) & verdict.vouched
        leans = fits & (lead > 2)
    static = (static_cost < GATE) & ~leans & ~verdict.false & (verdict.vouched | (label == STATIC))
    new = np.where(
        stays | joins, np.append(keys, UNDECIDED)[body], np.where(static, STATIC, UNDECIDED)
    )
    points["label"] = np.where(valid, new, label)


def new_groups(
    members: Array, verdict: Verdict, free: Array, places: Places, static_cost: Array
) -> list[Array]:
    """The points of new bodies: filters that passed, are not static, and share points."""
    movers = free[members] & (static_cost[members] > GATE / 2)
    chosen = verdict.passed & (movers.sum(axis=1) >= _FEWEST_FOR_BODY)
    if not chosen.any():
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
    pieces = (piece for rows in groups for piece in places.pieces(rows))
    return [piece for piece in pieces if len(piece) >= _FEWEST_FOR_BODY]
