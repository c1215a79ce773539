"""The primitive Kalman filters: each estimates one twist from a few neighbouring points."""

import numpy as np
from scipy.spatial import cKDTree

from stereo_motion.arrays import Array
from stereo_motion.filters import kalman
from stereo_motion.stereo import table, twists
from stereo_motion.stereo.vectors import MotionVectors, split_normal

# What a group can do, at most: m/s^2 and rad/s^2 while it lives, m/s and rad/s when it is born.
_ACCELERATION, _ANGULAR_ACCELERATION = 5.0, 5.0
_SPEED, _SPIN = 30.0, 1.5


class LocalFilters:
    """All filters, as rows. `members` holds rows of the frame's points."""

    def __init__(self, group_size: int, multiplicity: int) -> None:
        self.group_size, self.multiplicity = group_size, multiplicity
        self.members = np.zeros((0, group_size), int)
        self.age = np.zeros(0, int)  # frames since birth
        self.mean = np.zeros((0, 6))
        self.covariance = np.zeros((0, 6, 6))

    def keep(self, wanted: Array) -> None:
        """End the filters that are not wanted."""
        self.members, self.age = self.members[wanted], self.age[wanted]
        self.mean, self.covariance = self.mean[wanted], self.covariance[wanted]

    def follow(self, new_rows: Array) -> None:
        """Renumber the members. The death rule: a filter ends with any of its points (-1)."""
        self.members = new_rows[self.members]
        self.age = self.age + 1
        self.keep((self.members >= 0).all(axis=1))

    def testable(self, valid: Array) -> Array:
        """The filters with enough vectors to check each other. The others coast."""
        return valid[self.members].sum(axis=1) >= max(self.group_size - 1, 4)

    def regroup(self, valid: Array, usable: Array, places: Array) -> None:
        """The birth rule: points short of filters gather their nearest neighbours in `places`.

        No point may exceed the multiplicity. Where one would, a point's only filter comes before
        those that exist, and these before further new ones.
        """
        size, pool = self.group_size, np.flatnonzero(usable)
        if len(pool) < size:
            return
        working = self.testable(valid)
        count = np.bincount(self.members[working].ravel(), minlength=len(valid))
        seeds = pool[count[pool] < (self.multiplicity + 1) // 2]
        if not len(seeds):
            return
        nearest = cKDTree(places[pool], balanced_tree=False).query(places[seeds], size)[1]
        members = np.concatenate([self.members, np.sort(pool[nearest], axis=1)])
        # Twins would only repeat each other's verdict.
        signature = (members * members + 1) @ (
            2654435761 ** np.arange(size, dtype=np.uint64)
        ).astype(int)
        distinct = np.unique(signature, return_index=True)[1]
        priority = np.r_[np.where(working, 1, 3), np.where(count[seeds] == 0, 0, 2)]
        waiting = distinct[np.argsort(priority[distinct], kind="stable")]
        room = np.full(len(valid), self.multiplicity)
        accepted = np.zeros(len(members), bool)
        for _ in range(3):
            group = members[waiting]
            fits = (table.rank_in_group(group.ravel()).reshape(-1, size) < room[group]).all(axis=1)
            accepted[waiting[fits]] = True
            room -= np.bincount(group[fits].ravel(), minlength=len(valid))
            waiting = waiting[~fits & (room[group] > 0).all(axis=1)]
            if not len(waiting):
                break
        old = len(self.members)
        born = members[old:][accepted[old:]]
        self.keep(accepted[:old])
        self.members = np.concatenate([self.members, born])
        self.age = np.r_[self.age, np.zeros(len(born), int)]
        self.mean = np.concatenate([self.mean, np.zeros((len(born), 6))])
        self.covariance = np.concatenate([self.covariance, np.zeros((len(born), 6, 6))])

    def predict(self, points: Array, transition: Array, shared: Array, dt: float) -> None:
        """Equations 9-11. `shared` is the covariance of the camera's own unforeseen motion."""
        born = self.age == 0
        noise = twists.about_centre(
            np.einsum("fmi->fi", points[self.members]) / self.group_size,
            np.where(born, _SPEED, _ACCELERATION * dt),
            np.where(born, _SPIN, _ANGULAR_ACCELERATION * dt),
        )
        self.mean, self.covariance = kalman.predict(
            self.mean, self.covariance, transition, noise + shared
        )

    def update(self, vectors: MotionVectors) -> None:
        """Equations 12-14, for all filters at once."""
        sums = np.einsum("fmk->fk", vectors.normal.take(self.members, axis=0))
        self.mean, self.covariance = kalman.update(self.mean, self.covariance, *split_normal(sums))
