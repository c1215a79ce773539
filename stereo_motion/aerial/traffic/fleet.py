"""The vehicles' lives: which corners are whose, and when a vehicle begins, parts and ends."""

import numpy as np

from stereo_motion.aerial.traffic.links import LONG, alike, body_links, chained, firm
from stereo_motion.aerial.traffic.parallax import Verdict
from stereo_motion.aerial.traffic.trails import RECENT, Trails
from stereo_motion.aerial.traffic.vehicle import FEWEST, Vehicle, outline
from stereo_motion.arrays import Array

_ALIKE = 0.25  # the share of their speed by which neighbouring corners of a new vehicle may differ
_LEAST_TRAVEL = 4.0  # working pixels: a new vehicle has come farther than corners slide
_SLOWEST = 0.2  # lengths a second: a new vehicle is faster than a walker
_PARTING_STEPS = 4  # in a row: longer than a post or a wheel makes a vehicle seem two
_WITHIN = 0.7  # the share of a box in another's, from which the two may be one vehicle
_LAMP_HEAD, _POST = 0.04, 3  # a lamp is smaller, in image widths, or more slender than this


class Fleet:
    """All vehicles in view."""

    def __init__(self) -> None:
        self.vehicles: list[Vehicle] = []
        """The oldest first."""
        self._numbered = 0

    def update(
        self, trails: Trails, verdict: Verdict, grey: Array, ground: Array, dt: float
    ) -> None:
        """Take a step, and set the trails' owners."""
        for vehicle in self.vehicles:
            rows = np.flatnonzero(trails.owners == vehicle.number)
            corners = trails[rows]
            vehicle.advance(ground, dt, corners)
            trails.owners[rows[vehicle.motion.misfits(corners) > 1]] = 0
        rows = np.flatnonzero(verdict.adrift | (trails.owners > 0))
        links = rows[body_links(trails.now[rows], np.abs(trails.velocities()[rows]), grey)]
        self._adopt(trails, verdict.adrift, links)
        self._part(trails, links)
        self._begin(trails, links)
        self._merge(trails, links)
        for vehicle in self.vehicles:
            small = (
                vehicle.length < _LAMP_HEAD * grey.shape[1]
                or vehicle.length > _POST * vehicle.size.min()
            )
            driving, rows = (
                verdict.moving & ~(verdict.lamplike & small),
                trails.owners == vehicle.number,
            )
            vehicle.measure(trails.now[rows], driving[rows], grey, dt)
            trails.owners[rows] *= not vehicle.unseen
        self.vehicles = [each for each in self.vehicles if each.lives(grey.shape[::-1])]
        trails.owners[~np.isin(trails.owners, [each.number for each in self.vehicles])] = 0

    def _adopt(self, trails: Trails, adrift: Array, links: Array) -> None:
        """Give each free corner to the vehicle that it moves with and has most links to."""
        free = adrift & (trails.owners == 0)
        ends, others = np.hstack([links, links[::-1]])
        ends, owners = ends[free[ends]], trails.owners[others[free[ends]]]
        rows, best = np.flatnonzero(free), np.zeros(free.sum())
        corners = trails[rows]
        for vehicle in self.vehicles:
            linked = np.bincount(ends[owners == vehicle.number], minlength=len(free))[rows]
            ties = linked + vehicle.holds(corners.now) / 2
            if (ties > best).any():
                joins = (ties > best) & (vehicle.motion.misfits(corners) < 1)
                trails.owners[rows[joins]], best[joins] = vehicle.number, ties[joins]

    def _part(self, trails: Trails, links: Array) -> None:
        """Divide a vehicle whose corners have road between them, or draw apart."""
        first, second = trails.owners[links]
        links = links[:, (first == second) & (first > 0)]
        labels = chained(links[:, firm(trails, links)], len(trails.now))
        for vehicle in list(self.vehicles):
            rows = np.flatnonzero(trails.owners == vehicle.number)
            counts = np.bincount(labels[rows], minlength=2)
            lesser, greater = np.argsort(counts)[-2:]
            two = counts[lesser] > FEWEST and not vehicle.standing
            vehicle.parting = vehicle.parting + 1 if two else 0
            if vehicle.parting >= _PARTING_STEPS:
                cores = rows[counts[labels[rows]] > FEWEST]
                nearest = np.abs(trails.now[rows, None] - trails.now[cores]).argmin(1)
                sides = labels[cores[nearest]]
                vehicle.parting, vehicle.sides = 0, outline(trails.now[rows[sides == greater]])
                for label in set(sides.tolist()) - {greater}:
                    part = rows[sides == label]
                    self._add(Vehicle(trails[part]), trails, part)
            elif len(rows) > 2 * FEWEST:
                trails.owners[rows[~np.isin(rows, links)]] = 0

    def _begin(self, trails: Trails, links: Array) -> None:
        """Make a vehicle of each group that drives, or take it for one that was hidden."""
        free = trails.moving & (trails.owners == 0)
        links = links[:, free[links].all(0)]
        labels = chained(links[:, alike(trails.velocities(RECENT)[links], _ALIKE)], len(free))
        for label in np.flatnonzero(np.bincount(labels, minlength=1) >= FEWEST):
            rows = np.flatnonzero(labels == label)
            corners = trails[rows]
            new = Vehicle(corners)
            along = new.shape(corners.now)[0]
            travel = np.sort(np.abs(corners.now - corners.origins))[-FEWEST]
            if travel < _LEAST_TRAVEL or abs(new.velocity) < _SLOWEST * along:
                continue
            hidden = [
                each
                for each in self.vehicles
                if (trails.owners == each.number).sum() < FEWEST and each.may_return_as(new)
            ]
            if hidden:
                old = min(hidden, key=lambda each: abs(each.centre - new.centre))
                old.return_as(new)
                trails.owners[rows] = old.number
            else:
                self._add(new, trails, rows)

    def _add(self, new: Vehicle, trails: Trails, rows: Array) -> None:
        self._numbered += 1
        trails.owners[rows] = new.number = self._numbered
        new.kin = {each.number for each in self.vehicles}
        self.vehicles.append(new)

    def _merge(self, trails: Trails, links: Array) -> None:
        """Join the parts of one vehicle: they touch, move alike, and were never far apart."""
        if len(self.vehicles) < 2:
            return
        numbers = np.array([each.number for each in self.vehicles])
        sides = np.array([each.sides for each in self.vehicles])
        shared = np.minimum(sides[:, None, 2:], sides[:, 2:])
        shared -= np.maximum(sides[:, None, :2], sides[:, :2])
        areas = (sides[:, 2:] - sides[:, :2]).prod(1)
        within = shared.clip(0).prod(2) > _WITHIN * np.minimum(areas[:, None], areas)
        near = np.tril(shared.min(2) > -LONG, -1)
        ends = np.sort(trails.owners[links[:, firm(trails, links)]], axis=0)
        touching = set(zip(*ends[:, ends[0] != ends[1]].tolist(), strict=True))
        vehicles = list(self.vehicles)
        for index, new in enumerate(vehicles):
            new.kin &= set(numbers[near[index]].tolist())
            for other in np.flatnonzero(near[index]):
                old, rows = vehicles[other], trails.owners == new.number
                touch = (min(old.number, new.number), max(old.number, new.number)) in touching
                inside = within[index, other] and (touch or not new.confirmed)
                part = inside or (touch and old.number in new.kin)
                if not part or old not in self.vehicles or not rows.any():
                    continue
                if not old.standing and np.median(old.motion.misfits(trails[rows])) < 1:
                    rows |= trails.owners == old.number
                    old.absorb(new)
                    trails.owners[rows] = old.number
                    self.vehicles.remove(new)
