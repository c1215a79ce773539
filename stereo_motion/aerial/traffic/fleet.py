"""The vehicles in a run of steps. Read this first: the live tracker and the survey both use it."""

from collections.abc import Mapping

import numpy as np

from stereo_motion.aerial.image.tilt import Tilt
from stereo_motion.aerial.traffic.body import SMALL_CAR, Body, within
from stereo_motion.aerial.traffic.grouping import Pairs
from stereo_motion.aerial.traffic.parallax import driving
from stereo_motion.aerial.traffic.scale import Scale
from stereo_motion.aerial.traffic.steps import Step, ground_maps
from stereo_motion.aerial.traffic.trails import Trails
from stereo_motion.arrays import Array

_FEWEST = 2.5  # corners, in the mean: fewer may be crossings of edges at two heights
_FAINT = 0.23  # of the sharp corners: softer ones lie in the pools of headlights
_FRAGMENT, _ALIKE = 0.65, 1.5  # of a small car's length or width; m/s between parts of one
_SHORTEST = 1.3  # metres, either way: people and bicycles show less
_LEAST_TRAVEL, _PROOF = 2.0, 20.0  # metres driven; and those times its corners


class Fleet:
    """Groups the trails of each run of steps. Runs overlap, and a vehicle keeps its number."""

    def __init__(self) -> None:
        self._ids = self._owners = np.empty(0, int)  # the vehicles' trails, and whose each is
        self._headings = np.empty(0, complex)  # theirs, in the last run's last image
        self._stamp = -np.inf  # of that image
        self._height: float | None = None  # in metres, then
        self._numbered = 0

    def update(
        self,
        steps: list[Step],
        contrasts: Mapping[int, Array],
        known: Scale | None = None,
    ) -> dict[int, Body]:
        """The vehicles by number. `contrasts` has `grouping.contrast` of some steps, by index.

        Unless the scale is `known`, it is learnt from the vehicles.
        """
        grounds = ground_maps(steps)
        size = next(iter(contrasts.values())).shape[::-1]
        tilt = known.tilt if known else Tilt.guess(size, grounds)
        shifts = tilt.motions(grounds)[1]
        present = np.isin(self._ids, np.concatenate([each.ids for each in steps]))
        ids = np.union1d(driving(steps, tilt, shifts), self._ids[present])
        trails = Trails(steps, ids, tilt)
        owners, old = np.zeros(len(ids), int), np.searchsorted(ids, self._ids[present])
        owners[old] = self._owners[present]
        then = min(int(np.searchsorted(trails.stamps, self._stamp)), len(steps) - 1)
        trails.recall(old, self._headings[present] / trails.spins[then])

        pairs = Pairs(trails, contrasts)
        climb = np.cumprod(1 + (shifts * tilt.down).sum(1))
        scale = known or self._learnt(
            trails, pairs, list(contrasts), Scale(tilt, climb / climb[then])
        )
        if scale is None:
            return {}
        bodies = _bodies(trails, pairs.groups(scale, owners), scale, owners)

        vehicles = self._number(_whole(bodies, trails, scale), owners, trails.seen.sum(0))
        owners = np.zeros(len(ids), int)
        for number, body in vehicles.items():
            owners[body.columns] = number
        self._ids, self._owners = ids[owners > 0], owners[owners > 0]
        self._headings = trails.headings[-1, owners > 0] * trails.spins[-1]
        self._stamp, self._height = steps[-1].stamp, scale.heights[-1]
        return vehicles

    def _learnt(self, trails: Trails, pairs: Pairs, steps: list[int], unit: Scale) -> Scale | None:
        """The scale at which groups are as wide as cars. `unit` has the last run's height as 1.

        They are made without a scale first, as the one so far would only confirm itself.
        """
        scale = None
        for _ in range(2):
            labels = pairs.groups(scale, 0 * trails.ids)
            samples = trails.widths(labels, steps, 2 * _FEWEST)
            if not len(samples[0]):  # plain cars have only their four corners
                samples = trails.widths(labels, steps, _FEWEST + 1)
            scale = unit.fitted(*samples) if len(samples[0]) else scale
        if scale is None and self._height:
            return Scale(unit.tilt, unit.heights * self._height)
        return scale

    def _number(self, bodies: list[Body], owners: Array, lives: Array) -> dict[int, Body]:
        """A number goes to the body with most of its trails, counted by their lengths."""
        claims = [
            (lives[body.columns] @ (owners[body.columns] == number), index, int(number))
            for index, body in enumerate(bodies)
            for number in np.unique(owners[body.columns])
            if number
        ]
        numbers: dict[int, int] = {}
        for _, index, number in sorted(claims, reverse=True):
            if index not in numbers and number not in numbers.values():
                numbers[index] = number
        for index in range(len(bodies)):
            if index not in numbers:
                numbers[index] = self._numbered = self._numbered + 1
        return {numbers[index]: body for index, body in enumerate(bodies)}


def _bodies(trails: Trails, labels: Array, scale: Scale, owners: Array) -> list[Body]:
    """The groups that are like vehicles, and that drive or are known to have."""
    bodies, lives = [], trails.last - trails.first
    usual = np.percentile(np.r_[trails.sharpness, 0], 90)
    for label in np.flatnonzero(np.bincount(labels, minlength=1) > _FEWEST):
        columns = np.flatnonzero(labels == label)
        sharpest = np.percentile(trails.sharpness[columns], 90)
        columns = columns[trails.sharpness[columns] > _FAINT * sharpest]
        span = trails.last[columns].max(initial=0) - trails.first[columns].min(
            initial=len(trails.stamps)
        )
        if span > 0 and sharpest > _FAINT * usual and lives[columns].sum() >= _FEWEST * span:
            body = Body.of(trails, columns, scale)
            # Where edges cross, as on a post before a kerb, corners form a line across their way.
            share = min(np.median(body.reach[:, 0]) / SMALL_CAR[0], 1)
            proof = body.travel * body.states["corners"].mean() * share
            drives = (body.travel > _LEAST_TRAVEL and proof > _PROOF) or owners[columns].any()
            if drives and np.median(body.reach.max(1)) > _SHORTEST:
                bodies.append(body)
    return bodies


def _whole(bodies: list[Body], trails: Trails, scale: Scale) -> list[Body]:
    """Two vehicles cannot be in one place: a lesser body there is a part of the other, or noise.

    One that is too small for a car need only touch the other.
    """
    kept: list[Body] = []
    for body in sorted(bodies, key=lambda each: -each.states["corners"].sum()):
        fragment = (np.median(body.reach, axis=0) < _FRAGMENT * SMALL_CAR).any()
        for index, other in enumerate(kept):
            if within(body.states, other.states, float(fragment), _ALIKE):
                kept[index] = Body.of(trails, np.r_[other.columns, body.columns], scale)
                break
            if within(body.states, other.states):
                break
        else:
            kept.append(body)
    return kept
