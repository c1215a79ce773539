"""Which body each point belongs to, and which points make a new one."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera
from stereo_motion.stereo import table
from stereo_motion.stereo.consistency import Verdict
from stereo_motion.stereo.fusion import GATE
from stereo_motion.stereo.neighbours import nearest_within
from stereo_motion.stereo.result import STATIC, UNDECIDED

# Points touch within this angle, and this share of their depth.
_TOUCH_ANGLE, _TOUCH_DEPTH = 0.08, 0.12
_DISPARITY_SOFTENING = 2.0  # px, so that depth noise does not scatter far points
_TOUCH_FLOW = 2.0  # px
# Real bodies are not quite rigid: a vector may miss by 15% of what sets it apart from the world.
_SLACK = 0.15**2
# A point's lead is how much better, lately, its body has explained it than the static world.
_LEAD_MEMORY, _LEAD_STEP, _JOINING_LEAD, _LEAVING_LEAD = 0.7, 12.0, 8.0, -6.0
FEWEST_FOR_BODY = 4


def places_of(camera: StereoCamera, pixels: Array) -> Array:
    """Coordinates (N, 3) in which points touch when they are less than 1 apart."""
    places = pixels / (_TOUCH_ANGLE * camera.fx)
    places[:, 2] = np.log(pixels[:, 2] + _DISPARITY_SOFTENING) / _TOUCH_DEPTH
    return places


def with_flow(places: Array, flow: Array) -> Array:
    """Places in which points are near only if they also move alike."""
    return np.concatenate([places, flow / _TOUCH_FLOW], axis=1)


def fitting(costs: Array, static_cost: Array) -> Array:
    """Whether vectors with these costs under a body's twist can be that body's."""
    return costs < GATE + _SLACK * static_cost


def relabel(
    points: Array,
    places: Array,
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
        body[others] = np.append(body[anchors], -1)[
            nearest_within(places[anchors], places[others], 1)
        ]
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
    members: Array, verdict: Verdict, free: Array, places: Array, static_cost: Array
) -> list[Array]:
    """The points of new bodies: filters that passed, are not static, and share points."""
    movers = free[members] & (static_cost[members] > GATE / 2)
    chosen = verdict.passed & (movers.sum(axis=1) >= FEWEST_FOR_BODY)
    if not chosen.any():
        return []
    members, movers = members[chosen], movers[chosen]
    # A member that is not a mover stands in for nothing: repeat one that is.
    first = members[np.arange(len(members)), movers.argmax(axis=1)]
    members = np.where(movers, members, first[:, None])
    members = members[np.ptp(places[members], axis=1).max(axis=1) < 3]
    group = np.arange(len(free))
    while True:
        lowest = group[members].min(axis=1, initial=len(free))
        if (group[members] == lowest[:, None]).all():
            return [np.unique(members[lowest == each]) for each in np.unique(lowest)]
        np.minimum.at(group, members, lowest[:, None])
        group = group[group]
