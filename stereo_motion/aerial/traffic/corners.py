"""Follow corners from step to step, and find the ground's motion from those that stay put."""

from collections import deque

import cv2
import numpy as np

from stereo_motion.aerial.image.homography import as_complex, as_xy, carry, laid_over
from stereo_motion.aerial.traffic.steps import Shot, Step
from stereo_motion.arrays import Array

THOROUGH, CHEAP = (1400, 3000), (700, 600)
"""The working image's longest side, and the budget of corners: to report all; to guard a target."""
# Distances are in working pixels, and brightness in grey levels.
_WINDOW = 7  # small, so that a corner on a small vehicle sees little ground
_MOST_MISFIT, _NOISE = 0.45, 2.0  # a window may change by this share of its contrast, plus noise
_JOLT, _JOLT_SHARE = 1.0, 0.3  # a step may differ from the last by this, plus a share of it
_WEAKEST = 2e-4  # cornerMinEigenVal's units: a corner of about 10 grey levels
_DARK = 20.0  # added to the brightness by which a corner's contrast is divided
_LEAST_ROUND = 0.12  # a straighter window slides along its edge
# A corner that sticks to what its vehicle passes changes its look within a second.
_ALIKE, _LOOK_MEMORY = 0.75, 2.0  # the least correlation with its mean look over so many seconds
_CELLS = 300  # one corner a cell votes for the ground, so that no busy patch outvotes it
_BASELINE = 8  # steps, over which even a creeping queue stands out from the ground
_ON_GROUND = 1.0  # pixels: the most that a corner of the ground strays over the baseline
_FEWEST = 12  # corners of the ground
_OFFSETS = (np.argwhere(np.ones((_WINDOW, _WINDOW)))[:, ::-1] - _WINDOW // 2).astype(np.float32)


class Corners:
    """Lucas-Kanade flow from the last step's image, laid over this one by the ground's motion.

    About `budget` corners are followed at a time.
    """

    def __init__(self, budget: int) -> None:
        self._budget, self._count = budget, 0
        self._steps: deque[Step] = deque(maxlen=_BASELINE)
        self._grey = np.empty((0, 0), np.uint8)
        # For each corner of the last step: its velocity, the sum of its moves, and its mean look.
        self._velocities = self._drifts = np.empty(0, complex)
        self._looks = np.empty((0, _WINDOW**2), np.float32)

    def update(self, shot: Shot) -> Step:
        """Step into the next image."""
        grey, ground = _darkest(shot.image), None
        ids, places, moves = np.empty(0, int), np.empty(0, complex), np.empty(0, complex)
        velocities, drifts, looks = moves, moves, self._looks[:0]
        if shot.ground is None:
            self._steps.clear()
        elif self._steps:
            last = self._steps[-1]
            dt = shot.stamp - last.stamp
            rows, places, looks = self._followed(grey, shot.ground, dt)
            ids, before = last.ids[rows], last.places[rows]
            ground = self._ground(ids, before, places, grey.size)
            ground = shot.ground if ground is None else ground
            moves = places - carry(ground, before)
            velocities, drifts = moves / dt, self._drifts[rows] + moves

        strength = cv2.cornerMinEigenVal(grey, 3)
        new, launches = self._new(grey, strength, places, shot)
        ids, places = np.r_[ids, self._count + np.arange(len(new))], np.r_[places, new]
        moves = np.r_[moves, np.full(len(new), np.nan)].astype(np.complex64)
        self._velocities, self._drifts = np.r_[velocities, launches], np.r_[drifts, 0 * new]
        self._looks = np.vstack([looks, _unit(_windows(grey, new))])
        self._grey, self._count = grey, self._count + len(new)
        sharpness = (
            np.sqrt(_at(strength, places).clip(0))
            * 255
            / (_at(cv2.blur(grey, (5, 5)), places) + _DARK)
        )
        self._steps.append(Step(shot.stamp, ground, ids, places, moves, sharpness))
        return self._steps[-1]

    def _followed(self, grey: Array, guess: Array, dt: float) -> tuple[Array, Array, Array]:
        """Which of the last step's corners go on, where they are, and their mean looks."""
        last, blind = self._steps[-1], np.isnan(self._velocities)
        start, expected = carry(guess, last.places), np.nan_to_num(self._velocities) * dt
        still = laid_over(self._grey, guess, grey)
        places, good = _follow(still, grey, start, expected, 3 if blind.any() else 1)
        jolt = np.abs(places - start - expected) - _JOLT_SHARE * np.abs(expected)
        good &= (jolt < _JOLT * max(1, (10 * dt) ** 2)) | blind
        looks = _unit(_windows(grey, places))
        good &= np.einsum("ij,ij->i", looks, _unit(self._looks)) > _ALIKE
        # Beyond the budget, the youngest of those that have had time to move and did not give way.
        tried = last.ids <= self._steps[0].ids.max(initial=-1)
        idle = np.flatnonzero(good & tried & (np.abs(self._drifts) < 3 * _ON_GROUND))
        good[idle[::-1][: max(good.sum() - self._budget, 0)]] = False
        looks = self._looks + min(1.0, dt / _LOOK_MEMORY) * (looks - self._looks)
        return np.flatnonzero(good), places[good], looks[good]

    def _ground(self, ids: Array, before: Array, places: Array, area: int) -> Array | None:
        """The last step's map, fitted to the corners that one map explains over many steps."""
        side = np.sqrt(area / _CELLS)
        cells = np.floor(places.real / side) + 1j * np.floor(places.imag / side)
        voters = np.unique(cells, return_index=True)[1]  # the oldest of each cell
        for first in self._steps:
            old = voters[np.isin(ids[voters], first.ids)]
            if len(old) >= max(_FEWEST, len(voters) / 2):
                origins = first.places[np.searchsorted(first.ids, ids[old])]
                pairs = as_xy(origins), as_xy(places[old])
                found, agree = cv2.findHomography(*pairs, cv2.RANSAC, _ON_GROUND, maxIters=300)
                if found is not None and len(old := old[agree.ravel() > 0]) >= _FEWEST:
                    return cv2.findHomography(as_xy(before[old]), as_xy(places[old]))[0]
        return None

    def _new(self, grey: Array, strength: Array, taken: Array, shot: Shot) -> tuple[Array, Array]:
        """New corners and their velocities. Those that change come first, and always find room."""
        points = _peaks(strength, taken)
        room = max(self._budget - len(taken), 0)
        if shot.recent is None:
            points = points[np.argsort(-_at(strength, points))[:room]]
            return points, np.full(len(points), np.nan, complex)
        image, ground, age = shot.recent
        still = laid_over(_darkest(image), ground, grey)
        change = cv2.blur(cv2.absdiff(still, grey), (5, 5))
        points = points[np.argsort(_at(change, points))[::-1][: max(room, self._budget // 10)]]
        origins, good = _follow(grey, still, points, 0 * points, 2)
        return points[good], (points - origins)[good] / age


def _darkest(image: Array) -> Array:
    """The darker of green and red: coloured paint is often just as bright as the road.

    In blue, yellow paint is as dark as its windows, and a taxi has no corners.
    """
    _, green, red = cv2.split(image)
    return cv2.min(green, red)


def _follow(
    first: Array, second: Array, points: Array, guesses: Array, levels: int
) -> tuple[Array, Array]:
    """Where the points are in the second image, and which of them look as they did."""
    if not len(points):
        return points, np.empty(0, bool)
    start, guess = (
        as_xy(each - (0.5 + 0.5j)).astype(np.float32) for each in (points, points + guesses)
    )
    end, found, misfit = cv2.calcOpticalFlowPyrLK(
        first,
        second,
        start,
        guess,
        winSize=(_WINDOW, _WINDOW),
        maxLevel=levels,
        criteria=(cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.03),
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    ends = as_complex(end.astype(float)) + (0.5 + 0.5j)
    contrast, roundness = _texture(first, points)
    good = (found.ravel() == 1) & _inside(ends, first) & _inside(points, first)
    good &= (misfit.ravel() < _MOST_MISFIT * contrast + _NOISE) & (roundness > _LEAST_ROUND)
    return ends, good


def _windows(grey: Array, points: Array) -> Array:
    """The pixels about each point, less their mean."""
    if not len(points):
        return np.empty((0, _WINDOW**2), np.float32)
    indices = as_xy(points - (0.5 + 0.5j)).astype(np.float32)[:, None] + _OFFSETS
    windows = cv2.remap(grey, indices, None, cv2.INTER_LINEAR).astype(np.float32)
    return windows - windows.mean(1, keepdims=True)


def _unit(rows: Array) -> Array:
    return rows / np.sqrt(np.einsum("ij,ij->i", rows, rows) + 1e-6)[:, None]


def _texture(grey: Array, points: Array) -> tuple[Array, Array]:
    """In the window about each point: the deviation, and the roundness.

    Roundness is 1 - |mean g^2| / mean |g|^2 over the complex gradients g: 0 on a straight edge.
    """
    square = _windows(grey, points).reshape(-1, _WINDOW, _WINDOW)
    falling = square[:, 1:, 1:] - square[:, :-1, :-1]
    rising = square[:, :-1, 1:] - square[:, 1:, :-1]
    a, b, c = (
        np.einsum("nij,nij->n", *pair)
        for pair in ((falling, falling), (falling, rising), (rising, rising))
    )
    return square.std((1, 2)), 1 - np.hypot(a - c, 2 * b) / (a + c + 1e-6)


def _peaks(strength: Array, taken: Array) -> Array:
    """All corners but those near the `taken` places."""
    near = np.ones((5, 5), np.uint8)
    vacant = np.ones(strength.shape, np.uint8)
    vacant[taken.imag.astype(int), taken.real.astype(int)] = 0
    peaks = (strength == cv2.dilate(strength, near)) & (strength > _WEAKEST)
    y, x = np.divmod(np.flatnonzero(peaks & cv2.erode(vacant, near).view(bool)), strength.shape[1])
    points = x + 0.5 + 1j * (y + 0.5)
    return points[_inside(points, strength)]


def _at(image: Array, points: Array) -> Array:
    return image[points.imag.astype(int), points.real.astype(int)]


def _inside(points: Array, image: Array) -> Array:
    x, y, rim = points.real, points.imag, _WINDOW / 2
    return (x >= rim) & (y >= rim) & (x < image.shape[1] - rim) & (y < image.shape[0] - rim)
