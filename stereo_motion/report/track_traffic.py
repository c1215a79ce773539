"""The part of the tracker's report that shows all the vehicles that drove."""

import numpy as np
from matplotlib.figure import Figure

from stereo_motion.report.page import Page, new_figure
from stereo_motion.report.track_history import TrackHistory

_MOST_NUMBERED = 60  # paths: more numbers cannot be read
_MOST_LISTED = 500


def add_traffic(page: Page, history: TrackHistory) -> None:
    """Every vehicle's path and speed, as a figure and a table."""
    page.heading("Traffic")
    if not history.passages:
        page.text(f"No {'other ' if history.states else ''}vehicle was seen to drive.")
        return
    page.figure(
        _figure(history),
        "Over the ground, with the camera's turns and shifts taken out; an oblique or climbing "
        "camera distorts both. Each path ends in a dot, and the longest are numbered.",
    )
    if len(history.passages) > _MOST_LISTED:
        page.text(f"The first {_MOST_LISTED} are listed; track.csv has all.")
    page.table(
        ("Vehicle", "From, s", "To, s", "Driven, px", "Mean speed, px/s", "Top speed, px/s"),
        [
            (
                key,
                f"{each.start:.1f}",
                f"{each.end:.1f}",
                f"{each.distance:.0f}",
                f"{each.mean_speed:.0f}",
                f"{each.top_speed:.0f}",
            )
            for key, each in list(history.passages.items())[:_MOST_LISTED]
        ],
    )


def _figure(history: TrackHistory) -> Figure:
    figure, (paths, speeds) = new_figure(2, height=9.0)
    steps, passages = history.steps.items, history.passages
    times = np.repeat([step.time for step in steps], [len(step.traffic) for step in steps])
    ids, x, y, speed = np.vstack([step.traffic for step in steps]).T
    numbered = sorted(passages, key=lambda key: -passages[key].distance)[:_MOST_NUMBERED]
    for key in np.unique(ids).astype(int).tolist():
        rows, colour = ids == key, f"C{key % 10}"
        for axes, line in ((paths, (x[rows], y[rows])), (speeds, (times[rows], speed[rows]))):
            axes.plot(*line, "o-", color=colour, linewidth=1, markersize=3, markevery=[-1])
            if key in numbered:
                end = (line[0][-1], line[1][-1])
                axes.annotate(str(key), end, (3, 2), textcoords="offset points", color=colour)
    paths.set(xlabel="x, px", ylabel="y, px")
    paths.set_aspect("equal", "datalim")
    paths.invert_yaxis()
    speeds.set(xlabel="time, s", ylabel="speed, px/s", ylim=(0, None))
    return figure
