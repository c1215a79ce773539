"""One vehicle of the traffic: the corners that move together, and the box around them."""

from typing import NamedTuple

import cv2
import numpy as np

from stereo_motion.aerial.image.homography import as_xy, carry, carry_vectors
from stereo_motion.aerial.traffic.trails import RECENT, Trails
from stereo_motion.arrays import Array

# Distances are in working pixels.
FEWEST = 3  # corners of a new vehicle: fewer may be crossings of edges at two heights
_PLACE_ERROR = 1.0  # of a corner
_SPEED_SHARE, _BULGING = 0.08, 0.1  # corners differ by a share of the speed; of their arm, a second
_SHARPEST_TURN = 0.8  # radians, or growth, for each length driven
_STUCK = 0.5  # of its speed: a slower corner has stuck to something else
_MARGIN = 1.5  # corners lie just inside the outline
_STRAYS = 0.05  # the share of its corners beyond each side: the tip of a shadow, a neighbour's
_GROWING, _SHRINKING = 0.1, 0.4  # seconds for a side to follow the corners out, and in
_MOST_CORNERS = 0.7  # of those that it has had of late
_RIM = 8  # nearer to the image's rim, a side may be cut off
_STANDING = 0.1  # lengths a second
_SURE, _SURE_PIXELS = 0.3, 10  # lengths and pixels driven, after which it is reported
_PROVED = 1.0  # lengths driven, after which it may stand or hide for long
_REFUTED = -0.2  # lengths driven: it has drifted as fixed things do
_LONGEST_HIDDEN, _LONGEST_WAIT = 2.5, 180.0  # seconds: behind something; at a light
_SAME_LOOK, _SOUGHT = (
    0.7,
    0.4,
)  # a standing vehicle's correlation with its picture; lengths searched
_WIDEST = 1.6  # across its way, over along it: poles and walkers are wider
_MEMORY = 2.5  # seconds, of its most corners and its top speed


class Motion(NamedTuple):
    """A velocity at a place, and how it changes across the body: by growth and by turning."""

    place: complex
    velocity: complex
    slope: complex
    turn_rate: float = 0.0
    """Of its path. A body that turns shows other sides, which no slope describes."""

    @classmethod
    def of(cls, corners: Trails, steps: int = RECENT) -> "Motion":
        """The motion of most of the corners."""
        points, velocities = corners.now, corners.velocities(steps)
        place, velocity = _median(points), _median(velocities)
        arms, rest = points - place, velocities - velocity
        near = np.abs(rest) <= 2 * np.median(np.abs(rest))
        slope = np.vdot(arms[near], rest[near]) / (np.vdot(arms[near], arms[near]).real + 1)
        most = _SHARPEST_TURN * abs(velocity) / (2 * np.abs(arms).max() + 1)
        slope = complex(slope * min(1.0, most / (abs(slope) + 1e-9)))
        return cls(place, velocity, slope, min(corners.turn_rate(), most))

    def residuals(self, corners: Trails) -> Array:
        """Each corner's velocity, less what this motion gives at its place."""
        return corners.velocities(RECENT) - self.velocity - self.slope * (corners.now - self.place)

    def misfits(self, corners: Trails) -> Array:
        """How far each corner's motion is from this one; beyond 1 it is on something else."""
        arms = np.abs(corners.now - self.place)
        allowed = _SPEED_SHARE * abs(self.velocity) + (_BULGING + self.turn_rate) * arms
        return np.abs(self.residuals(corners)) / (allowed + _PLACE_ERROR / corners.spans(RECENT))


