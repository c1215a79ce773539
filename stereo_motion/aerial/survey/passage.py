"""One vehicle's way through a recording, on the map."""

from dataclasses import dataclass, field

import numpy as np

from stereo_motion.aerial.survey.flight import Flight
from stereo_motion.aerial.survey.gates import Crossing
from stereo_motion.arrays import Array

RAISED = 0.75
"""Metres from the road to the middle of a car, which is what the middle of its box shows."""


@dataclass
class Passage:
    """Arrays have a row for each step in which the vehicle is below the horizon."""

    id: int
    steps: Array
    stamps: Array
    points: Array
    """On the flight's map."""
    speeds: Array
    """In metres a second; NaN where there are no metres."""
    pixel_speeds: Array
    length: float
    """The vehicle's own, in the map's units."""
    crossings: list[Crossing] = field(default_factory=list)

    @classmethod
    def of(cls, key: int, states: Array, pixel: int, flight: Flight) -> "Passage | None":
        """From its states in working pixels of this size. None if it has no path on the ground."""
        points = flight.locate(states["step"], states["centre"].astype(complex) * pixel, RAISED)
        states, points = states[np.isfinite(points)], points[np.isfinite(points)]
        if len(states) < 2:
            return None
        steps = states["step"]
        centres, velocities = (
            states[key].astype(complex) * pixel for key in ("centre", "velocity")
        )
        speeds = flight.speeds(steps, centres, velocities, RAISED)
        speeds[~flight.measured[steps]] = np.nan

        half = states["heading"] * states["extent"].real * pixel / 2
        axis = flight.locate(steps, centres + half) - flight.locate(steps, centres - half)
        # Seen from one end, its height adds to its length. The steps with least of that are used.
        lean = (points - flight.places[steps]) / flight.heights[steps]
        smear = np.abs((lean * np.exp(-1j * np.angle(axis))).real)
        lengths = np.abs(axis) - RAISED * smear * flight.measured[steps]
        best = np.argsort(smear)[: len(steps) // 2]
        length = float(np.nan_to_num(np.median(lengths[best])))
        return cls(key, steps, flight.stamps[steps], points, speeds, np.abs(velocities), length)

    def travel(self, metric: bool) -> tuple[float, float, float]:
        """The distance, the mean speed with its stops, and the top speed. NaN if not known."""
        speeds = self.speeds if metric else self.pixel_speeds
        middles, times = (speeds[1:] + speeds[:-1]) / 2, np.diff(self.stamps)
        known = np.isfinite(middles)
        if not known.any():
            return np.nan, np.nan, np.nan
        distance = float(middles[known] @ times[known])
        return distance, distance / times[known].sum(), float(np.nanmax(speeds))
