"""Images in, features out: corners tracked over time and given their disparities."""

import math
from functools import partial

import numpy as np

from stereo_motion.arrays import Array, how_many, which
from stereo_motion.geometry import DepthCamera, DepthImage
from stereo_motion.geometry.depth_camera import AnyCamera
from stereo_motion.geometry.rectify import Rectifier
from stereo_motion.stereo import depth_map, table
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.features import (
    DROP,
    FEATURE_DTYPE,
    FEWEST_POINTS,
    LONGEST_BRIDGE_S,
    LONGEST_INERTIAL_BRIDGE_S,
    TWIST_FIELDS,
    Features,
    Guidance,
    check_stamp,
    columns,
    usable_guidance,
)
from stereo_motion.stereo.neighbours import nearest
from stereo_motion.stereo.rig import learnt, sentences
from stereo_motion.stereo.rig.model import NO_ERRORS, RigModel
from stereo_motion.stereo.tracking import (
    attention,
    blind_spots,
    continuity,
    corners,
    flow,
    leaps,
    pair_check,
)
from stereo_motion.stereo.tracking.alignment import Alignment
from stereo_motion.stereo.tracking.depth_frame import DepthFrameMaker
from stereo_motion.stereo.tracking.depth_reader import DepthReader
from stereo_motion.stereo.tracking.depth_source import DepthSource
from stereo_motion.stereo.tracking.disparity import RowMatcher
from stereo_motion.stereo.tracking.follower import Follower
from stereo_motion.stereo.tracking.frame import Frame, FrameMaker
from stereo_motion.stereo.tracking.succession import Succession
from stereo_motion.stereo.tracking.track_table import TRACK, as_features, measure

_LONGEST_PREDICTION_S = 1.0
_FEWEST_SHARE = 0.1  # of the last frame's points: fewer matches across the pair are chance
_TAKE_TURNS_BELOW_S, _REFILL_EVERY_S, _START_FRAMES = 0.07, 0.09, 4
# Small bodies may raise the tracks to this many times `features`, which bounds the frame's time.
_MOST_TRACKS = 1.6
# The depth map reaches this many times the disparity that this share of the points are under.
_MAP_MARGIN, _MAP_SHARE = 1.2, 0.97
_BEFORE_ALL_OTHERS = np.float32(1e6)  # times the worth of a corner where points are asked for


