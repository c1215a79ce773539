"""Join the pieces of one vehicle's path, and drop what only flickered."""

from collections import defaultdict

import numpy as np

from stereo_motion.aerial.image.homography import as_xy
from stereo_motion.aerial.traffic.body import DRIVING, STATE
from stereo_motion.aerial.traffic.coasting import coasted, may_return, mismatch
from stereo_motion.aerial.traffic.trails import SPAN
from stereo_motion.arrays import Array

_OVERLAP = 10  # steps for which the end of one piece and the start of the next may both be seen
_UNNOTICED = 15  # steps for which a vehicle may drive in view before it is found, and after
_BRIEFEST = 1.0  # seconds for which a vehicle is seen, at least


def joined(
    pieces: list[Array], stamps: Array, grounds: Array, size: tuple[int, int]
) -> list[Array]:
    """The vehicles' paths in the order of their starts, each from when it first drives."""
    following: dict[int, int] = {}
    taken: set[int] = set()
    for _, early, late in sorted(_matches(pieces, stamps, grounds, size)):
        if early not in following and late not in taken:
            following[early] = late
            taken.add(late)
    paths = []
    for index in sorted(set(range(len(pieces))) - taken):
        path = pieces[index]
        while index in following:
            index = following[index]
            path = _bridged(path, pieces[index], stamps, grounds)
        drives = np.abs(path["velocity"]) > DRIVING * path["scale"]
        if drives.argmax() > SPAN:  # a speed is a mean, which cannot show a shorter wait
            path = path[drives.argmax() :]
        seen = np.diff(stamps[path["step"]]) @ (path["corners"][1:] > 0)
        if drives.any() and seen >= min(_BRIEFEST, (stamps[-1] - stamps[0]) / 2):
            paths.append(_extended(path, stamps, grounds, size))
    return sorted(paths, key=lambda path: path["step"][0])


def _matches(
    pieces: list[Array], stamps: Array, grounds: Array, size: tuple[int, int]
) -> list[tuple[float, int, int]]:
    """The mismatch, the earlier and the later piece, wherever one may go on as the other."""
    starts, ends, matches = defaultdict(list), defaultdict(list), []
    for index, piece in enumerate(pieces):
        ends[piece["step"][-1]].append(index)
        for state in piece[: min(_OVERLAP, len(piece) - 1) + 1]:
            starts[state["step"]].append(index)
    waiting, states, since = np.empty(0, int), np.empty(0, STATE), np.empty(0)
    for step, stamp in enumerate(stamps):
        if len(waiting):
            states = coasted(states, grounds[step], stamp - stamps[step - 1])
            keep = may_return(states, stamp - since, size)
            waiting, states, since = waiting[keep], states[keep], since[keep]
        if new := ends.get(step):
            waiting, since = np.r_[waiting, new], np.r_[since, np.full(len(new), stamp)]
            states = np.concatenate([states, *(pieces[index][-1:] for index in new)])
        for late in starts.get(step, ()):
            piece = pieces[late]
            first = piece["step"][0]
            costs = mismatch(states, piece[step - first], stamp - since)
            due = (costs < 1) & ((since == stamp) | (step == first))
            matches += [
                (cost + min(stamp - left, 1), early, late)
                for cost, early, left in zip(costs[due], waiting[due], since[due], strict=True)
                if pieces[early]["step"][0] < first and step < piece["step"][-1]
            ]
    return matches


def _bridged(early: Array, late: Array, stamps: Array, grounds: Array) -> Array:
    """Both as one path. Between them it coasts, and is bent so as to arrive."""
    late, gap = late[late["step"] > early["step"][-1]], [early[-1:]]
    for step in range(early["step"][-1] + 1, late["step"][0] + 1):
        gap.append(coasted(gap[-1], grounds[step], stamps[step] - stamps[step - 1]))
    bridge = np.concatenate(gap)
    for name in ("centre", "velocity", "extent"):
        bridge[name] += (late[name][0] - bridge[name][-1]) * np.linspace(0, 1, len(bridge))
    return np.concatenate([early, bridge[1:-1], late])


def _extended(path: Array, stamps: Array, grounds: Array, size: tuple[int, int]) -> Array:
    """With a little more at each end where it drives, so that it crosses a gate that is near."""
    ends = []
    for state, way in ((path[:1], -1), (path[-1:], 1)):
        states, fast = [path[:0]], np.abs(state["velocity"]) > 4 * DRIVING * state["scale"]
        for step in range(state["step"][0], state["step"][0] + way * _UNNOTICED * fast[0], way):
            if not 0 <= step + way < len(stamps):
                break
            ground = grounds[step + 1] if way > 0 else np.linalg.inv(grounds[step])
            state = coasted(state, ground, stamps[step + way] - stamps[step])
            if not ((as_xy(state["centre"]) > 0) & (as_xy(state["centre"]) < size)).all():
                break
            states.append(state)
        ends.append(np.concatenate(states[::way]))
    return np.concatenate([ends[0], path, ends[1]])
