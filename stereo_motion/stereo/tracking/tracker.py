"""Images in, features out: corners tracked over time and matched across the pair."""

import math

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import StereoCamera, StereoRig
from stereo_motion.geometry.rectify import Rectifier
from stereo_motion.stereo import table
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.features import (
    DROP,
    FEATURE_DTYPE,
    FEWEST_POINTS,
    LONGEST_BRIDGE_S,
    PIXEL_FIELDS,
    TWIST_FIELDS,
    Features,
    Guidance,
    check_stamp,
    columns,
    in_front,
    set_columns,
)
from stereo_motion.stereo.neighbours import nearest
from stereo_motion.stereo.tracking import continuity, corners, flow, patches
from stereo_motion.stereo.tracking.disparity import RowMatcher
from stereo_motion.stereo.tracking.frame import Frame, FrameMaker

_TRACK = np.dtype(
    [
        ("id", "u4"),
        ("continuity", "f4"),
        ("density", "i4"),
        ("pixel", "f4", 3),
        ("point", "f4", 3),
        ("motion", "f4", 3),  # the change of `point` in the last frame
        ("twist", "f4", 6),  # apparent; NaN until known
        ("slant", "f4", 2),
        ("template", "f4", patches.PATCH_PIXELS),  # the patch that the point is known by
        ("warp", "f4", (2, 2)),  # from that patch to the image
        ("covariance", "f4", (2, 2)),
        ("correlation", "f4"),
        ("disparity_variance", "f4"),
        ("located", "?"),  # in the left image
        ("seen", "?"),  # in both
    ],
    align=True,
)
# A point takes a new template once the old one is this warped, or matches no better than this.
_STALE_WARP, _STALE_CORRELATION = 0.15, 0.95
_LONGEST_PREDICTION_S = 1.0
_TAKE_TURNS_BELOW_S, _START_FRAMES = 0.07, 4
# Small bodies may raise the tracks to this many times `features`, which bounds the frame's time.
_MOST_TRACKS = 1.6
# A hidden point's disparity is foreseen to within this many px, and this share of it.
_SAME_DEPTH_PX, _SAME_DEPTH_SHARE = 2, 0.15


