"""The camera's pose in each step, from the ground's motion in the image and the telemetry.

The image gives each step's change finely, but drifts. Telemetry does not drift, but is coarse and
late. Tilt, height, heading and place are each fitted to both, in that order, as each one's changes
depend on those before it.
"""

import numpy as np
from scipy.linalg import solveh_banded

from stereo_motion.aerial.ground.metres import rays_of
from stereo_motion.aerial.image.homography import as_complex, as_xy
from stereo_motion.aerial.image.tilt import Tilt, level_axes
from stereo_motion.aerial.survey.telemetry import Series, Telemetry, attitudes
from stereo_motion.aerial.traffic.parallax import HORIZON
from stereo_motion.arrays import Array

_TRUST = 3.0  # seconds: over less than this, the image is believed rather than the telemetry
_LEAST_COURSE = 10.0  # metres about its mean place that a flight must span to show where north is


class Flight:
    """Arrays have a row for each step.

    Without metric telemetry the pitch is guessed, and the map's unit is a pixel in the middle of
    the first image. Without a heading, the map's y points where the first image looks.
    """

    def __init__(
        self, telemetry: Telemetry, size: tuple[int, int], stamps: Array, grounds: Array
    ) -> None:
        """`grounds` are the maps (T, 3, 3) into each step, in the frame's pixels; NaN if lost."""
        self._lens, self.stamps = telemetry.lens if telemetry.metric else None, stamps
        lost = np.isnan(grounds[:, 0, 0])
        grounds = np.where(lost[:, None, None], np.eye(3), grounds)
        self._stiffness = np.where(lost[1:], 1e-6, (_TRUST / np.diff(stamps)) ** 2)
        if (lens := self._lens) and telemetry.downs and telemetry.heights:
            downs, tilted = telemetry.downs.at(stamps)
            heights, high = telemetry.heights.at(stamps)
            tilt = Tilt(complex(lens.cx + 0.5, lens.cy + 0.5), lens.fx, _earlier(downs))
            nods = (tilt.motions(grounds)[0] @ tilt.down[..., None])[..., 0] - tilt.down
            downs = self._fused(nods, downs, tilted)
            downs /= np.linalg.norm(downs, axis=1, keepdims=True)
        else:
            tilt = Tilt.guess(size, grounds)
            downs, tilted, high = tilt.down, *np.zeros((2, len(stamps)), bool)
            heights = np.full((len(stamps), 1), tilt.focal * downs[0, 2])
        self.measured = tilted & high
        """Where the map is in metres."""
        self.tilt = Tilt(tilt.middle, tilt.focal, downs)

        turns, shifts, _ = Tilt(tilt.middle, tilt.focal, _earlier(downs)).motions(grounds)
        to_level = np.swapaxes(turns @ level_axes(_earlier(downs)), -1, -2)
        right, back, sink = -(to_level @ shifts[..., None])[..., 0].T
        climbs = np.log(np.maximum(1 - sink, 0.5))[:, None]
        self.heights = np.exp(self._fused(climbs, np.log(heights), high)[:, 0])
        yaws = np.angle(as_complex((to_level @ level_axes(downs))[:, :2, 0]))
        headings, self.oriented = self._follow(yaws[:, None], telemetry.headings)
        moves = (
            (right - 1j * back) * _earlier(self.heights) * np.exp(-1j * _earlier(headings)[:, 0])
        )
        places = telemetry.places if telemetry.metric else None
        if places and not self.oriented and (turn := _course(moves, *places.at(stamps))):
            headings, moves, self.oriented = headings - np.angle(turn), moves * turn, True
        places = places if self.oriented else None
        self.places = as_complex(self._follow(as_xy(moves), places)[0])
        self.origin = telemetry.origin if places else None
        self.placed = self.measured & (places.at(stamps)[1] if places and self.origin else False)
        """Where it is also on the Earth."""
        self._rotations = attitudes(downs, headings[:, 0])
        self._velocities = moves / np.diff(stamps, prepend=-np.inf)

    def to_map(self, step: int) -> Array:
        """The 3x3 map from a step's pixels onto the ground, leaving out the lens's distortion."""
        place, height = self.places[step], self.heights[step]
        drop = np.array([[height, 0, -place.real], [0, height, -place.imag], [0, 0, -1]])
        return drop @ self._rotations[step] @ np.linalg.inv(self.tilt.matrix)

    def locate(self, steps: Array, pixels: Array, raised: float = 0.0) -> Array:
        """The map's points under what is seen at pixels, so many metres up; NaN in the sky."""
        rays = rays_of(self._lens, as_xy(pixels)) if self._lens else self.tilt.rays(pixels)
        x, y, z = np.einsum("nij,nj->in", self._rotations[steps], rays)
        drop = self.heights[steps] - raised * self.measured[steps]
        return self.places[steps] + (x + 1j * y) * drop / np.where(z < -HORIZON, -z, np.nan)

    def speeds(self, steps: Array, pixels: Array, velocities: Array, raised: float) -> Array:
        """On the map, of things so high that move over the ground's image at these velocities."""
        dt = 1e-3
        ahead, here = (self.locate(steps, each) for each in (pixels + dt * velocities, pixels))
        # A part of a raised thing's drift is the parallax of the camera's own motion.
        share = raised / self.heights[steps] * self.measured[steps]
        return np.abs((1 - share) * (ahead - here) / dt + share * self._velocities[steps])

    def _follow(self, changes: Array, series: Series | None) -> tuple[Array, bool]:
        values, known = (
            series.at(self.stamps) if series else (0 * changes, np.zeros(len(changes), bool))
        )
        return self._fused(changes, values, known), bool(known.any())

    def _fused(self, changes: Array, values: Array, known: Array) -> Array:
        """The least-squares path (T, M) with these changes into each step, through the values."""
        weights = known.astype(float)
        weights[0] += not known.any()
        stiffness = np.r_[0, self._stiffness, 0]
        bands = np.array([-stiffness[:-1], weights + stiffness[:-1] + stiffness[1:]])
        summed = changes.cumsum(0)
        pull = weights[:, None] * (values - summed)
        return summed + (solveh_banded(bands, pull) if len(pull) > 1 else pull)


def _earlier(values: Array) -> Array:
    return np.concatenate([values[:1], values[:-1]])


def _course(moves: Array, places: Array, known: Array) -> complex | None:
    """The turn that lays the path that the images show onto the satellites', if it is long."""
    if not known.any():
        return None
    seen, fixed = (
        each - each.mean() for each in (moves.cumsum()[known], as_complex(places)[known])
    )
    if min(np.abs(each).max() for each in (seen, fixed)) < _LEAST_COURSE:
        return None
    return complex(np.exp(1j * np.angle(np.vdot(seen, fixed))))
