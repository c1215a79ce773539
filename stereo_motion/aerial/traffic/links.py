"""Which corners may lie on one body: those that are near, with no road between them."""

import cv2
import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, cKDTree

from stereo_motion.aerial.image.homography import as_xy
from stereo_motion.aerial.traffic.trails import RECENT, STEPS, Trails
from stereo_motion.arrays import Array

# The longest links: whatever lies between, and over what is not road. Each is in pixels, or in
# seconds of travel if that is more: what is fast is near and large, and keeps its distance.
_SHORT, _SHORT_TIME = 10.0, 0.08
LONG, _LONG_TIME = 48.0, 0.3
_COARSE, _SURROUND = 8, 9  # the road's brightness is the median of so many cells of so many pixels
_UNLIKE, _UNLIKE_SHARE = 8, 0.1  # grey levels, plus a share of the road's, by which a body differs
_NEAREST = 8  # corners that each may be linked to
_PLACE_ERROR = 0.7  # pixels
_NEARER = 0.02  # the share by which a roof outruns a wheel, for being nearer to the camera
_TURNING, _TIGHTEST = 0.2, 250  # radians or growth: a second; and pixels driven for each
_SAMPLES = np.linspace(0.05, 0.95, 10)


def near_pairs(points: Array, reach: float) -> Array:
    """The indices (2, N) of all pairs within reach."""
    return cKDTree(as_xy(points)).query_pairs(reach, output_type="ndarray").T


def alike(velocities: Array, share: float) -> Array:
    """Which pairs of velocities (2, N) differ by less than a share of their mean."""
    return np.abs(velocities[0] - velocities[1]) < share * np.abs(velocities.mean(0))


def chained(pairs: Array, count: int) -> Array:
    """A label for each of so many points, shared by those that a chain of pairs joins."""
    starts = np.r_[0, np.bincount(pairs[0], minlength=count).cumsum()]
    graph = csr_matrix((np.ones(starts[-1]), pairs[1, pairs[0].argsort()], starts), (count, count))
    return connected_components(graph, directed=False)[1]


def body_links(points: Array, speeds: Array, grey: Array) -> Array:
    """The pairs (2, N) that may lie on one body."""
    if len(points) < 2:
        return np.empty((2, 0), int)
    nearest = cKDTree(as_xy(points)).query(as_xy(points), min(_NEAREST + 1, len(points)))[1]
    pairs = np.array([np.indices(nearest.shape)[0], nearest])[:, :, 1:].reshape(2, -1)
    if len(points) > 3 and np.abs(points - points[0]).max() > 1:
        # A mesh also spans a plain door, to which no corner is near. QJ allows points in a line.
        triangles = Delaunay(as_xy(points), qhull_options="QJ").simplices
        pairs = np.hstack([pairs, [triangles.ravel(), np.roll(triangles, 1, 1).ravel()]])
    pairs = np.array(np.divmod(np.unique(pairs.min(0) * len(points) + pairs.max(0)), len(points)))
    (start, end), speed = points[pairs], speeds[pairs].min(0)
    span = np.abs(end - start)
    linked = span <= np.maximum(_SHORT, _SHORT_TIME * speed)
    tried = ~linked & (span <= np.maximum(LONG, _LONG_TIME * speed))
    between = start[tried, None] + (end - start)[tried, None] * _SAMPLES
    linked[tried] = _not_road(grey)[between.imag.astype(int), between.real.astype(int)].all(1)
    return pairs[:, linked]


def firm(trails: Trails, links: Array) -> Array:
    """Which links have been followed long enough to tell, and have kept their length and lie."""
    steps = np.minimum(trails.steps[links].min(0), STEPS)
    now, then = trails.now[links], trails.places[links, steps]
    link, travel = now[1] - now[0], np.abs(now[0] - then[0])
    turn = np.maximum(_TURNING * trails.ages[steps], travel / _TIGHTEST)
    allowed = _PLACE_ERROR + _NEARER * travel + turn * np.abs(link)
    return (steps >= RECENT) & (np.abs(link - (then[1] - then[0])) < allowed)


def _not_road(grey: Array) -> Array:
    """Pixels unlike most around them, and their neighbours: corners lie on a body's outline."""
    road = cv2.medianBlur(np.ascontiguousarray(grey[::_COARSE, ::_COARSE]), _SURROUND)
    road = cv2.resize(road, grey.shape[::-1])
    unlike = cv2.addWeighted(cv2.absdiff(grey, road), 1, road, -_UNLIKE_SHARE, -_UNLIKE)
    return cv2.dilate(unlike, np.ones((3, 3), np.uint8))
