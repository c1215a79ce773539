"""Give each track the class that a detector's boxes have lately given it most.

Boxes may come late and seldom, so they are compared with where the tracks were at their stamp.
A box counts by its score, and a track in view that got none counts a vote for "nothing". So a box
that comes once, or in under a third of the detector's frames, names nothing.
"""

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import StereoCamera, se3
from stereo_motion.geometry.rectify import Rectifier
from stereo_motion.stereo import depth_map
from stereo_motion.stereo.detector.boxes import Detection2D, overlaps
from stereo_motion.stereo.objects import box, lifecycle, models
from stereo_motion.stereo.objects.detection import Detection
from stereo_motion.stereo.objects.track import Track
from stereo_motion.stereo.objects.tracker import ObjectTracker
from stereo_motion.stereo.scene.surfaces import Surfaces

_LATEST_S = 2.0  # boxes that come later are dropped
_FORGETTING_S = 3.0  # of the votes
_MISSED = 0.5  # the vote for "nothing"
_ENOUGH = 1.0  # more than one box can give
_LEAST_OVERLAP = 0.2
_MOST_WAITING, _MOST_BOXES = 256, 300  # detector frames, and boxes in one


class _Past(NamedTuple):
    """One frame, with the rectangle that each track covered in it."""

    stamp: float
    pose: Array
    disparity: Array
    keys: list[int]
    rectangles: Array


class Classifier:
    """Holds the boxes until their frame has been tracked. It costs nothing before the first."""

    def __init__(self, rectifier: Rectifier, standing_classes: str) -> None:
        self._rectifier = rectifier
        self._listed = {name.strip().lower() for name in standing_classes.split(",")} - {""}
        self._waiting: deque[tuple[float, list[Detection2D]]] = deque(maxlen=_MOST_WAITING)
        self._past: deque[_Past] = deque()
        self._is_used = False

    def add(self, stamp: float, detections: Iterable[Detection2D]) -> None:
        """Take all the boxes that were found in one image."""
        found = list(detections)
        if not math.isfinite(stamp):
            raise InputError(f"the detections' stamp must be a finite number, not {stamp}")
        if not all(isinstance(each, Detection2D) for each in found):
            raise InputError("each detection must be a Detection2D")
        self._waiting.append((stamp, sorted(found, key=lambda each: -each.score)[:_MOST_BOXES]))
        self._is_used = True

    def update(self, stamp: float, objects: ObjectTracker, surfaces: Surfaces) -> None:
        """Remember the frame that was just tracked, and count the boxes that are due."""
        if not self._is_used:
            return
        dt = stamp - self._past[-1].stamp if self._past else 0.0
        for track in objects.tracks:
            fading = math.exp(-dt / _FORGETTING_S)
            track.votes = {name: vote * fading for name, vote in track.votes.items()}
        self._remember(stamp, objects.tracks, surfaces)
        for _ in range(len(self._waiting)):
            taken, found = self._waiting.popleft()
            if taken > stamp + max(dt / 2, 1e-3):
                self._waiting.append((taken, found))
            elif taken > self._past[0].stamp - max(dt / 2, 1e-3):
                past = min(self._past, key=lambda each: abs(each.stamp - taken))
                self._count(found, past, objects, surfaces)

    def _remember(self, stamp: float, tracks: list[Track], surfaces: Surfaces) -> None:
        seen = [track for track in tracks if not track.life.unseen_s]
        rectangles = np.reshape([box.rectangle(track, surfaces) for track in seen], (-1, 4))
        view, keys = surfaces.view, [track.key for track in seen]
        if view.disparity.size:  # a detector's boxes end at the image's rim
            size = np.multiply(view.disparity.shape[::-1], surfaces.cell)
            rectangles = rectangles.clip(0, np.tile(size, 2))
        self._past.append(_Past(stamp, view.pose, view.disparity, keys, rectangles))
        while stamp - self._past[0].stamp > _LATEST_S:
            self._past.popleft()

    def _count(
        self, found: list[Detection2D], past: _Past, objects: ObjectTracker, surfaces: Surfaces
    ) -> None:
        """Pair boxes and tracks one to one. A box of a listed class that is left starts a track."""
        rectangles = [self._rectifier.rectangle(each.rectangle) for each in found]
        by_key = {track.key: track for track in objects.tracks}
        rows = [row for row, key in enumerate(past.keys) if key in by_key]
        tracks = [by_key[past.keys[row]] for row in rows]
        overlap = overlaps(past.rectangles[rows], np.reshape(rectangles, (-1, 4)))
        worth = (overlap + np.reshape([t.is_object for t in tracks], (-1, 1))) * (
            overlap > _LEAST_OVERLAP
        )
        pairs = zip(*linear_sum_assignment(worth, maximize=True), strict=True)
        owners = {column: tracks[row] for row, column in pairs if worth[row, column]}
        for column, each in enumerate(found):
            is_wanted = column not in owners and each.label.lower() in self._listed
            if is_wanted and (place := _place(each.label, rectangles[column], past, surfaces)):
                track = objects.standing_at(place, surfaces)
                if track and track not in owners.values():
                    owners[column] = track
        for track in tracks:
            if track not in owners.values():
                self._vote(track, "", _MISSED)
        for column, track in owners.items():
            self._vote(track, found[column].label, found[column].score)

    def _vote(self, track: Track, name: str, weight: float) -> None:
        votes = track.votes
        votes[name] = votes.get(name, 0) + weight
        leader = max(votes, key=votes.__getitem__)
        # A body keeps its class when it gets too small or too dark for the detector.
        if leader and votes[leader] > _ENOUGH:
            track.label = leader
        if name == leader and name.lower() in self._listed:
            lifecycle.vouch(track, is_sure=votes[leader] > _ENOUGH)


def _place(label: str, rectangle: Array, past: _Past, surfaces: Surfaces) -> Detection | None:
    """The body in a rectangle, in the current camera. None for a bare wall, or a picture on one."""
    camera, (left, top, right, bottom) = surfaces.camera, rectangle.tolist()
    width, height, middle = right - left, bottom - top, ((left + right) / 2, (top + bottom) / 2)
    before, own, after = (
        _disparity(camera, past.disparity, (middle[0] + side * width, middle[1]), width, height)
        for side in (-0.7, 0, 0.7)
    )
    # A plane is linear in disparity, so at the middle it has the mean of the two sides.
    sides = [each for each in (before, after) if each]
    if not own or (sides and own - np.mean(sides) < depth_map.tolerance(own) / 2):
        return None
    depth = camera.fx * camera.baseline / own
    ray = np.array([(middle[0] - camera.cx) / camera.fx, (middle[1] - camera.cy) / camera.fy, 1])
    centre = se3.apply(se3.invert(surfaces.view.pose) @ past.pose, ray * depth)
    size = np.array([width, height, min(width, height)]) * depth / camera.fx
    model = models.BY_CLASS.get(label.lower()) or models.choose(*size)
    return Detection(centre, np.zeros(0, int), model, size)


def _disparity(
    camera: StereoCamera, cells: Array, middle: tuple[float, float], width: float, height: float
) -> float:
    """The median about the middle of a rectangle, or 0 where little is known."""
    grid = (np.indices((7, 15)).reshape(2, -1).T / (6, 14) - 0.5) * (width / 3, height / 2)
    pixels, size = grid + middle, np.multiply(cells.shape[::-1], depth_map.cell_size(camera))
    shown = depth_map.at(camera, cells, pixels[((pixels >= 0) & (pixels < size)).all(axis=1)])
    return float(np.median(shown[shown > 0])) if 4 * np.count_nonzero(shown) > len(grid) else 0.0
