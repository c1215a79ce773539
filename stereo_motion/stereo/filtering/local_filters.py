"""The primitive Kalman filters: each estimates one twist from a few neighbouring points."""

import numpy as np

from stereo_motion.arrays import Array, appended, which
from stereo_motion.filters import kalman
from stereo_motion.geometry import se3
from stereo_motion.kernels import twin_of
from stereo_motion.stereo import table
from stereo_motion.stereo.filtering import twists
from stereo_motion.stereo.filtering.vectors import MotionVectors, group_sums
from stereo_motion.stereo.neighbours import nearest

# What a group can do, at most: m/s^2 and rad/s^2 while it lives, and m/s when it is born.
_ACCELERATION, _ANGULAR_ACCELERATION = 5.0, 5.0
_SPEED = 30.0
_TURNS = 4


class LocalFilters:
    """All filters, as rows. `members` holds rows of the frame's points."""

    def __init__(self, group_size: int, multiplicity: int) -> None:
        self.group_size, self.multiplicity = group_size, multiplicity
        self.members = np.zeros((0, group_size), int)
        self.age = np.zeros(0, int)  # frames since birth
        self.mean = np.zeros((0, 6))
        self.covariance = np.zeros((0, 6, 6))
        self._alive = np.zeros(0, bool)
        self._turn, self._each = 0, np.ones(group_size)

    def settle(self, survives: Array, innovation: Array) -> None:
        """End a frame: take the camera's innovation out, which leaves motion over ground."""
        self.mean = self.mean - innovation
        self._alive = survives

    def follow(self, new_rows: Array) -> None:
        """Renumber the members. The death rule: a filter ends with any of its points (-1)."""
        members = new_rows.take(self.members)
        rows = which(self._alive & ((members < 0) @ self._each == 0))
        self.members, self.age = members.take(rows, 0), self.age[rows] + 1
        self.mean, self.covariance = self.mean.take(rows, 0), self.covariance.take(rows, 0)
        self._alive = self._alive[rows]

    def testable(self, valid: Array) -> Array:
        """The filters with enough vectors to check each other. The others coast."""
        return valid.take(self.members) @ self._each >= max(self.group_size - 1, 4)

    def regroup(self, valid: Array, urgent: Array, places: Array) -> None:
        """The birth rule: points short of filters gather their nearest neighbours in `places`."""
        size, pool = self.group_size, which(valid)
        working = self.testable(valid)
        count = np.bincount(self.members.compress(working, 0).ravel(), minlength=len(valid))
        # Most points that have a filter find their neighbours full, so they take turns to try for
        # more, unless they are `urgent`.
        self._turn = (self._turn + 1) % _TURNS
        wanted = np.where(urgent[pool] | (pool % _TURNS == self._turn), self.multiplicity, 1)
        seeds = pool[count[pool] < wanted]
        if len(pool) < size or not len(seeds):
            return
        groups = pool.take(nearest(places.take(pool, 0), places.take(seeds, 0), size))
        groups.sort()
        members = np.concatenate([self.members, groups])
        # A point's only filter comes before those that exist, and these before further new ones.
        priority = np.concatenate([np.where(working, 1, 3), np.where(count[seeds] == 0, 0, 2)])
        rows = self._admitted(members, priority, len(valid))
        self.members = members.take(rows, 0)
        self.age, self.mean, self.covariance = (
            appended(old, 0).take(rows, 0, mode="clip")
            for old in (self.age, self.mean, self.covariance)
        )

    def _admitted(self, members: Array, priority: Array, points: int) -> Array:
        """The rows of as many groups as the multiplicity allows, by rising `priority`."""
        # Twins would only repeat each other's verdict.
        signature = members @ (points + 1) ** np.arange(self.group_size)
        order = signature.argsort()
        distinct = order[table.find(signature, signature[order]) == order]
        waiting = distinct[priority[distinct].astype(np.uint8).argsort(kind="stable")]
        return which(_admit(members, waiting, points, self.multiplicity))

    def predict(self, points: Array, world: twists.Prediction) -> None:
        """Equations 9-11. All filters share the uncertainty of the camera's own motion."""
        born, dt = self.age == 0, world.dt
        centres = np.add.reduce(points.take(self.members.T, 0)) / self.group_size
        noise = twists.about_centre(
            centres,
            np.where(born, _SPEED, _ACCELERATION * dt),
            np.where(born, twists.usual_spin(centres), _ANGULAR_ACCELERATION * dt),
        )
        self.mean, self.covariance = kalman.predict(
            self.mean, self.covariance, se3.adjoint(world.motion), noise + world.covariance
        )

    def update(self, vectors: MotionVectors) -> None:
        """Equations 12-14, for all filters at once."""
        normal = group_sums(vectors.system, self.members)
        self.mean, self.covariance = kalman.update(self.mean, self.covariance, normal)


@twin_of("admit")
def _admit(members: Array, waiting: Array, points: int, multiplicity: int) -> Array:
    """Which groups are let in, from the rows `waiting` in their order."""
    room, admitted = np.full(points, multiplicity), np.zeros(len(members), bool)
    for _ in range(2):
        group = members[waiting]
        rank = table.rank_in_group(group.ravel()).reshape(group.shape)
        fits = (rank < room[group]).all(axis=1)
        admitted[waiting[fits]] = True
        room -= np.bincount(group[fits].ravel(), minlength=points)
        waiting = waiting[~fits]
        waiting = waiting[room[members[waiting]].all(axis=1)]
    return admitted