class FeatureTracker:
    """The first half of `StereoMotion`: all that touches pixels."""

    def __init__(self, camera: StereoCamera | StereoRig, config: StereoConfig | None = None):
        self.config = config or StereoConfig()
        self.rectifier = Rectifier(camera)
        self._camera = self.rectifier.camera
        self._tracks = np.zeros(0, _TRACK)
        self._last_half: Array | None = None
        self._last_stamp = self._newest_stamp = -math.inf
        self._next_id = self._frame_count = 0
        self._frames = FrameMaker(self.rectifier, self.config.threads)

    def update(
        self, left: Array, right: Array, stamp: float, guidance: Guidance | None = None
    ) -> Features:
        """Track into a new pair. `guidance` helps, but may be old or absent."""
        stamp = check_stamp(stamp, self._newest_stamp)
        # At high frame rates little changes from one frame to the next, so looking for lost
        # points and for new ones take turns.
        fast = stamp - self._last_stamp < _TAKE_TURNS_BELOW_S and self._frame_count > _START_FRAMES
        refill = not fast or self._frame_count % 2 == 0
        frame = self._frames.make(left, right, refill)
        self._frame_count += 1
        if self._last_half is None:
            self._prepare(frame.smooth.shape[::-1])
        self._newest_stamp, dt = stamp, stamp - self._last_stamp
        old = self._advised(guidance)
        tracks = table.copy(old)
        flow.predict(self._camera, tracks, min(dt, _LONGEST_PREDICTION_S))
        predicted = tracks["pixel"].copy()
        if self._last_half is not None:
            flow.locate(
                tracks, old["pixel"][:, :2], self._last_half, frame, retry=not (fast and refill)
            )
        if refill or tracks["located"].sum() <= flow.CALM_SHARE_FOUND * old["located"].sum():
            tracks = table.join(tracks, self._newborn(tracks, frame.corners()))
        right = frame.right()
        self._match_across(tracks, frame, right)
        self._score(tracks, old, predicted, dt)

        if tracks["seen"].sum() < FEWEST_POINTS:
            if dt <= LONGEST_BRIDGE_S:
                return Features(stamp, np.zeros(0, FEATURE_DTYPE))
            tracks = tracks[:0]
        alive = (tracks["seen"] | (tracks["continuity"] > 0)) & flow.inside(tracks["pixel"], right)
        born = np.flatnonzero(alive[len(old) :]) + len(old)
        tracks["id"][born] = (self._next_id + np.arange(len(born))) % 2**32
        self._next_id += len(born)
        self._tracks = table.keep(tracks, alive)
        self._last_half, self._last_stamp = frame.half, stamp
        return Features(stamp, _as_features(self._tracks, self.rectifier.rotation))

    def _prepare(self, size: tuple[int, ...]) -> None:
        width, height = size
        self._grid = corners.Grid((width, height), self.config.features)
        widest = int(self.config.max_disparity * width)
        self._matcher = RowMatcher((width, height), self._camera.cx_offset, widest)

    def _advised(self, guidance: Guidance | None) -> Array:
        """The tracks worth following, each with a twist."""
        tracks = self._tracks
        if guidance is not None and len(guidance.points):
            rows = table.find(guidance.points["id"], tracks["id"])
            twist = columns(guidance.points, TWIST_FIELDS)[rows]
            advised = (rows >= 0) & (np.abs(twist) @ np.ones(6) < 1e6)
            tracks["twist"][advised] = twist[advised]
            spacing = np.where(rows >= 0, guidance.points["spacing"][rows], 0)
            tracks["density"] = self._grid.density(spacing)
            tracks = table.keep(tracks, spacing != DROP) if (spacing == DROP).any() else tracks
        unknown = np.isnan(tracks["twist"][:, 0])
        if unknown.all():
            tracks["twist"] = 0
        elif unknown.any():
            neighbour = nearest(tracks["pixel"][~unknown], tracks["pixel"][unknown])[:, 0]
            tracks["twist"][unknown] = tracks["twist"][~unknown][neighbour]
        centres = tracks["pixel"][:, :2]
        crowding = self._grid.crowding(centres, self._grid.density_map(centres, tracks["density"]))
        return table.keep(tracks, (crowding < 2) | (tracks["continuity"] == 0))

    def _newborn(self, tracks: Array, candidates: Array) -> Array:
        located = tracks["located"]
        centres = tracks["pixel"][located, :2]
        lasting = tracks["continuity"] == continuity.CEILING
        self._grid.adapt(int(np.count_nonzero(lasting & located)))
        wanted = self._grid.density_map(centres, tracks["density"][located])
        extra = max(
            int(_MOST_TRACKS * self.config.features) - len(centres), self.config.features // 10
        )
        chosen = self._grid.fill(candidates, centres, wanted, min(extra, self.config.features // 3))
        born = np.zeros(len(chosen), _TRACK)
        born["pixel"][:, :2] = chosen
        born["pixel"][:, 2] = born["twist"] = np.nan
        born["located"] = True
        return born

    def _match_across(self, tracks: Array, frame: Frame, right: Array) -> None:
        """Sets `seen` and the disparity, and renews stale templates."""
        rows = np.flatnonzero(tracks["located"])
        pixels, slant = tracks["pixel"][rows], tracks["slant"][rows]
        templates = patches.cut(frame.smooth, pixels[:, :2])
        unknown = ~tracks["seen"][rows]
        searched = self._matcher.search(frame.smooth, right, pixels[unknown, :2])
        # What turns up at another depth is not the hidden point, but whatever hides it.
        tolerance = _SAME_DEPTH_PX + _SAME_DEPTH_SHARE * np.abs(searched)
        searched[np.abs(searched - pixels[unknown, 2]) > tolerance] = np.nan
        pixels[unknown, 2] = searched
        tried = np.flatnonzero(np.isfinite(pixels[:, 2]))
        found = self._matcher.refine(
            templates.take(tried, axis=1), right, pixels[tried], slant[tried]
        )
        matched = rows[tried[found.good]]
        tracks["seen"] = False
        tracks["seen"][matched] = True
        tracks["pixel"][matched, 2] = found.value[found.good]
        tracks["slant"][matched] = found.slant[found.good]
        tracks["disparity_variance"][matched] = found.variance[found.good]

        warped = patches.strain(tracks["warp"][rows], np.eye(2)) > _STALE_WARP
        stale = tracks["seen"][rows] & (warped | (tracks["correlation"][rows] < _STALE_CORRELATION))
        tracks["template"][rows[stale]] = templates[:, stale].T
        tracks["warp"][rows[stale]] = np.eye(2)

    def _score(self, tracks: Array, old: Array, predicted: Array, dt: float) -> None:
        """Continuity, 3D points, and the motion vectors of the tracks that were `old`."""
        tracks["point"] = self._camera.triangulate(in_front(tracks["pixel"]))
        tracks = tracks[: len(old)]
        # A distance in metres would be all depth noise at range, so take it relative to the depth.
        missed_by = (tracks["pixel"] - predicted) / self._camera.fx
        distance = 100 * np.sqrt(np.einsum("ni,ni->n", missed_by, missed_by))
        difference = np.sqrt(2 * np.maximum(1 - tracks["correlation"], 0))
        score = continuity.matching_score(distance, difference)
        tracks["continuity"] = continuity.updated(tracks["continuity"], tracks["seen"], score)
        moved = tracks["seen"] & old["seen"]
        tracks["motion"] = (tracks["point"] - old["point"]) * moved[:, None]
        tracks["twist"][moved, :3] = tracks["motion"][moved] / dt
        tracks["twist"][moved, 3:] = 0
        tracks["density"] = np.where(tracks["seen"], tracks["density"], 0)


def _as_features(tracks: Array, rectification: Array) -> Array:
    points = np.zeros(len(tracks), FEATURE_DTYPE)
    for name in ("id", "continuity", "seen"):
        points[name] = tracks[name]
    set_columns(points, PIXEL_FIELDS, tracks["pixel"])
    set_columns(points, ("x", "y", "z"), tracks["point"] @ rectification)
    set_columns(points, ("dx", "dy", "dz"), tracks["motion"] @ rectification)
    covariance = tracks["covariance"]
    points["var_u"], points["var_v"] = covariance[:, 0, 0], covariance[:, 1, 1]
    points["cov_uv"], points["var_disparity"] = covariance[:, 0, 1], tracks["disparity_variance"]
    return points
