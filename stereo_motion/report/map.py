"""The map's part of a run's report."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from stereo_motion.geometry import se3
from stereo_motion.mapping import Mapper
from stereo_motion.mapping.grid import FREE, OCCUPIED
from stereo_motion.report.page import Page, new_figure

_BEFORE, _AFTER, _LOOP = "#e0663a", "#1f6fd0", "#c2189b"
_MOST_PLOTTED = 4000


def describe(figures: Mapping[str, Any]) -> dict[str, str]:
    """The summary's `map` in a few figures."""
    return {
        "Keyframes": f"{figures['keyframes']}",
        "Loops": f"{figures['loops']}",
        "Localised": f"{figures['localised_frames']} frames",
    }


def add_map(page: Page, mapper: Mapper) -> None:
    """The section of a run that made a map, or was localised in one."""
    if mapper.map.keyframes:
        page.heading("Map")
        page.figure(
            map_figure(mapper),
            "White is free, black occupied and grey unknown. The odometry alone starts from the "
            "first pose in the map.",
        )


def map_figure(mapper: Mapper) -> Figure:
    """The grid, the path before and after the map's corrections, and the loops."""
    figure, (axes,) = new_figure(height=7)
    grid = mapper.map.grid(mapper.config.grid_resolution)
    (x, y), (height, width) = grid.origin, np.multiply(grid.cells.shape, grid.resolution)
    shades = np.select([grid.cells == FREE, grid.cells == OCCUPIED], [1.0, 0.0], 0.85)
    axes.imshow(
        shades, "gray", vmin=0, vmax=1, origin="lower", extent=(x, x + width, y, y + height)
    )
    if rows := list(mapper.trajectory()):
        shown = rows[:: len(rows) // _MOST_PLOTTED + 1]
        after, odometry = (np.array([row[column] for row in shown]) for column in (1, 2))
        before = after[0] @ se3.invert(odometry[0]) @ odometry
        axes.plot(*before[:, :2, 3].T, "--", color=_BEFORE, label="odometry alone")
        axes.plot(*after[:, :2, 3].T, ".", color=_AFTER, markersize=2.5, label="in the map")
        axes.plot(*after[0, :2, 3], "o", color=_AFTER, label="start")
    loops = mapper.map.loops
    if len(loops):
        apart = np.concatenate([loops, np.full_like(loops[:, :1], np.nan)], 1).reshape(-1, 3)
        axes.plot(*apart.T[:2], "o-", color=_LOOP, fillstyle="none", label="loops")
    if rows or len(loops):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    axes.set(xlabel="x (m)", ylabel="y (m)", facecolor="0.85")
    return figure
