"""The survey's part of the tracker's report: the map, the counts and the speeds."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from stereo_motion.aerial.image.homography import as_xy
from stereo_motion.aerial.survey.findings import Findings
from stereo_motion.arrays import Array
from stereo_motion.io.results.track_survey import KM_H, VEHICLES, vehicle_facts
from stereo_motion.report.page import Page, new_figure
from stereo_motion.report.track_mosaic import Mosaic

_MOST_LISTED, _MOST_SEGMENTS = 500, 50_000
_LABEL = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
_METRIC = {
    "length_m": "Length, m",
    "distance_m": "Driven, m",
    "mean_speed_km_h": "Mean speed, km/h",
    "top_speed_km_h": "Top speed, km/h",
}
_PIXELS = {
    "distance_px": "Driven, px",
    "mean_speed_px_s": "Mean speed, px/s",
    "top_speed_px_s": "Top speed, px/s",
}


def add_traffic(page: Page, findings: Findings, mosaic: Mosaic) -> None:
    """In metres and km/h where there are any, and otherwise in pixels."""
    metric = bool(findings.flight.measured.any())
    page.heading("Traffic")
    if not findings.passages:
        page.text("No vehicle was seen to drive.")
    page.figure(
        _map(findings, mosaic, metric),
        "Paths over the ground, each ending in a dot. Whatever stands on the ground leans away "
        "from the camera."
        + ("" if metric else " The camera's pitch is guessed, so the map may be distorted.")
        + (" A gate's arrow points from left to right." if findings.gates else ""),
    )
    if findings.gates:
        page.heading("Counts")
        rows = [(gate, way.replace("_", " "), count) for gate, way, count in findings.counts()]
        page.table(("Gate", "Direction", "Crossings"), rows)
    if findings.passages:
        _add_vehicles(page, findings, metric)


def _add_vehicles(page: Page, findings: Findings, metric: bool) -> None:
    facts, measures = (
        [vehicle_facts(each) for each in findings.passages],
        _METRIC if metric else _PIXELS,
    )
    page.heading("Vehicles and speeds")
    figure, panels = new_figure(1, 2, height=2.8)
    for axes, (key, label) in zip(panels, list(measures.items())[-2:], strict=True):
        speeds = [each[key] for each in facts if each[key] is not None] or [0]
        axes.hist(speeds, 20, range=(0, max(speeds) + 1), rwidth=0.9)
        title = f"Median {np.median(speeds):.0f}, 85th percentile {np.percentile(speeds, 85):.0f}"
        axes.set(xlabel=label, ylabel="vehicles", title=title)
        axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    page.figure(figure, "A mean speed includes the vehicle's stops.")
    if len(facts) > _MOST_LISTED:
        page.text(f"The first {_MOST_LISTED} are listed; {VEHICLES} has all.")
    gates = {"gate_in": "In", "gate_out": "Out"} if findings.gates else {}
    start = findings.flight.stamps[0]
    rows = [
        (
            each["id"],
            *(f"{abs(each[key] - start):.1f}" for key in ("start", "end")),
            *(each[key] or "" for key in gates),
            *(
                "" if each[key] is None else f"{each[key]:.{int(key == 'length_m')}f}"
                for key in measures
            ),
        )
        for each in facts[:_MOST_LISTED]
    ]
    page.table(("Vehicle", "From, s", "To, s", *gates.values(), *measures.values()), rows)


def _map(findings: Findings, mosaic: Mosaic, metric: bool) -> Figure:
    picture, extent = mosaic.draw(findings)
    figure, (axes,) = new_figure(height=float(np.clip(9 * len(picture) / picture.shape[1], 3, 10)))
    axes.imshow(picture, extent=extent)
    axes.set_axis_off()
    axes.set_autoscale_on(False)
    if passages := findings.passages:
        every = sum(len(each.points) for each in passages) // _MOST_SEGMENTS + 1
        lines = [as_xy(each.points[::every]) for each in passages]
        speeds = [
            (KM_H * each.speeds if metric else each.pixel_speeds)[::every] for each in passages
        ]
        segments = np.concatenate([np.stack([each[:-1], each[1:]], axis=1) for each in lines])
        paths = LineCollection(list(segments), cmap="plasma", linewidths=1.6, capstyle="round")
        colours = np.concatenate([each[1:] for each in speeds])
        paths.set_array(colours)
        paths.set_clim(0, np.percentile(np.r_[colours[np.isfinite(colours)], 1], 99))
        axes.add_collection(paths)
        x, y = np.array([each[-1] for each in lines]).T
        axes.scatter(x, y, 9, "white", edgecolors="black", lw=0.5, zorder=3)
        figure.colorbar(paths, ax=axes, shrink=0.6, label="km/h" if metric else "px/s")
    for name, line in findings.gates:
        _draw_gate(axes, name, line)
    _draw_scale(axes, extent[1] - extent[0], "m" if metric else "px")
    if findings.flight.oriented:
        arrow = {"arrowstyle": "-|>", "color": "black", "linewidth": 2}
        axes.annotate(
            "N",
            (0.96, 0.98),
            (0, -45),
            "axes fraction",
            "offset points",
            arrow,
            ha="center",
            bbox=_LABEL,
        )
    return figure


def _draw_gate(axes: Axes, name: str, line: Array) -> None:
    axes.plot(line.real, line.imag, color="cyan", linewidth=2)
    middle, right = line[:2].mean(), -0.35j * (line[1] - line[0])
    head, tail = ((each.real, each.imag) for each in (middle + right, middle))
    axes.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": "cyan"})
    # Between dollar signs, Matplotlib would read a name as a formula.
    label = "".join(each if each.isprintable() else " " for each in name[:30]).replace("$", r"\$")
    # Along the gate and behind its arrow: at a junction, its ends are another gate's too.
    behind = -11 * np.exp(1j * np.angle(right))
    axes.annotate(
        label,
        tail,
        (behind.real, behind.imag),
        textcoords="offset points",
        rotation=(np.angle(line[1] - line[0], deg=True) + 90) % 180 - 90,
        rotation_mode="anchor",
        ha="center",
        va="center",
        fontsize="small",
        bbox=_LABEL,
    )


def _draw_scale(axes: Axes, width: float, unit: str) -> None:
    power = 10 ** np.floor(np.log10(width / 4))
    length = max(each * power for each in (1, 2, 5) if each * power <= width / 4)
    axes.plot(
        [0.03, 0.03 + length / width], [0.03] * 2, "k|-", lw=3, ms=9, transform=axes.transAxes
    )
    axes.annotate(
        f"{length:g} {unit}", (0.03, 0.03), (2, 9), "axes fraction", "offset points", bbox=_LABEL
    )
