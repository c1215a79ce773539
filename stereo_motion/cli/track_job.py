"""The work of ``stereo-motion track``, from opening the input to the report."""

import argparse
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache, partial
from typing import Any

from stereo_motion.aerial import VehicleTracker, VehicleTrackerConfig
from stereo_motion.aerial.tracker import checked_box
from stereo_motion.arrays import Array
from stereo_motion.cli.contour import EllipseTracker
from stereo_motion.cli.frame_loop import FrameLoop
from stereo_motion.errors import InputError
from stereo_motion.filters import ContourConfig
from stereo_motion.io.recordings.recording import Recording
from stereo_motion.io.recordings.sources import open_mono
from stereo_motion.io.recordings.video import VideoWriter
from stereo_motion.io.results.output import ResultFolder, finishing
from stereo_motion.io.results.track_results import TRACK, TRACK_HEADER, read_truth, track_rows
from stereo_motion.io.settings.config import read_config
from stereo_motion.io.settings.tracker_node import TRACKER_NODE, TRACKER_NODE_SETTINGS, parse_box
from stereo_motion.report.track import write_report
from stereo_motion.report.track_accuracy import TrackAccuracy
from stereo_motion.report.track_history import TrackHistory
from stereo_motion.report.track_overlay import Overlay

REPORT, _VIDEO = "report.html", "video.mp4"


def track(args: argparse.Namespace) -> dict[str, Any]:
    """Run the tracker over the input, and return the summary.

    Everything that can be refused is tried before earlier results are touched.
    """
    kind = ContourConfig if args.model == "ellipse" else VehicleTrackerConfig
    config, targets, *_ = read_config(args.config, [TRACKER_NODE], kind, *TRACKER_NODE_SETTINGS)
    boxes = [parse_box(text) for text in args.box] or targets.boxes()
    if args.all:
        if args.model == "ellipse":
            raise InputError("--all finds vehicles, not outlines; leave out --model ellipse")
        config = replace(config, all_vehicles=True)
    if not boxes and not getattr(config, "all_vehicles", False):
        raise InputError(
            "no target is given; name one in the first frame with --box X,Y,W,H, or ask for "
            "every vehicle that drives with --all"
        )
    if args.truth and not boxes:
        raise InputError("--truth scores the first target, and there is none; give its --box")
    accuracy = TrackAccuracy(*read_truth(args.truth)) if args.truth else None
    inputs = [args.input, *filter(None, [args.truth])]
    out = ResultFolder(args.output, (TRACK, REPORT, _VIDEO), args.force, config, inputs)
    recording = open_mono(args.input, args.topic, args.rate, args.skip_bad_frames)
    tracker = _tracker(boxes, config, recording)
    history, overlay = TrackHistory(recording.length), Overlay(margin=bool(boxes))
    out.summary.update(model=args.model, boxes=[box.tolist() for box in boxes])

    def finish(stopped: str | None) -> None:
        out.summary.update(history.counts(), **({"error": accuracy.figures()} if accuracy else {}))
        if history.steps.items:
            summary = {**out.summary, "settings": out.settings}
            write_report(out.path / REPORT, summary, history, accuracy, stopped)

    with out, finishing(finish), FrameLoop(recording, out.summary) as loop, ExitStack() as files:
        rows = out.rows(TRACK, TRACK_HEADER)
        if args.video:
            video = files.enter_context(closing(VideoWriter(out.path / _VIDEO, recording.rate)))
        for number, (stamp, image) in enumerate(loop):
            with loop.timed():
                result = tracker.update(image, stamp)
            rows.write(track_rows(number, result))
            overlay.add(result)
            picture = cache(partial(overlay.draw, image))
            if args.video:
                video.write(picture())
            history.add(result, loop.milliseconds[-1], picture)
            if accuracy:
                accuracy.add(number, result.tracks[0])
        if accuracy and (warning := accuracy.warning(len(loop.milliseconds), recording.skipped)):
            recording.note(warning)
    return out.summary


def _tracker(
    boxes: list[Array], config: VehicleTrackerConfig | ContourConfig, recording: Recording
) -> VehicleTracker | EllipseTracker:
    try:
        for box in boxes:
            checked_box(box, recording.size)
    except InputError as error:
        raise InputError(f"{recording.path}: {error}") from None
    if isinstance(config, ContourConfig):
        return EllipseTracker(boxes, config)
    tracker = VehicleTracker(config)
    for box in boxes:
        tracker.add_target(box)
    return tracker
