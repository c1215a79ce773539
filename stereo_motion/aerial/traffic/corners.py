"""Follow corners over the ground: those that change, and an even sample of all."""

import cv2
import numpy as np
from scipy.spatial import cKDTree

from stereo_motion.aerial.image.homography import as_complex, as_xy, carry
from stereo_motion.aerial.traffic.trails import STEPS, Trails
from stereo_motion.arrays import Array

# Distances are in working pixels, and brightness in grey levels.
_WINDOW = 9  # small, so that a corner on a small vehicle sees little ground
_GUIDED_LEVELS, _BLIND_LEVELS = 1, 3  # of the pyramid: with a known velocity, and without
_MOST_MISFIT, _NOISE = 0.45, 2.0  # a window may change by this share of its contrast, plus noise
_JOLT, _JOLT_SHARE = 1.5, 0.4  # a step may differ from the last by this, plus a share of it
_WEAKEST = 1.5e-4  # cornerMinEigenVal's units: a corner of about 10 grey levels
_OUTSHONE = 0.06  # of the strongest corner in its window
_LEAST_ROUND = 0.15  # a straighter window slides along its edge
_LEAST_CHANGE = 5  # above the sensor's noise
_MISALIGNED = 0.15  # of a pixel's 3x3 range: what a third of a pixel of parallax changes
_CROWD = 41  # the side of the square against whose mean change a corner's is ranked
_SPACING = 3
_GUIDE_REACH = 16  # a new corner starts with the step of a moving one this near
_TRIAL = 6  # steps that a corner is given to show that it moves
_OFFSETS = (np.argwhere(np.ones((_WINDOW, _WINDOW)))[:, ::-1] - _WINDOW // 2).astype(np.float32)
_BETWEEN = as_complex(_OFFSETS + 0.5).reshape(_WINDOW, _WINDOW)[:-1, :-1]  # where gradients lie
_TO_INDEX = np.array([[1, 0, -0.5], [0, 1, -0.5], [0, 0, 1]])


class Corners:
    """Lucas-Kanade flow from the last image, laid over this one by the ground's motion.

    `budget` is the number of witnesses, and of the changing corners that a step may add.
    """

    def __init__(self, budget: int) -> None:
        self.trails = Trails()
        self._budget = budget
        self._last: Array | None = None

    def update(self, grey: Array, ground: Array | None, dt: float) -> Trails:
        """Step into the next image. Where the ground's motion is not known, all trails end."""
        last, self._last = self._last, grey
        if last is None or ground is None:
            self.trails = Trails()
            return self.trails
        still = _laid_over(last, ground, grey)
        old = self.trails
        old = old[old.witness | old.moving | (old.owners > 0) | (old.steps < _TRIAL)]
        old.places, old.origins = carry(ground, old.places), carry(ground, old.origins)
        guesses = old.velocities(2) * dt
        old.ages = np.r_[0, old.ages[:-1] + dt]
        self.trails = _followed(old, guesses, still, grey, _GUIDED_LEVELS)
        self.trails += self._new(still, grey, ground)
        return self.trails

    def _new(self, still: Array, grey: Array, ground: Array) -> Trails:
        """Corners of the last image, followed into this one."""
        old = self.trails
        points, strengths = _corners(still, old.places[:, 1])
        size = grey.shape[::-1]
        source = carry(np.linalg.inv(ground), points)
        known = _inside(source, size, _WINDOW / 2) & _inside(points, size, _WINDOW / 2)
        points, strengths = points[known], strengths[known]

        side = np.sqrt(grey.size / self._budget)
        # One a cell, or those that ride on vehicles would gather.
        cells, rows = _cells(points, side), np.flatnonzero(old.witness)
        taken, first = np.unique(_cells(old.now[rows], side), return_index=True)
        old.witness[np.delete(rows, first)] = False
        order = np.argsort(-strengths)
        witnesses = order[np.unique(cells[order], return_index=True)[1]]
        witnesses = witnesses[~np.isin(cells[witnesses], taken)]
        novelty = _novelty(still, grey, points)
        apart, guesses = _guidance(old[old.moving | (old.owners > 0)], points)
        # A slow vehicle changes little, but one corner on it leads to the others.
        novelty += apart < _WINDOW
        novelty[witnesses] = 0
        changing = np.argsort(-novelty)[: min(self._budget, np.count_nonzero(novelty))]

        rows = np.r_[witnesses, changing]
        chosen, count = points[rows], len(rows)
        new = Trails(
            np.repeat(chosen[:, None], STEPS + 1, axis=1),
            chosen,
            np.zeros(count, complex),
            np.zeros(count, int),
            np.zeros(count, int),
            np.arange(count) < len(witnesses),
            np.zeros(count, bool),
            old.ages,
        )
        return _followed(new, guesses[rows], still, grey, _BLIND_LEVELS)


def _guidance(guides: Trails, points: Array) -> tuple[Array, Array]:
    """For points of the last image, how far the nearest guide was, and its step if it was near."""
    if not len(guides.now):
        return np.full(len(points), np.inf), np.zeros(len(points), complex)
    tree = cKDTree(as_xy(guides.places[:, 1]))
    apart, nearest = tree.query(as_xy(points), distance_upper_bound=_GUIDE_REACH)
    return apart, np.r_[guides.now - guides.places[:, 1], 0][nearest]


def _laid_over(last: Array, ground: Array, grey: Array) -> Array:
    """The last image in this one's pixels. Ground that it did not show is taken from this one."""
    matrix, size = _TO_INDEX @ ground @ np.linalg.inv(_TO_INDEX), grey.shape[::-1]
    if ground[2, :2].any():
        return cv2.warpPerspective(
            last, matrix, size, grey.copy(), borderMode=cv2.BORDER_TRANSPARENT
        )
    return cv2.warpAffine(last, matrix[:2], size, grey.copy(), borderMode=cv2.BORDER_TRANSPARENT)


def _followed(trails: Trails, guesses: Array, still: Array, grey: Array, levels: int) -> Trails:
    """The trails a step longer, less those whose window changed or that were jolted."""
    before, size = trails.now, grey.shape[::-1]
    if not len(before):
        return trails
    start, guess = (
        as_xy(each - (0.5 + 0.5j)).astype(np.float32) for each in (before, before + guesses)
    )
    end, found, misfit = cv2.calcOpticalFlowPyrLK(
        still,
        grey,
        start,
        guess,
        winSize=(_WINDOW, _WINDOW),
        maxLevel=levels,
        criteria=(cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.03),
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    after = as_complex(end.astype(float)) + (0.5 + 0.5j)
    good = (found.ravel() == 1) & _inside(after, size, 2) & _inside(before, size, 0)
    contrast, roundness, trails.offsets = _texture(still, start)
    good &= (misfit.ravel() < _MOST_MISFIT * contrast + _NOISE) & (roundness > _LEAST_ROUND)
    steady = np.abs(after - before - guesses) < _JOLT + _JOLT_SHARE * np.abs(guesses)
    trails.places = np.column_stack([after, trails.places[:, :-1]])
    trails.steps = trails.steps + 1
    return trails[good & (steady | (trails.steps == 1))]


def _texture(grey: Array, indices: Array) -> tuple[Array, Array, Array]:
    """In the window about each point (N, 2): the deviation, the roundness, and the edges' middle.

    Roundness is 1 - |mean g^2| / mean |g|^2 over the complex gradients g: 0 on a straight edge.
    """
    windows = cv2.remap(grey, indices[:, None] + _OFFSETS, None, cv2.INTER_LINEAR)
    windows = windows.astype(np.float32)
    square = windows.reshape(-1, _WINDOW, _WINDOW)
    falling, rising = (
        square[:, 1:, 1:] - square[:, :-1, :-1],
        square[:, :-1, 1:] - square[:, 1:, :-1],
    )
    a, b, c = (
        np.einsum("nij,nij->n", *pair)
        for pair in ((falling,) * 2, (falling, rising), (rising,) * 2)
    )
    energy = a + c + 1e-6
    middle = np.einsum("nij,ij->n", falling**2 + rising**2, _BETWEEN) / energy
    return windows.std(1), 1 - np.hypot(a - c, 2 * b) / energy, middle


def _corners(grey: Array, taken: Array) -> tuple[Array, Array]:
    """All corners but those at the `taken` places, and their strengths."""
    strength = cv2.cornerMinEigenVal(grey, 3)
    near = cv2.dilate(strength, np.ones((5, 5), np.uint8))
    y, x = np.divmod(np.flatnonzero((strength == near) & (strength > _WEAKEST)), grey.shape[1])
    # A faint corner beside a strong one would only ride along with it.
    free = strength[y, x] > _OUTSHONE * cv2.dilate(near, np.ones((7, 7), np.uint8))[y, x]
    vacant = np.ones(grey.shape, np.uint8)
    taken = taken[_inside(taken, grey.shape[::-1], 0)]
    vacant[taken.imag.astype(int), taken.real.astype(int)] = 0
    free &= cv2.erode(vacant, np.ones((2 * _SPACING + 1,) * 2, np.uint8))[y, x] > 0
    y, x = y[free], x[free]
    return x + 0.5 + 1j * (y + 0.5), strength[y, x]


def _novelty(still: Array, grey: Array, points: Array) -> Array:
    """How much the image changed at each point, against the change all around; 0 if hardly."""
    span = cv2.morphologyEx(still, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    change = cv2.addWeighted(cv2.absdiff(still, grey), 1, span, -_MISALIGNED, 0)
    y, x = points.imag.astype(int), points.real.astype(int)
    here, around = (cv2.blur(change, (side, side))[y, x] for side in (5, _CROWD))
    return here / (around + _NOISE) * (here >= _LEAST_CHANGE)


def _cells(points: Array, side: float) -> Array:
    return np.floor(points.real / side) + 1j * np.floor(points.imag / side)


def _inside(points: Array, size: tuple[int, ...], rim: float) -> Array:
    x, y = points.real, points.imag
    return (x >= rim) & (y >= rim) & (x < size[0] - rim) & (y < size[1] - rim)
