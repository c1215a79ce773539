"""How the ground moves in the image, from the flow of corners."""

import cv2
import numpy as np

from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.homography import as_complex, as_xy, carry, similarity
from stereo_motion.arrays import Array
from stereo_motion.filters import ParticleFilter

_WORKING_WIDTH = 700  # the flow is measured on the first pyramid level no longer than this
_CELLS = 110  # one corner a cell, so that no busy patch outvotes the ground
_FEWEST_CORNERS = 8
_INLIER_PIXELS = 0.8  # at the working size
_WEAKEST_CORNER = 1e-5  # cornerMinEigenVal's units: a cell with less gives no corner
_MOST_FLOW_ERROR = 30  # grey levels: the mean difference between a corner's two windows
# In inlier limits: the most that one corner adds to a fit's cost, and the miss that still agrees.
_MOST_COST, _AGREEING = 1.5, 2
_CLOSE_FIT = 0.3  # a similarity's cost, in inlier limits
_CLOSE_GAIN, _LOOSE_GAIN = 0.75, 0.95  # the share of that cost that a homography must come under
_AGREEING_ONE_IN = 5  # corners, at least
_MOST_AREA_CHANGE = 2  # the factor by which the ground may grow or shrink in one frame
_SHARPNESS = 8  # the log likelihood that a particle loses by a mean miss of one step


class CornerFlow:
    """Pairs of points on the same ground in the last frame and this one."""

    def __init__(self) -> None:
        self._grey: Array | None = None
        self.pixel = 1
        """The size of a working pixel in the image."""

    def skip(self, frame: Frame) -> Array:
        """Take in a frame without measuring its flow, and return its working image."""
        halvings = max(0, int(np.ceil(np.log2(max(frame.width, frame.height) / _WORKING_WIDTH))))
        self.pixel = 2**halvings
        self._grey = cv2.cvtColor(frame.level(halvings), cv2.COLOR_BGR2GRAY)
        return self._grey

    def update(self, frame: Frame, guess: Array | None, boxes: list[Array]) -> tuple[Array, Array]:
        """Points before and after. `guess` is the expected map; the targets' boxes are left out."""
        last = self._grey
        grey = self.skip(frame)
        before = np.empty(0, complex) if last is None else self._corners(last, boxes)
        if last is None or len(before) < _FEWEST_CORNERS:
            return before[:0], before[:0]
        after, found, error = cv2.calcOpticalFlowPyrLK(
            last,
            grey,
            self._to_working(before),
            self._to_working(before if guess is None else carry(guess, before)),
            winSize=(16, 16),
            maxLevel=3,
            criteria=(cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.03),
            flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        )
        good = (found.ravel() == 1) & (error.ravel() < _MOST_FLOW_ERROR)
        return before[good], (as_complex(after[good].astype(float)) + (0.5 + 0.5j)) * self.pixel

    def _to_working(self, points: Array) -> Array:
        return as_xy(points / self.pixel - (0.5 + 0.5j)).astype(np.float32)

    def _corners(self, grey: Array, boxes: list[Array]) -> Array:
        """The strongest corner of each cell, found at half the working size."""
        rim = 4
        strength = cv2.cornerMinEigenVal(cv2.pyrDown(grey), 3)
        for box in boxes:
            corners = np.r_[box[:2] - box[2:] / 4, box[:2] + box[2:] * 1.25] / (2 * self.pixel)
            left, top, right, bottom = corners.clip(0, max(grey.shape)).astype(int)
            strength[top : bottom + 1, left : right + 1] = 0
        strength = strength[rim:-rim, rim:-rim]
        side = max(2, int(np.sqrt(strength.size / _CELLS)))
        rows, columns = strength.shape[0] // side, strength.shape[1] // side
        tiles = strength[: rows * side, : columns * side].reshape(rows, side, columns, side)
        cells = tiles.transpose(0, 2, 1, 3).reshape(rows, columns, side * side)
        y, x = np.divmod(cells.argmax(-1), side)
        points = x + side * np.arange(columns) + 1j * (y + side * np.arange(rows)[:, None])
        points = ((points + rim * (1 + 1j)) * 2 + (0.5 + 0.5j)) * self.pixel
        return points[cells.max(-1) > _WEAKEST_CORNER]


def fit_robustly(before: Array, after: Array, pixel: float) -> Array | None:
    """A similarity, or a homography where that fits clearly better. None if neither fits.

    Perspective terms fitted to noise do no harm in the frame, but much far outside it.
    """
    if len(before) < _FEWEST_CORNERS:
        return None
    limit, source, target = _INLIER_PIXELS * pixel, as_xy(before), as_xy(after)

    def misses(model: Array) -> Array:
        return np.abs(carry(model, before) - after) / limit

    def cost(model: Array) -> float:
        return float(np.minimum(misses(model), _MOST_COST).mean())

    flat, _ = cv2.estimateAffinePartial2D(source, target, ransacReprojThreshold=limit, maxIters=200)
    if flat is None:
        return None
    best = np.vstack([flat, [0, 0, 1]])
    tilted, _ = cv2.findHomography(source, target, cv2.RANSAC, limit, maxIters=150)
    # A close fit's cost is mostly noise, which more parameters always lower a little.
    flat_cost = cost(best)
    gain = _LOOSE_GAIN if flat_cost > _CLOSE_FIT else _CLOSE_GAIN
    if tilted is not None and cost(tilted) < gain * flat_cost:
        best = tilted
    agreeing = (misses(best) < _AGREEING).sum()
    plausible = 1 / _MOST_AREA_CHANGE < np.linalg.det(best[:2, :2]) < _MOST_AREA_CHANGE
    needed = max(_FEWEST_CORNERS, len(before) / _AGREEING_ONE_IN)
    return best if plausible and agreeing >= needed else None


class RigidMotionFilter:
    """The paper's particle filter over the background's translation and rotation (4.10-4.18).

    A particle is the shift of the image centre in x and y, and the turn about it as an arc at
    the image's corner, all in pixels a frame. The random walk is taken in three shrinking steps,
    each weighed by a sharper likelihood: one step would need far more particles.
    """

    _STEPS = (8.0, 2.0, 0.4)  # working pixels

    def __init__(self, rng: np.random.Generator) -> None:
        self._filter = ParticleFilter(np.zeros((200, 3)), rng, resample_below=1.0)

    def update(self, before: Array, after: Array, pixel: float, centre: complex) -> Array | None:
        """The rigid map that the flow supports, or None without enough flow."""
        if len(before) < _FEWEST_CORNERS:
            return None
        arms, flow = (before[::2] - centre) / abs(centre), (after - before)[::2]
        for step in self._STEPS:
            self._filter.predict(_random_walk, step * pixel)
            x, y, arc = self._filter.particles.T[..., None]
            misses = np.abs(flow - (x + 1j * y + 1j * arc * arms))
            self._filter.update(-_SHARPNESS * misses.mean(-1) / (step * pixel))
        x, y, arc = self._filter.mean()
        turn = np.exp(1j * arc / abs(centre))
        return similarity(turn, centre * (1 - turn) + complex(x, y))


def _random_walk(particles: Array, rng: np.random.Generator, step: float) -> Array:
    return particles + rng.normal(0, step, particles.shape)
