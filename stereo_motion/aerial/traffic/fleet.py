"""The vehicles' lives: which corners are whose, and when a vehicle begins, parts and ends."""

import numpy as np

from stereo_motion.aerial.traffic.links import LONG, alike, body_links, chained, firm
from stereo_motion.aerial.traffic.parallax import Verdict
from stereo_motion.aerial.traffic.rift import faster_side, jump
from stereo_motion.aerial.traffic.trails import RECENT, Trails
from stereo_motion.aerial.traffic.vehicle import FEWEST, Vehicle
from stereo_motion.arrays import Array

_ALIKE = 0.25  # the share of their speed by which neighbouring corners of a new vehicle may differ
_LEAST_TRAVEL = 4.0  # working pixels: a new vehicle has come farther than corners slide
_SLOWEST = 0.2  # lengths a second: a new vehicle is faster than a walker
_PARTING_STEPS = 3  # in a row: longer than a post or a wheel makes a vehicle seem two
_SAME = 0.6  # of the jump in velocity that parts a vehicle: with less, two may be joined
_WITHIN = 0.7  # the share of a box in another's, from which the two may be one vehicle
_LAMP_HEAD, _POST = 0.045, 3  # a lamp is smaller, in image widths, or more slender than this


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
            stuck = vehicle.left_behind(trails[rows])
            trails.owners[rows[stuck]], rows = 0, rows[~stuck]
            corners = trails[rows]
            vehicle.advance(ground, dt, corners)
            trails.owners[rows[vehicle.motion.misfits(corners) > 1]] = 0
        if not (self.vehicles or trails.moving.sum() >= FEWEST):
            return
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
            covered = not vehicle.confirmed and self._covers(vehicle)
            vehicle.measure(trails.marks[rows], driving[rows], grey, dt, covered)
            trails.owners[rows] *= not vehicle.unseen
        self.vehicles = [each for each in self.vehicles if each.lives(grey.shape[::-1])]
        trails.owners[~np.isin(trails.owners, [each.number for each in self.vehicles])] = 0

    def _covers(self, vehicle: Vehicle) -> bool:
        """Whether its middle lies in a larger vehicle that is reported."""
        return any(
            each.holds(np.array([vehicle.centre]))[0]
            for each in self.vehicles
            if each.confirmed and not each.unseen and each.length > vehicle.length
        )

    def _adopt(self, trails: Trails, adrift: Array, links: Array) -> None:
        """Give each free corner to the vehicle that it moves most like and has most links to."""
        free = adrift & (trails.owners == 0)
        ends, others = np.hstack([links, links[::-1]])
        ends, owners = ends[free[ends]], trails.owners[others[free[ends]]]
        rows, best = np.flatnonzero(free), np.zeros(free.sum())
        corners = trails[rows]
        for vehicle in self.vehicles:
            linked = np.bincount(ends[owners == vehicle.number], minlength=len(free))[rows]
            ties = linked + vehicle.holds(corners.now) / 2
            if (ties > best).any():
                ties = ties * (1 - vehicle.motion.misfits(corners))
                joins = ties > best
                trails.owners[rows[joins]], best[joins] = vehicle.number, ties[joins]

    def _part(self, trails: Trails, links: Array) -> None:
        """Divide a vehicle whose corners have road between them, or drive at two speeds."""
        first, second = trails.owners[links]
        links = links[:, (first == second) & (first > 0)]
        labels = chained(links[:, firm(trails, links)], len(trails.now))
        for vehicle in list(self.vehicles):
            rows = np.flatnonzero(trails.owners == vehicle.number)
            corners = trails[rows]
            sides, rift = _pieces(corners.now, labels[rows]), False
            if not sides.any():
                sides = faster_side(corners)
                rift = jump(corners, sides) > 1
                sides &= rift
            vehicle.parting = vehicle.parting + 1 if sides.any() and not vehicle.standing else 0
            if vehicle.parting >= _PARTING_STEPS:
                sides = sides != np.bincount(sides).argmax()
                part = vehicle.divide(corners[~sides], corners[sides])
                self._add(part, trails, rows[sides])
                if rift:
                    part.kin.discard(vehicle.number)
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
        """Join the parts of one vehicle: they touch, move alike, and always have."""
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
                inside, kin = within[index, other], old.number in new.kin
                if not (inside or kin) or old not in self.vehicles or not rows.any():
                    continue
                if old.standing or np.median(old.motion.misfits(trails[rows])) > 1:
                    new.kin.discard(old.number)
                    continue
                touch = (min(old.number, new.number), max(old.number, new.number)) in touching
                if touch or (inside and not new.confirmed):
                    both = rows | (trails.owners == old.number)
                    if jump(trails[both], rows[both]) > _SAME:
                        new.kin.discard(old.number)
                        continue
                    old.absorb(new)
                    trails.owners[both] = old.number
                    self.vehicles.remove(new)


def _pieces(points: Array, labels: Array) -> Array:
    """Which points are nearer to a lesser piece than to the greatest. Crumbs are no pieces."""
    counts = np.bincount(labels, minlength=1)
    if (counts > FEWEST).sum() < 2:
        return np.zeros(len(points), bool)
    cores = counts[labels] > FEWEST
    return labels[cores][np.abs(points[:, None] - points[cores]).argmin(1)] != counts.argmax()
