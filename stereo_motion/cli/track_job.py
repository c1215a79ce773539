"""The work of ``stereo-motion track``, from opening the input to the report."""

import argparse
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from stereo_motion.aerial import VehicleTracker, VehicleTrackerConfig
from stereo_motion.aerial.survey.findings import Findings
from stereo_motion.aerial.survey.gates import Gate
from stereo_motion.aerial.survey.survey import Survey
from stereo_motion.aerial.survey.telemetry import Telemetry
from stereo_motion.aerial.tracker import checked_box
from stereo_motion.arrays import Array
from stereo_motion.cli.contour import EllipseTracker
from stereo_motion.cli.frame_loop import FrameLoop
from stereo_motion.cli.progress import tell
from stereo_motion.cli.track_writers import VIDEO, Replay, Tracked
from stereo_motion.errors import InputError
from stereo_motion.filters import ContourConfig
from stereo_motion.io.formats.gates import read_gates
from stereo_motion.io.recordings.part import narrow
from stereo_motion.io.recordings.recording import Recording
from stereo_motion.io.recordings.sources import open_mono
from stereo_motion.io.recordings.telemetry import Stated, read_telemetry
from stereo_motion.io.results.output import ResultFolder, finishing
from stereo_motion.io.results.track_results import TRACK, read_truth
from stereo_motion.io.results.track_survey import COUNTS, GEOJSON, VEHICLES, write_survey
from stereo_motion.io.settings.config import read_config
from stereo_motion.io.settings.tracker_node import TRACKER_NODE, TRACKER_NODE_SETTINGS, parse_box
from stereo_motion.report.track import write_report
from stereo_motion.report.track_accuracy import TrackAccuracy
from stereo_motion.report.track_mosaic import Mosaic

REPORT = "report.html"
_RESULTS = (TRACK, REPORT, VIDEO, VEHICLES, COUNTS, GEOJSON)


def track(args: argparse.Namespace) -> dict[str, Any]:
    """Run the tracker over the input, and return the summary.

    Everything that can be refused is tried before earlier results are touched.
    """
    kind = ContourConfig if args.model == "ellipse" else VehicleTrackerConfig
    config, targets, ground, _ = read_config(
        args.config, [TRACKER_NODE], kind, *TRACKER_NODE_SETTINGS
    )
    boxes = [parse_box(text) for text in args.box] or targets.boxes()
    stated = Stated(args.pitch, args.fov, args.heading, args.height)
    traffic = args.all or getattr(config, "all_vehicles", False)
    _check(args, stated, bool(boxes), traffic)
    config = replace(config, all_vehicles=True) if traffic else config
    gates = read_gates(args.gates) if args.gates else []
    truth = read_truth(args.truth) if args.truth else None
    inputs = [args.input, *filter(None, [args.truth, args.gates])]
    out = ResultFolder(args.output, _RESULTS, args.force, config, inputs)
    recording = open_mono(args.input, args.topic, args.rate, args.skip_bad_frames)
    first = narrow(recording, args.start, args.end) if args.start or args.end < np.inf else 0
    telemetry, fix = Telemetry(), None
    if args.model != "ellipse":
        telemetry, fix = read_telemetry(recording, stated, ground.ground_height, args.rate)
    tracker = _tracker(boxes, config, recording)
    accuracy = TrackAccuracy(*(each[first:] for each in truth)) if truth else None
    survey = (
        Survey(recording.size, telemetry, traffic) if traffic or gates or telemetry.metric else None
    )
    mosaic = Mosaic()
    out.summary.update(model=args.model, boxes=[box.tolist() for box in boxes], telemetry=fix)

    def finish(stopped: str | None) -> None:
        findings = survey.finish(gates) if survey and replay.count else None
        if findings:
            write_survey(out, findings)
            for note in _shortfalls(findings, telemetry, gates):
                recording.notes.append(note)
                tell(f"note: {note}")
        history = replay.write(findings, args.video, margin=bool(boxes))
        out.summary.update(history.counts(), **({"error": accuracy.figures()} if accuracy else {}))
        if replay.count:
            summary = {**out.summary, "settings": out.settings}
            mapped = (findings, mosaic) if findings else None
            write_report(out.path / REPORT, summary, history, accuracy, stopped, mapped)

    with (
        out,
        closing(Replay(out, recording)) as replay,
        finishing(finish),
        FrameLoop(recording, out.summary) as loop,
    ):
        for index, (stamp, image) in enumerate(loop):
            with loop.timed():
                result = tracker.update(image, stamp)
                anchor = survey.add(image, result) if survey else None
            if anchor and not anchor[1].time:
                mosaic.add(anchor[0], image)
            replay.add(Tracked(first + index, loop.milliseconds[-1], result, anchor), image)
            if accuracy:
                accuracy.add(index, result.tracks[0])
        if accuracy and (
            warning := accuracy.warning(replay.count, recording.skipped, args.end < np.inf)
        ):
            recording.note(warning)
    return out.summary


def _check(args: argparse.Namespace, stated: Stated, boxes: bool, traffic: bool) -> None:
    if args.model == "ellipse" and args.all:
        raise InputError("--all finds vehicles, not outlines; leave out --model ellipse")
    if args.model == "ellipse" and (args.gates or stated != Stated()):
        raise InputError("metres and gates are for vehicles; leave out --model ellipse")
    if not boxes and not traffic:
        raise InputError(
            "no target is given; name one in the first frame with --box X,Y,W,H, or ask for "
            "every vehicle that drives with --all"
        )
    if args.truth and not boxes:
        raise InputError("--truth scores the first target, and there is none; give its --box")
    if args.end <= args.start:
        raise InputError(f"--end {args.end:g} must come after --start {args.start:g}")


def _shortfalls(findings: Findings, telemetry: Telemetry, gates: list[Gate]) -> list[str]:
    """What the survey could not do, and why."""
    flight, notes = findings.flight, []
    if telemetry.metric and not flight.measured.all():
        notes.append(
            f"the telemetry has no height or pitch for {1 - flight.measured.mean():.0%} of the "
            "frames, which get only pixels; is it cut off?"
        )
    if telemetry.metric and telemetry.origin and not flight.oriented:
        notes.append("there is no heading, so no latitude or longitude; give --heading")
    elif flight.origin and (unplaced := flight.measured & ~flight.placed).any():
        notes.append(f"there is no GPS fix for {unplaced.mean():.0%} of the frames; is it cut off?")
    elif flight.origin and not telemetry.headings:
        notes.append("the heading is taken from the course over the ground; --heading overrules it")
    if left := [each.name for each in gates if each.name not in dict(findings.gates)]:
        notes.append(
            f"{len(left)} gate(s), such as {left[0][:60]!r}, are not counted: one in degrees needs "
            "latitudes and longitudes, and one in pixels must lie below the horizon"
        )
    if unseen := [name for name, line in findings.gates if not findings.in_view(line)]:
        notes.append(
            f"{len(unseen)} gate(s), such as {unseen[0][:60]!r}, are never in view, so their "
            "counts of 0 say nothing; GeoJSON has the longitude first"
        )
    return notes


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
    tracker = VehicleTracker(replace(config, all_vehicles=False))  # those are the survey's
    for box in boxes:
        tracker.add_target(box)
    return tracker
