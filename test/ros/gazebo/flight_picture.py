"""The manual's picture of the flight in worlds/aerial.sdf."""

from matplotlib.figure import Figure
from support.ring_road import ground


def draw_flight(path, car, uav, predicted, astray, spells, views):
    """Paths are x + iy; `astray` has times and metres, and `views` the debug images by time."""
    figure = Figure(figsize=(12, 7), layout="constrained")
    panels = figure.subplot_mosaic("MMAB;MMCD;EEEE", height_ratios=(3, 3, 2))
    above, errors = panels["M"], panels["E"]
    above.imshow(ground()[..., ::-1], extent=(-100, 100, -100, 100), alpha=0.4)
    above.plot(car.real, car.imag, color="tab:red", label="car")
    above.plot(uav.real, uav.imag, color="tab:blue", label="UAV")
    above.plot(predicted.real, predicted.imag, ".", color="black", ms=3, label="car, predicted")
    above.set(xlim=(-62, 62), ylim=(-62, 62), xlabel="east, m", ylabel="north, m")
    above.legend(loc="center")
    for name, (time, view) in zip("ABCD", views.items(), strict=True):
        panels[name].imshow(view[150:, :-150, ::-1])  # less the empty margins
        panels[name].set_title(f"{time:g} s", fontsize=10)
        panels[name].set_axis_off()
    errors.plot(*astray)
    errors.axhline(5, color="grey", linestyle=":")
    for start, end in spells:
        errors.axvspan(start, end, color="0.85")
    errors.set(ylim=(0, 8), xlabel="s; the car is unseen in the grey", ylabel="m from its place")
    figure.savefig(path, dpi=110)
