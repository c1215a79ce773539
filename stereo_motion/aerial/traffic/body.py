"""A group of trails as one body: its box and its velocity in each step."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import percentile_filter, uniform_filter1d

from stereo_motion.aerial.image.homography import as_complex, as_xy
from stereo_motion.aerial.traffic.scale import Scale
from stereo_motion.aerial.traffic.trails import SPAN, Trails, held
from stereo_motion.arrays import Array

STATE = np.dtype(
    [
        ("step", "i4"),
        ("centre", "c8"),
        ("velocity", "c8"),  # over the ground, a second
        ("heading", "c8"),  # a unit vector, which it keeps while it stands
        ("extent", "c8"),  # along the heading, and across it
        ("scale", "f4"),  # pixels a metre
        ("corners", "i2"),  # none, where its place is predicted
    ]
)
"""A vehicle in one step, in working pixels."""
DRIVING = 0.5
"""Metres a second, from which a vehicle no longer stands."""
SMALL_CAR = np.array([3.4, 1.8])  # metres along its way and across it, as it appears
_HIDDEN = 0.35  # of its usual number of corners
_STEADY, _FULL = 21, 70  # a side is this percentile of the corners' reach in so many steps


@dataclass
class Body:
    """What some trails ride on."""

    columns: Array
    states: Array
    reach: Array
    """How far its corners spread along its way and across it (T, 2), in metres."""
    travel: float
    """How far it got from where it was first seen, in metres."""

    @classmethod
    def of(cls, trails: Trails, columns: Array, scale: Scale) -> "Body":
        """From the trails in these columns, which overlap in time."""
        steps = np.arange(trails.first[columns].min(), trails.last[columns].max() + 1)
        places, moves = (each[steps[:, None], columns] for each in (trails.places, trails.moves))
        corners, spins = np.isfinite(places).sum(1), trails.spins[steps]
        middles = held(_median(places), corners > 0)
        scales = scale.at(steps, middles)
        moves = _median(moves[1:]) / (spins * scales)[1:]
        velocities = moves / np.diff(trails.stamps[steps])
        velocities = _smooth(np.r_[velocities[0], velocities], 2 * SPAN + 1)
        ways = np.nansum(
            np.where(np.isfinite(places), trails.headings[steps[:, None], columns], 0), axis=1
        )
        drives = np.abs(velocities) > 2 * DRIVING
        headings = np.exp(1j * np.angle(held(velocities, drives) if drives.any() else ways)) * spins

        # The middle of the corners jumps as they come and go. Their common motion does not.
        core = np.r_[0, _median(np.diff(places, axis=0)).cumsum()]
        core += _smooth(middles - core, _STEADY)
        arms = as_xy((places - core[:, None]) / (headings * scales)[:, None])
        arms[corners == 0] = 0
        low = percentile_filter(np.fmin.reduce(arms, axis=1), 100 - _FULL, (_STEADY, 1))
        high = percentile_filter(np.fmax.reduce(arms, axis=1), _FULL, (_STEADY, 1))
        # Some of it may show no corners: what is beyond the image's rim, or else its far end, as by
        # night there may be only the nearer lamps.
        ends = core + np.array([low[:, 0], high[:, 0]]) * headings * scales
        room = np.minimum(as_xy(ends), as_xy(2 * scale.tilt.middle - ends)).min(-1) / scales
        cut = room.min(0) < SMALL_CAR[1] / 2
        extents = np.maximum(high - low, SMALL_CAR)
        if not cut.all():
            extents[cut, 0] = np.maximum(extents[cut, 0], np.median(extents[~cut, 0]))
        far = (-1j * scale.tilt.down[steps, 1] / headings).real
        away = np.where(cut, np.sign(room[0] - room[1]), far) * (extents - high + low)[:, 0]
        offsets = _smooth((as_complex(low + high) + away) / 2, 2 * SPAN + 1)

        states = np.empty(len(steps), STATE)
        states["step"], states["scale"], states["heading"] = steps, scales, headings
        states["centre"] = core + offsets * headings * scales
        states["velocity"] = velocities * spins * scales
        states["extent"] = as_complex(extents) * scales
        # A vehicle that has lost most of its corners is mostly hidden, and the rest may be stuck.
        usual = np.median(corners / scales) * scales
        states["corners"] = corners * (corners >= _HIDDEN * usual)
        return cls(columns, states, high - low, float(np.abs(moves.cumsum()).max()))


def box_sizes(states: Array) -> Array:
    """Width and height (..., 2) of the upright box around each state."""
    way, extent = np.abs(as_xy(states["heading"])), as_xy(states["extent"])
    return way * extent[..., :1] + way[..., ::-1] * extent[..., 1:]


def within(path: Array, others: Array, margin: float = 0.0, alike: float = np.inf) -> bool:
    """Whether a path's middle lies inside one of the other states in most of its steps.

    Those are grown by a `margin` of its own extent, and must be `alike` within so many m/s.
    """
    rows = others["step"] - path["step"][0]
    common = (rows >= 0) & (rows < len(path))
    others, rows = others[common], rows[common]
    arms = as_xy((path["centre"][rows] - others["centre"]) / others["heading"])
    inside = (np.abs(arms) < as_xy(others["extent"] + margin * path["extent"][rows]) / 2).all(1)
    inside &= np.abs(path["velocity"][rows] - others["velocity"]) <= alike * np.maximum(
        others["scale"], 1e-9
    )
    return len(np.unique(rows[inside])) > len(path) / 2


def _smooth(values: Array, steps: int) -> Array:
    return as_complex(uniform_filter1d(as_xy(values), steps, axis=0))


def _median(points: Array) -> Array:
    """Along each row, of the real and the imaginary parts. NaN is left out, and none gives 0."""
    known = np.isfinite(points)
    rows, counts = np.arange(len(points)), known.sum(1)
    ordered = as_complex(np.sort(np.where(known[..., None], as_xy(points), np.nan), axis=1))
    return np.nan_to_num(ordered[rows, counts // 2] + ordered[rows, (counts - 1) // 2]) / 2
