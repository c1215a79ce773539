"""report.html of ``stereo-motion run``."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from stereo_motion.mapping import Mapper
from stereo_motion.report import map as map_report
from stereo_motion.report import motion_plots as plots
from stereo_motion.report.accuracy import Accuracy, describe
from stereo_motion.report.motion_history import MotionHistory
from stereo_motion.report.page import Page

_MOST_PLOTTED = 4000


def headline(summary: Mapping[str, Any]) -> dict[str, str]:
    """A run in a few figures, from its summary."""
    return {
        "Frames": f"{summary['frames']}",
        "Lost": f"{summary['lost_frames']}",
        "Skipped": f"{summary['skipped_frames']}",
        "Distance": f"{summary['distance_m']:.2f} m",
        "Moving objects": f"{summary['objects']}",
        "Time a frame": f"{summary['ms_per_frame']:.0f} ms",
        **(map_report.describe(summary["map"]) if "map" in summary else {}),
    }


def write_report(
    path: Path,
    summary: Mapping[str, Any],
    history: MotionHistory,
    accuracy: Accuracy | None,
    stopped: str | None,
    mapper: Mapper | None = None,
) -> None:
    """Write the page for a run of at least one frame. `stopped` says why it ended early."""
    page = Page("Stereo motion")
    page.text(f"{summary['input']}, {history.duration:.1f} s")
    for warning in _warnings(summary, stopped):
        page.warning(warning)
    page.facts(headline(summary))
    true_positions = _add_error(page, history, accuracy) if accuracy else None

    if mapper:
        map_report.add_map(page, mapper)
    page.heading("Paths")
    axes = (
        "In the axes of the first frame: 'above' is true only if the camera was level then."
        if history.up is None
        else "Level, by the IMU."
    )
    page.figure(
        plots.path_figure(history, true_positions),
        f"{axes} Coloured lines are objects, numbered where they were last seen.",
    )
    page.heading("Speeds")
    page.figure(plots.speed_figure(history), "Over the ground. Coloured lines are objects.")
    _add_objects(page, history)
    page.heading("Frames")
    page.text("Green points are the static world, grey ones undecided, other colours objects.")
    page.gallery(history.pictures.items)
    page.heading("Tracking health")
    page.figure(
        plots.health_figure(history),
        "Red spans are lost (nothing to track) and yellow ones coasting (only moving bodies in "
        "view). In both, the pose is predicted and not measured.",
    )
    if history.biases.items:
        page.heading("The IMU's biases")
        page.figure(plots.bias_figure(history), "In the IMU's axes. They should settle.")
    page.heading("What was learnt")
    page.table(("Name", "Value"), [(name, f"{x:.4g}") for name, x in history.learnt.items()])
    page.heading("Timing")
    page.figure(plots.timing_figure(history), "Without file decoding.")
    page.heading("Camera and settings")
    page.table(("Name", "Value"), [*summary["camera"].items(), *summary["settings"].items()])
    page.save(path)


def _warnings(summary: Mapping[str, Any], stopped: str | None) -> list[str]:
    warnings = [f"This run is incomplete: {stopped}"] if stopped else []
    if predicted := summary["lost_frames"] + summary["coasting_frames"]:
        warnings.append(
            f"The pose is only predicted in {predicted} of {summary['frames']} frames; "
            "frames.csv says which."
        )
    return warnings + summary["notes"]


def _add_error(page: Page, history: MotionHistory, accuracy: Accuracy) -> Any:
    """Add the section on the truth, and return its positions if it has any."""
    page.heading("Error against the truth")
    page.facts(describe(accuracy.figures()))
    stamps, ours, truth = accuracy.paths()
    if len(stamps) < 2:
        return None
    shown = slice(None, None, len(stamps) // _MOST_PLOTTED + 1)
    misses = np.linalg.norm(ours[shown, :3, 3] - truth[shown, :3, 3], axis=1)
    page.figure(
        plots.error_figure(stamps[shown] - history.first_stamp, misses),
        "With the first poses made to coincide, and no other alignment.",
    )
    return truth[shown, :3, 3]


def _add_objects(page: Page, history: MotionHistory) -> None:
    rows = []
    for key in sorted(plots.longest_seen(history)):
        body = history.objects[key]
        speed = np.median([step[-1] for step in body.steps.items])
        seen = f"{body.first:.1f} to {body.last:.1f} s"
        rows.append((key, seen, body.frames, f"{speed:.2f} m/s", body.label))
    if rows:
        count = 5 if any(row[-1] for row in rows) else 4
        headings = "Object", "Seen", "Frames", "Median speed", "Class"
        page.table(headings[:count], [row[:count] for row in rows])
    if len(rows) < history.object_count:
        page.text(
            f"These {len(rows)} were seen longest; objects.csv has all {history.object_count}."
        )
