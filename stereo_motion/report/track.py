"""report.html of ``stereo-motion track``."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from stereo_motion.aerial.survey.findings import Findings
from stereo_motion.arrays import Array
from stereo_motion.report.page import Page, new_figure
from stereo_motion.report.track_accuracy import TrackAccuracy, describe
from stereo_motion.report.track_history import Step, TrackHistory
from stereo_motion.report.track_mosaic import Mosaic
from stereo_motion.report.track_overlay import STATE_COLOURS
from stereo_motion.report.track_traffic import add_traffic

_MOST_PLOTTED = 4000
_PATHS_LEGEND = "Pale blue lines are the recent paths."
_TARGETS_LEGEND = (
    " The dark margin lies outside the image. Yellow dots are particles, violet lines the road's "
    "edges, and the arrow is one second's travel."
)


def headline(summary: Mapping[str, Any]) -> dict[str, str]:
    """A run in a few figures, from its summary. The states are shares of all targets' frames."""
    targets = summary["targets"].values()
    shares = {
        _name(state): sum(counts.get(state, 0) for counts in targets)
        / sum(sum(counts.values()) for counts in targets)
        for state in STATE_COLOURS
        if targets
    }
    traffic = summary.get("vehicles") or not targets
    return {
        "Frames": f"{summary['frames']}",
        "Skipped": f"{summary['skipped_frames']}",
        **({"Targets": f"{len(targets)}"} if targets else {}),
        **{name: f"{share:.0%}" for name, share in shares.items()},
        **(
            {"Other vehicles" if targets else "Vehicles": f"{len(summary['vehicles'])}"}
            if traffic
            else {}
        ),
        "CPU time a frame": f"{summary['cpu_ms_per_frame']:.0f} ms",
    }


def write_report(
    path: Path,
    summary: Mapping[str, Any],
    history: TrackHistory,
    accuracy: TrackAccuracy | None,
    stopped: str | None,
    survey: tuple[Findings, Mosaic] | None,
) -> None:
    """Write the page for a run of at least one frame. `stopped` says why it ended early."""
    page = Page("Vehicle tracking" if summary["model"] == "vehicle" else "Outline tracking")
    page.text(f"{summary['input']}, {history.duration:.1f} s")
    _add_warnings(page, summary, stopped)
    page.facts(headline(summary))
    if accuracy:
        page.heading("Error against the truth")
        page.facts(describe(accuracy.figures()))
        page.figure(_error_figure(accuracy), "Of the first target, seen or not.")

    run = Step._make(map(np.array, zip(*history.steps.items, strict=True)))
    if history.states:
        _add_paths(page, run, history)
    if survey:
        add_traffic(page, *survey)
    page.heading("Frames")
    page.text(_PATHS_LEGEND + (_TARGETS_LEGEND if history.states else ""))
    page.gallery(history.pictures)
    if history.states:
        page.heading("Speeds and tracking health")
        page.figure(
            _health_figure(run, list(history.states)),
            "Dots have the colours of the states above. Unless a target is visible, its place is "
            "predicted and not measured.",
        )
    page.heading("Timing")
    page.figure(_timing_figure(run), "Without file decoding.")
    page.heading("Settings")
    page.table(("Name", "Value"), summary["settings"].items())
    page.save(path)


def _add_warnings(page: Page, summary: Mapping[str, Any], stopped: str | None) -> None:
    if stopped:
        page.warning(f"This run is incomplete: {stopped}")
    if summary["lost_frames"]:
        page.warning(
            f"A target is lost in {summary['lost_frames']} frames; its box there is a guess."
        )
    for note in summary["notes"]:
        page.warning(note)


def _add_paths(page: Page, run: Any, history: TrackHistory) -> None:
    page.heading("Paths")
    page.figure(
        _path_figure(run, list(history.states)),
        "Over the ground, with the camera's turns and shifts taken out; an oblique or climbing "
        "camera distorts them. Each is numbered where it ends.",
    )
    page.table(
        ("Target", *(f"{_name(state)}, frames" for state in STATE_COLOURS)),
        [
            (key, *(counts[state] for state in STATE_COLOURS))
            for key, counts in history.states.items()
        ],
    )


def _name(state: str) -> str:
    return state.replace("_", " ").capitalize()


def _colour(state: str) -> Array:
    return np.array(STATE_COLOURS[state][::-1]) / 255 * 0.85


def _path_figure(run: Any, ids: list[int]) -> Figure:
    figure, (axes,) = new_figure(height=4.5)
    for column, key in enumerate(ids):
        axes.plot(*run.places[:, column].T, color="0.8", linewidth=1, zorder=1)
        axes.annotate(str(key), run.places[-1, column], (5, 5), textcoords="offset points")
    for state in STATE_COLOURS:
        x, y = run.places[run.states == state].T
        axes.scatter(x, y, 10, color=_colour(state), label=_name(state))
    axes.set(xlabel="x, px", ylabel="y, px")
    axes.set_aspect("equal", "datalim")
    axes.invert_yaxis()
    axes.legend(frameon=False)
    return figure


def _health_figure(run: Any, ids: list[int]) -> Figure:
    figure, rows = new_figure(3, height=5.5)
    series = {"speed, px/s": run.speeds, "uncertainty, px": run.sigmas, "match": run.confidences}
    times = np.repeat(run.time[:, None], len(ids), axis=1)
    for axes, (label, values) in zip(rows, series.items(), strict=True):
        axes.plot(run.time, values, color="0.8", linewidth=1, zorder=1)
        for state in STATE_COLOURS:
            axes.scatter(
                times[run.states == state], values[run.states == state], 6, color=_colour(state)
            )
        axes.set(ylabel=label, ylim=(0, None))
    for key, speed in zip(ids, run.speeds[-1], strict=True):
        rows[0].annotate(str(key), (run.time[-1], speed), (5, 0), textcoords="offset points")
    rows[-1].set(xlabel="time, s")
    return figure


def _timing_figure(run: Any) -> Figure:
    figure, (axes,) = new_figure(height=2.0)
    axes.plot(run.time, run.milliseconds, linewidth=1)
    axes.set(xlabel="time, s", ylabel="ms a frame", ylim=(0, None))
    return figure


def _error_figure(accuracy: TrackAccuracy) -> Figure:
    figure, rows = new_figure(2, height=3.6)
    for axes, values, label in zip(rows, accuracy.errors(), ("overlap", "miss, px"), strict=True):
        frames = np.arange(0, len(values), len(values) // _MOST_PLOTTED + 1)
        axes.plot(frames, values[frames], linewidth=1)
        axes.set(ylabel=label, ylim=(0, None))
    rows[-1].set(xlabel="frame")
    return figure