class FeatureTracker:
    """The first half of `StereoMotion`: all that touches pixels.

    `mask` is an image of the left camera as given, in which 0 marks pixels to ignore.
    """

    def __init__(
        self,
        camera: AnyCamera,
        config: StereoConfig | None = None,
        mask: Array | None = None,
    ):
        self.config = config or StereoConfig()
        self.rectifier = Rectifier(camera)
        self._camera = self.rectifier.camera
        self._follower, self._refilled = Follower(self._camera), -math.inf
        self._next_id = self._frame_count = 0
        self._frames = (
            DepthFrameMaker(camera, self.rectifier, self.config)
            if isinstance(camera, DepthCamera)
            else FrameMaker(self.rectifier, self.config)
        )
        self._blind_spots = blind_spots.BlindSpots(self.rectifier, mask)
        self._given, self._size = camera, (0, 0)
        self._source: DepthSource | None = None
        self.frame: Frame | None = None  # the newest that had features

    @property
    def health(self) -> dict[str, float]:
        """The errors of the rig that are being corrected, by name."""
        if isinstance(self._source, DepthReader):
            return {"rig_readout_ms": 1e3 * self._source.shutter.readout}
        is_pair = not isinstance(self._given, DepthCamera)
        return learnt.health(self._errors, self._camera) if is_pair else {}

    def learnt_camera(self, disparity_offset: float = 0.0) -> AnyCamera:
        """The calibration with those errors, and with the estimator's `disparity_offset_px`."""
        if isinstance(self._given, DepthCamera):
            return self._given
        return learnt.learnt_camera(self._given, self._size, self._errors, disparity_offset)

    @property
    def _errors(self) -> Array:
        return self._source.correction.applied if isinstance(self._source, Alignment) else NO_ERRORS

    def update(
        self, left: Array, right: Array | DepthImage, stamp: float, guidance: Guidance | None = None
    ) -> Features:
        """Track into a new pair, or image and depth. `guidance` helps, but may be old or absent."""
        follower, guidance = self._follower, usable_guidance(guidance)
        stamp = check_stamp(stamp, follower.stamp)
        bridge = LONGEST_INERTIAL_BRIDGE_S if guidance.inertial else LONGEST_BRIDGE_S
        # At high frame rates little changes from one frame to the next, so looking for lost
        # points and for new ones take turns.
        since = stamp - follower.foothold.moment
        fast = since < _TAKE_TURNS_BELOW_S and self._frame_count > _START_FRAMES
        refill = not fast or stamp - self._refilled > _REFILL_EVERY_S
        self._blind_spots.check(left)
        frame = self._frames.make(left, right, refill, self._widest_seen(), self._blind_spots.share)
        self._frame_count += 1
        self._refilled = stamp if refill else self._refilled
        source = self._source or self._prepare(frame.smooth.shape[::-1])
        if fault := follower.screen(frame, stamp):
            return self._blank(stamp, bridge, fault)

        found, follows = self._follow(frame, guidance, not (fast and refill), bridge)
        tracks, old, step, dt = found.tracks, found.old, found.step, found.dt
        last = found.foothold.frame
        frame = source.begin(last, frame, step, dt)
        if step is not None and last is not None:
            leaps.recover(self._camera, tracks, old, step, (last, frame), found.foreseen)
        calm = how_many(tracks["located"]) > flow.CALM_SHARE_FOUND * how_many(old["located"])
        if refill or not calm:
            regions = attention.Regions(self._camera, guidance, stamp, frame.depth_map())
            tracks = table.join(tracks, self._newborn(tracks, frame, regions))
        if follows:
            aligned = source.match(tracks, old, frame, stamp)
        else:
            aligned = source.match_only(tracks, frame)
        self._score(tracks, old, dt)

        seen = how_many(tracks["seen"])
        depthless = source.lack_of_depth(tracks)
        if depthless is sentences.TWINS:
            return self._blank(stamp, bridge, depthless)
        if seen < max(FEWEST_POINTS, _FEWEST_SHARE * how_many(old["seen"] & (dt <= bridge))):
            return self._blank(stamp, bridge, pair_check.why_blank(frame), step is not None)
        points, tracks = self._keep(tracks, len(old), frame)
        points["stamp_error"] = follower.stamp_error(found)
        follower.keep(found, tracks, aligned, as_candidate=not follows and dt <= bridge)
        if follows:
            source.keep(aligned)
        disparities = source.corrected_map(self._blind_spots.cleared(aligned.depth_map()))
        self.frame, warnings = aligned, depthless | self._warnings
        return Features(stamp, points, disparities, warnings, aligned.thumbnails())

    @property
    def _warnings(self) -> dict[str, str]:
        parts = self._frames, self._blind_spots, self._source, self._follower
        return {code: text for part in parts if part for code, text in part.warnings.items()}

    def _blank(
        self, stamp: float, bridge: float, cause: dict[str, str], one_sided: bool = False
    ) -> Features:
        """No features. If `one_sided`, the left image was sound."""
        forget = stamp - self._follower.foothold.moment > bridge
        self._follower.pass_over(forget, is_broken=one_sided and not cause)
        return Features(stamp, np.zeros(0, FEATURE_DTYPE), warnings=self._warnings | cause)

    def _follow(
        self, frame: Frame, guidance: Guidance, retry: bool, bridge: float
    ) -> tuple[Succession, bool]:
        """The tracks that are in no blind spot, and whether the frame follows from the last."""

        def locate(tracks: Array, old: Array, last: Frame) -> None:
            flow.locate(tracks, old["pixel"][:, :2], (last, frame), retry, guidance.inertial)

        found, follows = self._follower.follow(
            partial(self._advised, guidance), locate, max(bridge, _LONGEST_PREDICTION_S)
        )
        self._blind_spots.watch(found.tracks, frame, found.foreseen)
        if self._blind_spots.share and how_many(
            hidden := self._blind_spots.hold(found.tracks["pixel"])
        ):
            found = found.of(~hidden)
        return found, follows

    def _keep(self, tracks: Array, older: int, frame: Frame) -> tuple[Array, Array]:
        """The features of the live tracks, and those. All but the first `older` are new."""
        alive = tracks["seen"] | (tracks["continuity"] > 0)
        alive &= flow.inside(tracks["pixel"], frame.smooth)
        self._number(tracks, which(alive[older:]) + older)
        tracks = table.keep(tracks, alive)
        features = as_features(tracks, self.rectifier.rotation)
        tracks["afresh"] = False
        blind_spots.anchor(tracks)
        return features, tracks

    def _number(self, tracks: Array, rows: Array) -> None:
        tracks["id"][rows] = np.arange(self._next_id, self._next_id + len(rows))  # it wraps round
        self._next_id += len(rows)

    def _widest_seen(self) -> float:
        disparity = self._follower.foothold.tracks["pixel"][:, 2]
        disparity = disparity[disparity > 0]
        return (
            _MAP_MARGIN * float(table.middle(disparity, _MAP_SHARE)) if len(disparity) else np.inf
        )

    def _prepare(self, size: tuple[int, ...]) -> DepthSource:
        width, height = size
        self._size = width, height
        self._grid = corners.Grid((width, height), self.config.features)
        if isinstance(self._given, DepthCamera):
            self._source = DepthReader(RigModel(self._camera, self._size))
            return self._source
        widest = int(self.config.max_disparity * width)
        self._matcher = RowMatcher((width, height), self._camera.cx_offset, widest)
        self._source = Alignment(RigModel(self._camera, self._size), self._frames, self._matcher)
        return self._source

    def _advised(self, guidance: Guidance, tracks: Array) -> Array:
        """The tracks worth following, each with a twist."""
        wanted = np.isfinite(tracks["pixel"][:, 2])
        twist = tracks["twist"].copy()
        if len(advice := table.keep(guidance.points, guidance.points["width"] == 0)):
            rows, given = table.find(advice["id"], tracks["id"]), columns(advice, TWIST_FIELDS)
            advised = (rows >= 0) & (np.add.reduce(np.abs(given), 1) < 1e6)[rows]
            np.copyto(twist, given.take(rows, 0), where=advised[:, None])
            spacing = np.where(rows >= 0, advice["spacing"][rows], 0)
            tracks["density"] = self._grid.density(spacing)
            tracks["static"] = advised & (advice["static"][rows] > 0)
            wanted &= spacing != DROP
        is_unknown, pixels = np.isnan(twist[:, 0]), tracks["pixel"].copy()
        known, unknown = which(wanted & ~is_unknown), which(wanted & is_unknown)
        if not len(known):
            twist[:] = 0
        elif len(unknown):
            neighbour = nearest(pixels.take(known, 0), pixels.take(unknown, 0))[:, 0]
            twist[unknown] = twist.take(known[neighbour], 0)
        tracks["twist"], rows = twist, which(wanted)
        cells = self._grid.cells(pixels)[rows]
        crowding = corners.crowding(cells, self._grid.density_map(cells, tracks["density"][rows]))
        return tracks.take(rows[(crowding < 2) | (tracks["continuity"][rows] == 0)])

    def _newborn(self, tracks: Array, frame: Frame, regions: attention.Regions) -> Array:
        located, most, grid = tracks["located"], self.config.features, self._grid
        lasting = tracks["continuity"] == continuity.CEILING
        grid.adapt(how_many(lasting & located), self._blind_spots.share)
        taken = grid.cells(tracks["pixel"])[located]
        wanted, candidates = grid.density_map(taken, tracks["density"][located]), frame.corners()
        worth = candidates[:, 2] * ~self._blind_spots.cover(candidates)
        if regions.cells.size:
            cell = depth_map.cell_size(self._camera)
            wanted = np.maximum(wanted, grid.densest_on(regions.cells > 0, cell))
            worth += worth * _BEFORE_ALL_OTHERS * (regions.at(candidates) > 0)
        extra = min(max(int(_MOST_TRACKS * most) - len(taken), most // 10), most // 3)
        rows = corners.fill(grid.cells(candidates), worth, taken, wanted, extra)
        chosen = candidates.take(rows, 0)
        born = np.zeros(len(chosen), TRACK)
        born["pixel"][:, :2], born["pixel"][:, 2] = chosen[:, :2], np.nan
        born["twist"], born["located"] = regions.twists(chosen), True
        return born

    def _score(self, tracks: Array, old: Array, dt: float) -> None:
        """Continuity, 3D points, and the motion vectors of the tracks that were `old`."""
        # A distance in metres would be all depth noise at range, so take it relative to the depth.
        distance = measure(self._camera, tracks, old, dt) * (100 / self._camera.fx)
        tracks = tracks[: len(old)]
        difference = np.sqrt(2 * np.maximum(1 - tracks["correlation"], 0))
        score = continuity.matching_score(distance, difference)
        tracks["continuity"] = continuity.updated(tracks["continuity"], tracks["seen"], score)
        tracks["density"] *= tracks["seen"]
