"""The files that ``stereo-motion run`` writes as it goes."""

import argparse
from collections.abc import Callable
from contextlib import ExitStack, closing

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.io.recordings.recording import Recording
from stereo_motion.io.recordings.video import VideoWriter
from stereo_motion.io.results import motion_files
from stereo_motion.io.results.calibration import CALIBRATION
from stereo_motion.io.results.frames import FRAMES, FrameRows
from stereo_motion.io.results.output import ResultFolder
from stereo_motion.io.results.tracks import TrackWriter
from stereo_motion.io.settings.stereo_nodes import FrameSettings
from stereo_motion.stereo.result import MotionResult

REPORT = "report.html"
_KITTI, _TRACKS, _VIDEO, _BAG = "trajectory.kitti", "tracks.csv", "video.mp4", "bag"
# All of them are replaced by --force, so that no result of an earlier run passes for a new one.
FILES = (
    motion_files.TRAJECTORY,
    motion_files.OBJECTS,
    REPORT,
    _KITTI,
    _TRACKS,
    _VIDEO,
    _BAG,
    FRAMES,
    *CALIBRATION,
)


class ResultWriters:
    """The trajectory, the frames and the objects, and whatever else the flags ask for."""

    def __init__(
        self, args: argparse.Namespace, recording: Recording, names: FrameSettings
    ) -> None:
        self._args, self._rate = args, recording.rate if args.video else 0
        self._bag = None
        if args.bag or args.sqlite:
            from stereo_motion.io.results.bag import ResultBag
            from stereo_motion.io.results.bag_writer import refuse_for_sqlite

            if args.sqlite:
                refuse_for_sqlite(args.output)
            self._bag = ResultBag(recording, names)
        self._frame = 0

    def open(self, out: ResultFolder, files: ExitStack) -> None:
        """Create the files; `files` closes them."""
        args, keep = self._args, files.enter_context
        self._trajectory = out.rows(motion_files.TRAJECTORY)
        self._objects = out.rows(motion_files.OBJECTS, motion_files.OBJECTS_HEADER)
        self._frames = FrameRows(out.rows(FRAMES))
        self._kitti = out.rows(_KITTI) if args.kitti else None
        self._tracks = keep(TrackWriter(out.path / _TRACKS)) if args.tracks else None
        if self._bag:
            keep(self._bag.open(out.path / _BAG, args.sqlite))
        self._video = (
            keep(closing(VideoWriter(out.path / _VIDEO, self._rate))) if args.video else None
        )

    def write(self, result: MotionResult, picture: Callable[[], Array]) -> None:
        """Add one frame. `picture` draws it."""
        stamp, points = result.stamp, result.points
        self._trajectory.write(motion_files.tum_row(stamp, result.pose))
        self._frames.write(result)
        self._objects.write(motion_files.reported_rows(result))
        if self._kitti:
            self._kitti.write(motion_files.kitti_row(result.pose))
        if self._tracks:
            self._tracks.write(self._frame, points["id"], np.c_[points["u"], points["v"]])
        if self._video:
            self._video.write(picture())
        if self._bag:
            self._bag.write(result, picture())
        self._frame += 1
