"""Which trails lie on one vehicle.

Each pair of near trails gives log odds of that, from three cues: how far apart they are, against
a vehicle's size; whether they keep their distance; and whether road shows between them. Groups are
then joined, the surest first, for as long as the odds between them are in favour (correlation
clustering). So the halves of a bus are held by the many pairs across its body, and neighbours are
parted by any stretch of their trails that tells them apart.
"""

from collections.abc import Mapping
from typing import Any

import cv2
import numpy as np
from scipy.sparse import coo_matrix
from scipy.spatial import cKDTree

from stereo_motion.aerial.image.homography import as_xy
from stereo_motion.aerial.traffic.scale import Scale
from stereo_motion.aerial.traffic.steps import Step
from stereo_motion.aerial.traffic.trails import Trails
from stereo_motion.arrays import Array

_RANKS = np.array([2, 3, 4, 5, 7, 9, 12, 17, 24, 33, 46])  # the nth nearest trails are paired
_REACH = 9.0  # metres
# Log odds: of a pair in one place; for each metre along the way and across it; for each
# squared tolerance of strain; for each e-fold of travel that would have shown one, and of contrast.
_ODDS, _ALONG, _ACROSS, _STRAIN, _TRAVEL, _CONTRAST = -2.2, -0.45, -1.1, -1.1, 0.7, 1.8
_USUAL = -4.0  # what the distance takes from the odds, where it is not known in metres
_LOYALTY = 1.0  # log odds: trails stay with the vehicle that they were on, and off its neighbour
_MOST_STRAIN = 2.5  # tolerances: more may only mean that a corner has slipped
_CONTRASTS = (4, 40)  # grey levels: noise, and beyond doubt
# The tolerance for a pair's change: pixels, and shares of its travel (a roof outruns a wheel),
# and of its length for each radian of turn, and each second (perspective).
_SLIDE, _NEARER, _TURNING, _BULGING = 1.0, 0.025, 0.5, 0.02
_COARSE, _SURROUND = 8, 15  # the road's colour is the median of so many cells of so many pixels
_DRIVEN = np.array([[-16], [-8], [8], [16]])  # steps from a corner to the road that it drives on
_SAMPLES = np.linspace(0.08, 0.92, 12, dtype="f4")[:, None]
_INTERVALS = np.array([(0, 1), (1, 2), (2, 3), (3, 4), (0, 2), (2, 4), (0, 4)]).T


def contrast(image: Array, step: Step) -> Array:
    """How unlike the road each pixel is, or a neighbour: corners lie on outlines.

    The road has the colour of most around it or, where it is narrow, of what the corners drive on.
    """
    around = cv2.medianBlur(np.ascontiguousarray(image[::_COARSE, ::_COARSE]), _SURROUND)
    unlike = _differences(image, cv2.resize(around, image.shape[1::-1]))
    fast = np.abs(step.moves) > _SLIDE / 2  # so that a queue that creeps shows its road too
    ways = as_xy(step.places[fast] + step.moves[fast] * _DRIVEN).reshape(-1, 2)
    x, y = ways[((ways >= 0) & (ways < image.shape[1::-1])).all(1)].astype(int).T
    if len(x):
        unlike = cv2.min(unlike, _differences(image, (*_commonest(image[y, x]), 0.0)))
    return cv2.dilate(unlike, np.ones((3, 3), np.uint8))


