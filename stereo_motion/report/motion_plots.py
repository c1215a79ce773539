"""The plots of a stereo run."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stereo_motion.arrays import Array
from stereo_motion.io.colours import body_colour
from stereo_motion.io.messages.level import levelling
from stereo_motion.io.messages.odom_frame import BODY_FROM_OPTICAL
from stereo_motion.report.motion_history import Moment, MotionHistory
from stereo_motion.report.page import new_figure

_CAMERA, _TRUTH, _STATIC, _MOVING, _OTHER = "#1c2530", "#2a9d4b", "#69c27d", "#e0663a", "#c3c9d1"
_SPELL_COLOURS = {"lost": "#e03a3a", "coasting": "#f0b429"}
_MOST_LABELS = 15


def longest_seen(history: MotionHistory) -> list[int]:
    """The ids of the objects that are worth a label."""
    return sorted(history.objects, key=lambda key: -history.objects[key].frames)[:_MOST_LABELS]


def plan_axes(up: Array | None) -> Array:
    """Rows: to the right, down and ahead at the first frame; level if `up` is known."""
    body = BODY_FROM_OPTICAL[:3, :3]
    return np.eye(3) if up is None else body.T @ levelling(body @ up) @ body


def path_figure(history: MotionHistory, true_positions: Array | None) -> Figure:
    """The camera's and the objects' paths from above, and their heights."""
    figure, (above, height) = new_figure(1, 2, 5.2)
    level, (time,) = plan_axes(history.up), _columns(history, "time")
    x, y, z = level @ _columns(history, "x", "y", "z")
    above.plot(x, z, color=_CAMERA, label="camera")
    above.plot(x[0], z[0], "o", color=_CAMERA, label="start")
    if true_positions is not None:
        above.plot(*level[::2] @ true_positions.T, "--", color=_TRUTH, label="truth")
    _plot_objects(above, history, lambda steps: level[::2] @ steps[1:4])
    above.set(xlabel="to the right (m)", ylabel="ahead (m)", title="From above")
    above.set_aspect("equal", adjustable="datalim")
    above.legend()
    height.plot(time, -y, color=_CAMERA)
    height.set(xlabel="time (s)", ylabel="up (m)", title="The camera's height")
    return figure


def speed_figure(history: MotionHistory) -> Figure:
    """Speeds over the ground, and the camera's rate of turn."""
    figure, (speeds, turns) = new_figure(1, 2)
    time, speed, turn_rate = _columns(history, "time", "speed", "turn_rate")[:, 1:]
    speeds.plot(time, speed, color=_CAMERA, label="camera")
    _plot_objects(speeds, history, lambda steps: steps[::4])
    speeds.set(xlabel="time (s)", ylabel="speed (m/s)", ylim=(0, None))
    speeds.legend()
    turns.plot(time, np.degrees(turn_rate), color=_CAMERA)
    turns.set(xlabel="time (s)", ylabel="camera's rate of turn (deg/s)", ylim=(0, None))
    return figure


def health_figure(history: MotionHistory) -> Figure:
    """Points by kind, and the stated uncertainty, with the lost and coasting spells shaded."""
    figure, (points, sigma) = new_figure(1, 2)
    time, *counts = _columns(history, "time", "static_points", "moving_points", "other_points")
    labels, colours = ("static", "on objects", "undecided"), (_STATIC, _MOVING, _OTHER)
    points.stackplot(time, *counts, labels=labels, colors=colours)
    points.set(xlabel="time (s)", ylabel="points")
    points.legend(loc="lower right", ncol=3)
    sigma.plot(time, _columns(history, "position_sigma")[0], color=_CAMERA)
    sigma.set(xlabel="time (s)", ylabel="position uncertainty, 1 sigma (m)", ylim=(0, None))
    for state, start, end in history.spells:
        for axes in (points, sigma):
            axes.axvspan(start, end, color=_SPELL_COLOURS[state], alpha=0.35)
    return figure


def bias_figure(history: MotionHistory) -> Figure:
    """The IMU's biases as they were learnt."""
    figure, (gyro, accelerometer) = new_figure(1, 2)
    rows = np.array(history.biases.items)
    for axes, values, label in (
        (gyro, np.degrees(rows[:, 1:4]), "gyro's bias (deg/s)"),
        (accelerometer, rows[:, 4:], "accelerometer's bias (m/s²)"),
    ):
        axes.legend(axes.plot(rows[:, 0], values), "xyz", ncol=3)
        axes.set(xlabel="time (s)", ylabel=label)
    return figure


def timing_figure(history: MotionHistory) -> Figure:
    """The estimator's time for each frame, against the time between frames."""
    figure, (axes,) = new_figure(height=2.4)
    axes.plot(*_columns(history, "time", "milliseconds"), color=_CAMERA, label="estimator")
    if history.duration:
        period = 1000 * history.duration / (history.states.total() - 1)
        axes.axhline(period, linestyle="--", color=_MOVING, label="between frames")
    axes.set(xlabel="time (s)", ylabel="wall time (ms)", ylim=(0, None))
    axes.legend(ncol=2)
    return figure


def error_figure(time: Array, misses: Array) -> Figure:
    """The distance from the true position."""
    figure, (axes,) = new_figure(height=2.4)
    axes.plot(time, misses, color=_CAMERA)
    axes.set(xlabel="time (s)", ylabel="position error (m)", ylim=(0, None))
    return figure


def _columns(history: MotionHistory, *names: str) -> Array:
    return np.array(history.moments.items).T[[Moment._fields.index(name) for name in names]]


def _plot_objects(axes: Axes, history: MotionHistory, shown: Callable[[Array], Array]) -> None:
    labelled = longest_seen(history)
    for key, body in history.objects.items():
        x, y = shown(np.array(body.steps.items).T)
        colour = np.array(body_colour(key)[::-1]) / 255 * 0.85
        axes.plot(x, y, color=colour, marker="o", markersize=4, markevery=[-1])
        if key in labelled:
            end = (x[-1], y[-1])
            axes.annotate(str(key), end, (4, 2), textcoords="offset points", color=colour)
