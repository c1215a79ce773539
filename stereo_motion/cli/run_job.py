"""The work of ``stereo-motion run``, from opening the input to the report."""

import argparse
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from stereo_motion import kernels
from stereo_motion.arrays import Array
from stereo_motion.cli.frame_loop import FrameLoop
from stereo_motion.cli.resuming import ResumingMotion
from stereo_motion.cli.run_map import MapJob, owned_files
from stereo_motion.cli.run_writers import FILES, REPORT, ResultWriters
from stereo_motion.errors import InputError
from stereo_motion.geometry import DepthCamera
from stereo_motion.geometry.rectify import Rectifier
from stereo_motion.io.calibration.load import listed_paths
from stereo_motion.io.formats.mask import read_mask
from stereo_motion.io.recordings.detections import BagFeed, TableFeed
from stereo_motion.io.recordings.feed import Feed
from stereo_motion.io.recordings.recording import Recording
from stereo_motion.io.recordings.sources import open_stereo
from stereo_motion.io.results.calibration import write_calibration
from stereo_motion.io.results.output import ResultFolder, finishing
from stereo_motion.io.results.saved_map import places_file
from stereo_motion.io.settings.config import read_config
from stereo_motion.io.settings.stereo_nodes import (
    STEREO_NODE_SETTINGS,
    STEREO_NODES,
    CameraSettings,
)
from stereo_motion.report.accuracy import Accuracy
from stereo_motion.report.losses import mostly_lost
from stereo_motion.report.motion import write_report
from stereo_motion.report.motion_history import MotionHistory
from stereo_motion.report.overlay import draw_motion
from stereo_motion.report.pair_check import PairCheck
from stereo_motion.stereo import StereoConfig, StereoMotion
from stereo_motion.stereo.result import MotionResult


def estimate(args: argparse.Namespace) -> dict[str, Any]:
    """Run the estimator over the input, and return the summary.

    Everything that can be refused is tried before earlier results are touched.
    """
    config, cameras, frames, stream, *_, map_config = read_config(
        args.config, STEREO_NODES, StereoConfig, *STEREO_NODE_SETTINGS
    )
    accuracy = Accuracy(args.truth) if args.truth else None
    mask_file = args.mask or (Path(cameras.mask).expanduser() if cameras.mask else None)
    inputs = [*_inputs(args, cameras), mask_file, *(accuracy.files if accuracy else ())]
    mapping = MapJob(args, map_config) if args.map or args.localize else None
    names, mapper = (*FILES, *owned_files(args)), mapping.mapper if mapping else None
    out = ResultFolder(args.output, names, args.force, config, [*filter(None, inputs)])
    recording = _open(args, cameras)
    if args.save_calibration and isinstance(recording.camera, DepthCamera):
        raise InputError("no calibration is learnt of a depth camera; drop --save-calibration")
    mount = recording.imu_from_left if recording.imu else None
    mask = read_mask(mask_file, recording.size) if mask_file else None
    make = partial(StereoMotion, recording.camera, config, mount, mask)
    motion = ResumingMotion(make, stream.max_gap, recording.note)
    imu, pairs = Feed(recording.imu() if recording.imu else ()), PairCheck()
    detections = TableFeed(recording, args.detections) if args.detections else BagFeed(recording)
    _check_pair(recording, pairs, next(iter(recording)), motion.estimator.rectifier)
    writers = ResultWriters(args, recording, frames)
    history = MotionHistory(recording.length)
    out.summary["camera"] = _camera_summary(recording, motion.estimator.rectifier)

    def finish(stopped: str | None) -> None:
        if mapping and history.states:
            out.summary["map"] = mapping.finish(out.path, recording.note)
        out.summary.update(_counts(history), **_findings(recording, history))
        out.summary.update({"error": accuracy.figures()} if accuracy else {})
        if history.states and args.save_calibration:
            write_calibration(out.path, motion.estimator.learnt_camera(), recording.size)
        if history.states:
            summary = {**out.summary, "settings": out.settings}
            write_report(out.path / REPORT, summary, history, accuracy, stopped, mapper)

    with out, finishing(finish), FrameLoop(recording, out.summary) as loop, ExitStack() as files:
        writers.open(out, files)
        for stamp, left, right in loop:
            samples, found = imu.for_frame(stamp), detections.for_frame(stamp)
            with loop.timed():
                result = motion.update(left, right, stamp, samples, found)
            if mapping:
                mapping.update(result, motion.estimator.snapshot)
            rectifier = motion.estimator.rectifier
            _check_pair(recording, pairs, (stamp, left, right), rectifier)
            _warn(recording, pairs.unexplained(result.warnings))
            picture = cache(partial(_picture, left, result, rectifier))
            writers.write(result, picture)
            history.add(result, loop.milliseconds[-1], picture)
            if accuracy:
                accuracy.add(result)
        detections.finish()
        _warn(recording, mostly_lost(history.states["lost"], history.states.total()))
        if accuracy and (warning := accuracy.warning(recording.skipped)):
            recording.note(warning)
    return out.summary