class Vehicle:
    """Its box rides on its corners, and its sides follow the outermost."""

    def __init__(self, corners: Trails) -> None:
        self.number = 0
        self.motion = Motion.of(corners)
        self.velocity = self.motion.velocity
        self.sides = outline(corners.marks)
        """Left, top, right and bottom."""
        self.unseen = self.standing = 0.0
        """For how many seconds."""
        self.confirmed = False
        self.support = len(corners.now)
        self.kin: set[int] = set()
        """Older vehicles that have always been near and moved alike: it may be a part of one."""
        self.parting = 0
        """For how many steps it has seemed to be two."""
        self._age = self._fullest = self._fastest = 0.0
        # In pixels, less those that parallax would explain.
        self._driven = abs(self.velocity) * float(np.median(corners.spans(2)))
        self._halted = False  # it stands, and was recognised when it stopped
        self._picture = np.empty((0, 0), np.uint8)

    @property
    def centre(self) -> complex:
        """The middle of the box."""
        return complex(*(self.sides[:2] + self.sides[2:]) / 2)

    @property
    def size(self) -> Array:
        """Width and height."""
        return self.sides[2:] - self.sides[:2]

    @property
    def length(self) -> float:
        """The longer side."""
        return float(self.size.max())

    def holds(self, points: Array) -> Array:
        """Which points lie in the box."""
        return np.max(np.abs(as_xy(points - self.centre)) / self.size, axis=1) < 0.5

    def shape(self, points: Array) -> Array:
        """How far its corners reach along its way, and across it."""
        sides = outline(points * np.exp(-1j * np.angle(self.velocity)))
        return sides[2:] - sides[:2] + 2

    def left_behind(self, corners: Trails) -> Array:
        """Which corners have stuck to what it passes. Unless some drive on, it has braked."""
        pace = (corners.velocities(2) * self.velocity.conjugate()).real
        stuck = pace < _STUCK * abs(self.velocity) ** 2
        return stuck & ((~stuck).sum() >= FEWEST and not self.standing)

    def advance(self, ground: Array, dt: float, corners: Trails) -> None:
        """Move with the ground, and with its corners; without any, as it was going."""
        centre = self.centre
        change = complex(carry_vectors(ground, centre, 1.0))
        self.velocity = complex(carry_vectors(ground, centre, self.velocity))
        centre, growth = complex(carry(ground, centre)), abs(change)
        if len(corners.now):
            self.motion, step = Motion.of(corners), Motion.of(corners, 1)
            velocity = step.velocity + step.slope * (centre + step.velocity * dt - step.place)
            growth *= 1 + step.slope.real * dt
            self.velocity += (velocity - self.velocity) / 2
            centre += velocity * dt
        else:
            centre += self.velocity * dt
            self.motion = Motion(centre, self.velocity, 0j)
        half = self.size * growth / 2
        self.sides = np.r_[as_xy(centre) - half, as_xy(centre) + half]
        self._age += dt
        stands = abs(self.velocity) < _STANDING * self.length
        self.standing = self.standing + dt if stands else 0.0

    def measure(self, points: Array, driving: Array, grey: Array, dt: float, covered: bool) -> None:
        """Take in its corners, and which of them are `driving` beyond what parallax explains.

        While it is `covered` by a larger vehicle's box, it may be a wheel and is not confirmed.
        """
        self.support, speed = len(points), abs(self.velocity)
        fading = np.exp(-dt / _MEMORY)
        self._fullest = max(self.support, self._fullest * fading)
        self._fastest = max(speed, self._fastest * fading)
        followed = self.support >= FEWEST - 1
        # Corners stick to the tree that a vehicle passes behind, and then it seems to stop.
        doubtful = self.standing and not (followed and self._halted)
        if not (self._looks_the_same(grey) if doubtful else followed):
            self.unseen += dt
            return
        self.unseen, self._halted = 0.0, bool(self.standing)
        if not followed:
            self.velocity = 0j
            return
        whole = self.support > _MOST_CORNERS * self._fullest
        if whole and (self.standing or speed > self._fastest / 2):
            self._picture = self._view(grey, np.maximum(self.size, 1))
        if not self.standing:
            self._fit(points, whole, grey.shape[::-1], dt)
            self._driven += (2 * driving.mean() - 1) * speed * dt
            self._judge(points, covered)

    def lives(self, size: tuple[int, ...]) -> bool:
        """Whether it is worth keeping in an image of this width and height."""
        in_view = (self.sides[2:] > 0).all() and (self.sides[:2] < size).all()
        driven = self._driven / self.length
        wait = _LONGEST_WAIT if driven > _PROVED else _LONGEST_HIDDEN
        hidden = self.unseen > min(self._age / 2, _LONGEST_HIDDEN)
        return bool(in_view) and not hidden and self.standing < wait and driven > _REFUTED

    def may_return_as(self, new: "Vehicle") -> bool:
        """Whether a new one is where this would be, and going its way."""
        leeway = self.length * (1 + self.unseen) / 2  # and a second, for the velocity
        turned = abs(new.velocity - self.velocity) - abs(self.velocity) / 2
        return max(np.hypot(*self._shift_onto(new)), turned) < leeway

    def return_as(self, new: "Vehicle") -> None:
        """Go on from where a new one is."""
        self.sides = self.sides + np.tile(self._shift_onto(new), 2)
        self.motion, self.velocity = new.motion, new.velocity

    def divide(self, kept: Trails, parted: Trails) -> "Vehicle":
        """Go on with some of its corners. The others are a vehicle that has driven as far."""
        part = Vehicle(parted)
        part._driven, part._age = self._driven, self._age
        self.sides, self.motion = outline(kept.marks), Motion.of(kept)
        self.parting, self._fullest = 0, len(kept.now)
        return part

    def absorb(self, part: "Vehicle") -> None:
        """Take over what a part of it has proved, and its number if only that is known."""
        if part.confirmed and not self.confirmed:
            self.number, self.confirmed = part.number, True
        self._driven = max(self._driven, part._driven)

    def _shift_onto(self, other: "Vehicle") -> Array:
        """The least shift of the box that puts the smaller of the two inside the larger."""
        apart, play = as_xy(other.centre - self.centre), np.abs(self.size - other.size) / 2
        return apart - apart.clip(-play, play)

    def _fit(self, points: Array, whole: bool, size: tuple[int, ...], dt: float) -> None:
        """Draw the box towards its corners. Unless it is `whole`, a part is hidden, not gone."""
        error = outline(points) - self.sides
        outwards = error * [-1, -1, 1, 1] > 0
        cut_off = np.r_[self.sides[:2], size - self.sides[2:]] < _RIM
        gains = np.where(outwards, dt / _GROWING, dt / _SHRINKING * (whole & ~cut_off))
        self.sides = self.sides + np.minimum(gains, 1) * error

    def _judge(self, points: Array, covered: bool) -> None:
        """Confirm it once it has driven far enough; take that back if it outgrows its proof."""
        needed = max(_SURE * self.length, _SURE_PIXELS)
        if self.confirmed:
            self.confirmed = self._driven > needed / 2
        elif self._age and self._driven > needed and self.support > FEWEST and not covered:
            along, across = self.shape(points)
            self.confirmed = across < _WIDEST * along

    def _looks_the_same(self, grey: Array) -> bool:
        """Whether its last picture is in or near the box."""
        if not self._picture.size:
            return False
        view = self._view(grey, np.array(self._picture.shape[::-1]) + _SOUGHT * self.length)
        return bool(cv2.matchTemplate(view, self._picture, cv2.TM_CCOEFF_NORMED).max() > _SAME_LOOK)

    def _view(self, grey: Array, size: Array) -> Array:
        middle = np.clip(as_xy(self.centre) - 0.5, 0, np.array(grey.shape[::-1]) - 1)
        return cv2.getRectSubPix(grey, size.astype(int).tolist(), middle.tolist())


def outline(points: Array) -> Array:
    """Left, top, right and bottom of what the corners are on."""
    ordered, strays = np.sort(as_xy(points), axis=0), int(_STRAYS * len(points))
    return np.r_[ordered[strays] - _MARGIN, ordered[-1 - strays] + _MARGIN]


def _median(values: Array) -> complex:
    """Of the real and the imaginary parts."""
    ordered, count = np.sort(as_xy(values), axis=0), len(values)
    return complex(*(ordered[count // 2] + ordered[(count - 1) // 2]) / 2)
