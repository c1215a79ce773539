"""The picture of ``stereo-motion smooth --plot``."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from stereo_motion.arrays import Array
from stereo_motion.filters import TrackEstimates
from stereo_motion.filters.trajectories.model import LIKELY_FALSE
from stereo_motion.io.results.tracks import TrackRows
from stereo_motion.report.page import new_figure

_MOST_TRACKS = 100
_GIVEN, _ESTIMATED, _FALSE = "#9aa5b1", "#1668c1", "#d1342f"
_SHOWN_WITHIN = 50  # px from the estimate: a false match farther off is not drawn


def plot_tracks(path: Path, rows: TrackRows, estimates: TrackEstimates, title: str) -> None:
    """The longest tracks in the image, and the very longest frame by frame with its scales."""
    figure, (paths, across, scales, down) = new_figure(2, 2, height=8.0)
    figure.suptitle(title.replace("$", r"\$"))
    counts = np.bincount(rows.ids, ~np.isnan(rows.positions).any(axis=1))
    shown = [_rows_of(rows, track) for track in np.argsort(-counts, kind="stable")[:_MOST_TRACKS]]
    for track in shown:
        _compare(paths, rows.positions[track], estimates.positions[track], estimates.outlier[track])
    paths.set(xlabel="x, px", ylabel="y, px", title=f"{len(shown)} of {len(counts)} tracks")
    paths.set_aspect("equal", "datalim")
    paths.invert_yaxis()

    longest = shown[0]
    frames = rows.frames[longest]
    name = rows.names[rows.ids[longest[0]]][:30].replace("$", r"\$")
    for axis, axes in enumerate((across, down)):
        given = np.c_[frames, rows.positions[longest, axis]]
        estimated = np.c_[frames, estimates.positions[longest, axis]]
        _compare(axes, given, estimated, estimates.outlier[longest])
        axes.set(xlabel="frame", ylabel=f"{'xy'[axis]}, px", title=f"Track {name}")
    across.legend(["given", "estimated", "false match"])
    scales.plot(frames, estimates.system_scale[longest], label="system, tau (px / frame²)")
    scales.plot(frames, estimates.observation_scale[longest], label="observation, sigma (px)")
    scales.set(xlabel="frame", yscale="log", title=f"Noise scales of track {name}")
    scales.legend()
    figure.savefig(path)


def _rows_of(rows: TrackRows, track: int) -> Array:
    found = np.flatnonzero(rows.ids == track)
    return found[np.argsort(rows.frames[found])]


def _compare(axes: Axes, given: Array, estimated: Array, outlier: Array) -> None:
    """Far false matches would shrink all else to a dot, so they do not set the view."""
    false = outlier > LIKELY_FALSE
    axes.plot(*given[~false].T, ".", color=_GIVEN, markersize=3)
    axes.plot(*estimated.T, color=_ESTIMATED, linewidth=1.2)
    near = false & (np.linalg.norm(given - estimated, axis=1) < _SHOWN_WITHIN)
    axes.plot(*given[near].T, "x", color=_FALSE, markersize=4)
