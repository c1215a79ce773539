"""Join bodies that are pieces of one, and part those that are two."""

import numpy as np

from stereo_motion.arrays import Array, how_many, lengths, which
from stereo_motion.stereo.ego.static_world import World
from stereo_motion.stereo.filtering.observation import Observation
from stereo_motion.stereo.objects import body_table
from stereo_motion.stereo.objects.body_fit import FEWEST_TRACKED
from stereo_motion.stereo.objects.membership import fitting
from stereo_motion.stereo.result import UNDECIDED

_TWIN_SHARE, _TWIN_FRAMES = 0.6, 4  # of one body's points that the other explains, and for how long
_SAME_WALKER = 0.35  # m between centres: two people cannot be nearer
_SPLIT_EVERY = 4  # frames


def merge(bodies: Array, frame: Observation, world: World) -> Array:
    """Hand over the points of bodies that move as one with a neighbour; return which did."""
    labels, places = frame.labels, frame.places
    streak, gone = np.zeros(len(bodies), int), np.zeros(len(bodies), bool)
    members = body_table.members(bodies, labels) & frame.vectors.valid
    for pair in _twins(bodies, members, frame, world):
        # The confirmed one lives on, or else the older.
        kept, other = sorted(pair, key=lambda row: (bodies["id"][row] == 0, bodies["id"][row], row))
        anchors, rows = which(members[kept]), which(members[other])
        if gone[kept] or gone[other] or (places.touching(anchors, rows, places.bond) < 0).all():
            continue
        streak[other] = bodies["twin_frames"][other] + 1
        if bodies["id"][other] == 0 or streak[other] >= _TWIN_FRAMES:
            labels[labels == bodies["key"][other]] = bodies["key"][kept]
            gone[other] = True
            for name in ("points", "earlier", "evidence", "log_odds"):
                bodies[name][kept] += bodies[name][other]
            bodies["frames"][kept] = bodies["frames"][[kept, other]].max()
            if body_table.is_wide(bodies[other]):
                bodies["slender_s"][kept] = 0  # what looked slender was only the first of it
    bodies["twin_frames"] = streak
    return gone


def _twins(bodies: Array, members: Array, frame: Observation, world: World) -> Array:
    """The pairs of rows that move alike. People do so side by side, and are still two."""
    count = np.add.reduce(members, 1)
    moving = (bodies["still_s"] == 0) & (count >= FEWEST_TRACKED)
    if how_many(moving) < 2:
        return np.zeros((0, 2), int)
    costs = frame.vectors.costs(bodies["twist"] + world.innovation.mean)
    explained = members / np.maximum(count, 1)[:, None] @ fitting(costs, world.cost).T
    twins = (np.maximum(explained, explained.T) > _TWIN_SHARE) & moving & moving[:, None]
    walks, wide = body_table.walks(bodies), body_table.is_wide(bodies)
    apart = lengths((bodies["centre"] - bodies["centre"][:, None])[..., ::2])
    twins &= ~(walks | walks[:, None]) | wide | wide[:, None] | (apart < _SAME_WALKER)
    pairs = np.array(twins.nonzero()).T
    return pairs[pairs[:, 0] < pairs[:, 1]]


def split(bodies: Array, frame: Observation) -> None:
    """Let go of what has parted from a body's largest piece; it will start its own."""
    due = ((bodies["frames"] + bodies["key"]) % _SPLIT_EVERY == 0) | (bodies["id"] == 0)
    due &= (bodies["figure"] < 0) & (bodies["points"] > 0)
    for key in bodies["key"][due]:
        if len(members := which(frame.labels == key)):
            for piece in frame.places.pieces(members)[1:]:
                frame.labels[piece] = UNDECIDED