def _inputs(args: argparse.Namespace, cameras: CameraSettings) -> list[Path | None]:
    calibration = args.calibration or listed_paths(cameras.calibration_files)
    saved = args.localize and places_file(args.localize)
    return [args.input, args.right, *calibration, args.detections, saved]


def _open(args: argparse.Namespace, settings: CameraSettings) -> Recording:
    names = ("images", "baseline", "depth_scale")
    flags = {name: value for name in names if (value := getattr(args, name))}
    return open_stereo(
        args.input,
        right=args.right,
        side_by_side=args.side_by_side,
        left_topic=args.left_topic,
        right_topic=args.right_topic,
        rate=args.rate,
        skip_bad=args.skip_bad_frames,
        calibration=args.calibration,
        focal=args.focal,
        principal_point=args.principal_point,
        settings=replace(settings, **flags),
        use_imu=not args.no_imu,
        imu_topic=args.imu_topic,
        depth_topic=args.depth_topic,
        use_detections=not (args.no_detections or args.detections),
        detections_topic=args.detections_topic,
    )


def _warn(recording: Recording, warnings: Mapping[str, str]) -> None:
    for code, sentence in warnings.items():
        recording.warn(code, sentence)


def _check_pair(
    recording: Recording, pairs: PairCheck, frame: tuple[Any, ...], rectifier: Rectifier
) -> None:
    stamp, left, right = frame
    pairs.look(stamp, left, right, rectifier)
    _warn(recording, pairs.warnings)


def _picture(left: Array, result: MotionResult, rectifier: Rectifier) -> Array:
    return draw_motion(rectifier.one(left, 0), result, rectifier)


def _camera_summary(recording: Recording, rectifier: Rectifier) -> dict[str, Any]:
    summary = {
        "input_size": "{}x{}".format(*recording.size),
        "input_rectified": rectifier.size is None,
        **{name: round(float(value), 6) for name, value in vars(rectifier.camera).items()},
        "depth_from": "stereo",
    }
    if isinstance(camera := recording.camera, DepthCamera):
        del summary["baseline"], summary["cx_offset"]  # of the pair that it only stands for
        units = camera.units(next(iter(recording))[2].values)
        summary.update(depth_from="depth", depth_scale=units, depth_registered=camera.is_registered)
    return summary


def _findings(recording: Recording, history: MotionHistory) -> dict[str, Any]:
    return {
        "kernels": bool(kernels.KERNELS),
        "warnings": list(recording.warnings),
        "up": None if history.up is None else history.up.tolist(),
        "learnt": {name: float(f"{value:.6g}") for name, value in history.learnt.items()},
    }


def _counts(history: MotionHistory) -> dict[str, Any]:
    return {
        "lost_frames": history.states["lost"],
        "coasting_frames": history.states["coasting"],
        "objects": history.object_count,
        "distance_m": round(history.distance, 4),
    }
