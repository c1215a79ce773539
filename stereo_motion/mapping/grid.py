"""The occupancy grid. Each keyframe has a scan like a laser's, and draws it where it now lies."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import median_filter

from stereo_motion.arrays import Array, lengths
from stereo_motion.geometry import se3
from stereo_motion.mapping.config import MapConfig
from stereo_motion.mapping.view import NEARNESS_NOISE, THUMBNAIL_FOCAL

# Where each beam ends, in the camera, and whether on an obstacle.
BEAM = np.dtype([("end", "<f4", 3), ("hit", "?")])
FREE, OCCUPIED, UNKNOWN = 0, 100, -1
# Of one beam on one surface: fewer may be false matches, and more need no neighbour's support.
_FEWEST_PIXELS, _POLE_PIXELS = 3, 10
_SURFACE = 0.2  # m between the ends of neighbouring beams on one surface
_NEIGHBOURS = 7  # beams
_THICKNESS = 0.2  # m behind a surface that are taken to be solid
_PASSES_PER_HIT = 2  # that clear a cell
_MOST_CELLS = 25_000_000  # a larger map gets larger cells


@dataclass(frozen=True, eq=False)
class Grid:
    """`cells[row, column]` is 0 (free), 100 (occupied) or -1 (unknown). Rows go along y.

    `origin` is the x and y of the first cell's outer corner in the map's frame.
    """

    cells: Array
    resolution: float
    origin: Array


def scan(points: Array, down: Array, height: float, config: MapConfig) -> Array:
    """The beams to the nearest obstacles among `points`, which a camera sees from this `height`.

    Where there is no obstacle, a beam goes as far as floor is seen; with no depth at all, nowhere.
    """
    right = np.cross(down, np.cross((1, 0, 0), down))
    axes = np.array([right, np.cross(right, down)]) / max(np.linalg.norm(right), 1e-9)
    (x, y), above = axes @ points.T, height - points @ down
    beam = np.rint(np.arctan2(x, y) * THUMBNAIL_FOCAL).astype(int)
    bearings = np.arange(beam.min(initial=0), beam.max(initial=0) + 1)
    beam -= bearings[0]
    reach, is_floor = np.maximum(np.hypot(x, y), 1e-3), above < config.min_obstacle_height
    solid = ~is_floor & (above < config.max_obstacle_height)
    obstacle, pixels = _front(beam[solid], 1 / reach[solid], len(bearings))
    floor = np.zeros(len(bearings))
    on_floor = np.abs(above) < config.min_obstacle_height
    np.maximum.at(floor, beam[on_floor], reach[on_floor])
    # The median of neighbours has less noise, and no lone beam goes through a wall. A pole stays.
    own = np.where(obstacle > 0, obstacle, floor)
    ranges = median_filter(own, _NEIGHBOURS, mode="mirror")
    ranges = np.where((own < ranges - _SURFACE) & (pixels >= _POLE_PIXELS), own, ranges)
    beams, angles = np.zeros(len(bearings), BEAM), bearings / THUMBNAIL_FOCAL
    directions = np.c_[np.sin(angles), np.cos(angles)] @ axes
    beams["end"] = np.minimum(ranges, config.grid_range)[:, None] * directions
    is_borne_out = np.abs(obstacle - ranges) < _SURFACE
    beams["hit"] = (obstacle > 0) & is_borne_out & (ranges < config.grid_range)
    return beams


def _front(beam: Array, nearness: Array, count: int) -> tuple[Array, Array]:
    """The distance of the nearest surface in each beam, or 0; and its pixels."""
    order = np.lexsort((-nearness, beam))
    beam, nearness, k = beam[order], nearness[order], _FEWEST_PIXELS - 1
    thickness, front = 3 * NEARNESS_NOISE + 0.03 * nearness, np.zeros(count)
    solid = (beam[k:] == beam[:-k]) & (nearness[:-k] - nearness[k:] < thickness[k:])
    np.maximum.at(front, beam[k:][solid], nearness[k:][solid])
    # The nearest pixels of a wall are those with the most noise, so all of it is averaged.
    on = (np.abs(nearness - front[beam]) < thickness) & (front[beam] > 0)
    sums, pixels = (np.bincount(beam, values, count) for values in (nearness * on, on))
    return pixels / np.maximum(sums, 1e-9), pixels


def draw(poses: Array, scans: Sequence[Array], resolution: float) -> Grid:
    """The grid of scans from these poses, in a frame whose z is up."""
    fans = [
        se3.apply(pose, np.vstack([np.zeros(3), beams["end"]]))[:, :2]
        for pose, beams in zip(poses, scans, strict=True)
    ]
    ends = np.vstack(fans or [np.zeros(2)])
    low, extent = ends.min(0) - _THICKNESS, np.ptp(ends, axis=0) + 2 * _THICKNESS
    resolution = max(resolution, float(np.sqrt(extent.prod() / _MOST_CELLS)))
    origin = (np.floor(low / resolution) - 3) * resolution
    width, height = (extent / resolution).astype(int) + 8
    hits, near_hits, passes = counts = np.zeros((3, height, width), np.uint16)
    for fan, beams in zip(fans, scans, strict=True):
        fan = (fan - origin) / resolution
        left, bottom = corner = (fan.min(0) - _THICKNESS / resolution).astype(int) - 1
        right, top = (fan.max(0) + _THICKNESS / resolution).astype(int) + 2
        layers = np.zeros((3, top - bottom, right - left), np.uint8)
        _draw_one(layers, fan - corner, beams["hit"], resolution)
        counts[:, bottom:top, left:right] += layers
    known = np.where(passes > near_hits, np.int8(FREE), np.int8(UNKNOWN))
    occupied = (hits > 0) & (_PASSES_PER_HIT * near_hits > passes)
    return Grid(np.where(occupied, np.int8(OCCUPIED), known), resolution, origin)


def _draw_one(layers: Array, fan: Array, is_hit: Array, resolution: float) -> None:
    """Mark the cells that a scan hits, those that it nearly hits, and those that it passes."""
    (hit, near, passed), ends, rays = layers, fan[1:], fan[1:] - fan[0]
    behind = ends + rays * (_THICKNESS / resolution / np.maximum(lengths(rays), 1e-9))[:, None]
    joined = is_hit[1:] & is_hit[:-1] & (lengths(np.diff(ends, axis=0)) < _SURFACE / resolution)
    lines = [np.stack([ends, behind], 1)[is_hit], np.stack([ends[:-1], ends[1:]], 1)[joined]]
    cv2.polylines(hit, list(np.concatenate(lines).astype(np.int32)), False, (1,))
    cv2.dilate(hit, np.ones((3, 3), np.uint8), near)
    cv2.fillPoly(passed, [fan.astype(np.int32)], (1,))
    passed[near > 0] = 0