def _commonest(colours: Array) -> Array:
    """The colour with most others near it. In a queue, under half of the way ahead is road."""
    some = colours[:: len(colours) // 100 + 1].astype(int)
    near = np.abs(some[:, None] - some).max(-1) < np.sqrt(np.prod(_CONTRASTS))
    return np.median(some[near[near.sum(1).argmax()]], axis=0)


def _differences(image: Array, other: Any) -> Array:
    blue, green, red = cv2.split(cv2.absdiff(image, other))
    return cv2.max(cv2.max(blue, green), red)


class Pairs:
    """Near trails in some of the steps, and their cues."""

    def __init__(self, trails: Trails, contrasts: Mapping[int, Array]) -> None:
        self._trails, self._looks, found = trails, list(contrasts), []
        for step, image in contrasts.items():
            a, b = _near(trails.places[step], np.flatnonzero(trails.seen[step]))
            start, end = trails.places[step, a], trails.places[step, b]
            between = start + (end - start) * _SAMPLES
            faintest = image[between.imag.astype(int), between.real.astype(int)].min(0)
            found.append([np.full(len(a), step), a, b, faintest])
        self._steps, a, b, faintest = np.hstack(found)
        self._ends, self._which = _distinct(a, b)
        start, end = trails.places[self._steps, a], trails.places[self._steps, b]
        way = trails.headings[self._steps, a] + trails.headings[self._steps, b]
        self._middles = (start + end) / 2
        self._links = (end - start) * np.exp(-1j * np.angle(way * trails.spins[self._steps]))
        self._odds = _ODDS + _CONTRAST * np.log(faintest.clip(*_CONTRASTS))
        self._odds += _rigidity(trails, *self._ends)[self._which]

    def groups(self, scale: Scale | None, owners: Array) -> Array:
        """A label for each trail. `owners` are the numbers of the vehicles that they were on, or 0.

        Without a scale, every pair is taken to be as far apart as is usual on one vehicle.
        """
        odds, near = self._odds + _USUAL, np.ones(len(self._odds))
        if scale:
            links = self._links / scale.at(self._steps, self._middles)
            odds = self._odds + _ALONG * np.abs(links.real) + _ACROSS * np.abs(links.imag)
            near = np.abs(links) < _REACH
        weights, sums = (np.bincount(self._which, each) for each in (near, near * odds))
        a, b = owners[self._ends]
        sums = sums + weights * _LOYALTY * np.where(a == b, 1, -1) * (a * b > 0)
        ends, sums, weights = (each[..., weights > 0] for each in (self._ends, sums, weights))
        labels = cluster(len(owners), ends, sums, weights)

        # Two vehicles that have drawn apart have no near pairs left to tell of it.
        alive = (np.flatnonzero(self._trails.seen[step]) for step in self._looks)
        far, which = _distinct(*np.hstack([_across(labels, each) for each in alive]))
        odds, counts = _rigidity(self._trails, *far), np.bincount(which)
        if not (parted := odds < 0).any():
            return labels
        sums, weights = np.r_[sums, (odds * counts)[parted]], np.r_[weights, counts[parted]]
        return cluster(len(owners), np.c_[ends, far[:, parted]], sums, weights)


def _distinct(a: Array, b: Array) -> tuple[Array, Array]:
    """The different pairs (2, N), the lesser end first, and which of them each given one is."""
    count = max(a.max(initial=0), b.max(initial=0)) + 1
    keys, which = np.unique(np.minimum(a, b) * count + np.maximum(a, b), return_inverse=True)
    return np.array(np.divmod(keys, count)), which


def _near(places: Array, alive: Array) -> tuple[Array, Array]:
    if len(alive) < 2:
        return alive[:0], alive[:0]
    points = as_xy(places[alive])
    near = alive[cKDTree(points).query(points, _RANKS[len(alive) >= _RANKS])[1]]
    return np.repeat(alive, near.shape[1]), near.ravel()


def _across(labels: Array, alive: Array) -> tuple[Array, Array]:
    """Each trail with a few others of its group, whose ids say nothing of their places."""
    alive = alive[np.argsort(labels[alive], kind="stable")]
    a, b = np.tile(alive, 4), np.concatenate([np.roll(alive, 3**each) for each in range(4)])
    same = (labels[a] == labels[b]) & (a != b)
    return a[same], b[same]


def _rigidity(trails: Trails, a: Array, b: Array) -> Array:
    """The log odds from how pairs moved, over the whole and the parts of their common time."""
    first = np.maximum(trails.first[a], trails.first[b])
    last = np.minimum(trails.last[a], trails.last[b])
    steps = first + ((last - first) * np.arange(5)[:, None] + 2) // 4
    start, end = _INTERVALS
    paths, headings, places = (
        (table[steps, a], table[steps, b])
        for table in (trails.paths, trails.headings, trails.places)
    )
    moves = [each[end] - each[start] for each in paths]
    travel = np.minimum(*map(np.abs, moves))
    turn = np.minimum(*(np.abs(each[end] - each[start]) for each in headings))
    length, stamps = np.abs(places[0] - places[1]), trails.stamps[steps]
    loose = _TURNING * turn + _BULGING * (stamps[end] - stamps[start]).astype("f4")
    tolerance = _SLIDE + _NEARER * travel + loose * np.minimum(length[start], length[end])
    # The nearer end of one vehicle goes faster in the image, and its roof has parallax.
    depths = np.abs(np.log(trails.nearness[steps, a] / trails.nearness[steps, b]))[end]
    passing = np.abs(places[0][end] - places[0][start])
    perspective = (
        travel + np.abs((moves[0] * trails.spins[steps[end]]).imag)
    ) * depths + _NEARER * np.maximum(passing - travel, 0)
    strain = (np.abs(moves[0] - moves[1]) / (tolerance + perspective)).max(0, initial=0)
    shown = np.log1p((travel / tolerance).max(0, initial=0))
    return _STRAIN * np.minimum(strain, _MOST_STRAIN) ** 2 + _TRAVEL * shown


def cluster(count: int, ends: Array, sums: Array, weights: Array) -> Array:
    """Labels, by average linkage: groups join if each is the other's best, at good odds."""
    labels, everyone = np.arange(count), np.arange(count)
    (a, b), edges = ends, sums + 1j * weights
    while len(rows := np.flatnonzero(edges.real > 0)):
        rows = rows[np.argsort(edges.real[rows] / edges.imag[rows], kind="stable")]
        best = np.full(count, -1)
        best[np.column_stack([a[rows], b[rows]]).ravel()] = np.repeat(rows, 2)  # the last stays
        rows = rows[(best[a[rows]] == rows) & (best[b[rows]] == rows)]
        into = everyone.copy()
        into[b[rows]] = a[rows]
        labels, a, b = into[labels], into[a], into[b]
        apart = a != b
        sides = np.minimum(a, b)[apart], np.maximum(a, b)[apart]
        graph = coo_matrix((edges[apart], sides), (count, count)).tocsr().tocoo()
        a, b, edges = graph.row, graph.col, graph.data
    return labels
