"""The life of moving bodies: born tentative, confirmed, coasting, merged, split and released."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import se3
from stereo_motion.stereo import table
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.ego.static_world import World
from stereo_motion.stereo.filtering.fusion import GATE, Fit, fuse, weighted
from stereo_motion.stereo.filtering.observation import Observation
from stereo_motion.stereo.filtering.twists import Gaussian, Prediction
from stereo_motion.stereo.neighbours import Places
from stereo_motion.stereo.objects import body_motion, body_shape, identity
from stereo_motion.stereo.objects.membership import fitting
from stereo_motion.stereo.result import UNDECIDED

_BODY = np.dtype(
    [
        ("key", "i8"),  # the label of its points
        ("id", "i8"),  # 0 until it is confirmed
        ("points", "i8"),
        ("frames", "i8"),  # in which it was seen to move
        ("evidence", "i8"),  # its vectors in those frames
        ("twin_frames", "i8"),  # in a row, moving as one with a neighbour
        ("unseen_s", "f8"),
        ("still_s", "f8"),
        *body_shape.FIELDS,
        *body_motion.FIELDS,
    ]
)
_FEWEST_TRACKED, _FEW = 3, 10
_TWIN_SHARE, _TWIN_FRAMES = 0.6, 4  # of one body's points that the other explains, and for how long
_SPLIT_EVERY = 4  # frames
_STOPPED_S = 1.5
_MOST_BODIES = 64
_LOWEST_LEVEL = 0.3
_REPLACED = -1  # the id of a coasting body that has been found again under another key
_GRACE_S = 0.25  # of weak frames, for a tentative body that has shown itself three times


class Bodies:
    """All bodies as `rows`, in the current frame's rectified camera."""

    def __init__(self, config: StereoConfig) -> None:
        self._config = config
        self.rows = np.zeros(0, _BODY)
        self._last_key = self._last_id = 0

    def members(self, labels: Array) -> Array:
        """(B, N): which points are each body's."""
        return self.rows["key"][:, None] == labels

    def predict(self, world: Prediction) -> None:
        """Follow the static world's expected motion."""
        if len(self.rows):
            body_shape.carry(self.rows, world.motion)
            body_motion.predict(self.rows, se3.adjoint(world.motion), world.dt)

    def fit(self, frame: Observation, innovation: Gaussian) -> Fit:
        """Each body's twist in this frame, on top of the camera's innovation."""
        vectors, labels, dt = frame.vectors, frame.labels, frame.dt
        expected = self.rows["twist"] + innovation.mean
        costs, members = vectors.costs(expected), self.members(labels) & vectors.valid
        if not len(self.rows) or not len(labels):
            return Fit(expected, costs)
        # The last few points of a body that passes behind a post stick to it; it has not stopped.
        stuck = (vectors.costs(innovation.mean[None]) < GATE) & (costs > 2 * GATE)
        members &= ~(stuck & (members.sum(axis=1) < _FEW)[:, None])
        # A member that slid onto something in front would pass for a hinge in a plain fit.
        ranked = np.sort(np.where(members, costs, np.inf), axis=1)
        typical = ranked[np.arange(len(ranked)), members.sum(axis=1) // 2].clip(2 * GATE, 1e12)
        weights = weighted(members, costs, typical[:, None])
        leeway = body_motion.widest(self.rows, dt) + innovation.covariance
        fit = fuse(vectors, weights, members, (expected, leeway))
        # Nor may a few points drag it along with a cover that moves.
        jump = fit.twist - expected
        leap = np.einsum("bi,bi->b", jump, np.linalg.solve(leeway, jump[..., None])[..., 0])
        dragged = (leap > GATE + members.sum(axis=1))[:, None]
        return Fit(np.where(dragged, expected, fit.twist), np.where(dragged, costs, fit.costs))

    def start(self, frame: Observation, world: World, groups: list[Array], fit: Fit) -> Fit:
        """Start a tentative body on each group of points, and add it to the `fit`."""
        groups = sorted(groups, key=len, reverse=True)[: _MOST_BODIES - len(self.rows)]
        if not groups:
            return fit
        vectors, labels = frame.vectors, frame.labels
        born = np.zeros(len(groups), _BODY)
        born["key"] = self._last_key + 1 + np.arange(len(groups))
        self._last_key += len(groups)
        born["axes"] = np.eye(3)
        for body, group in zip(born, groups, strict=True):
            labels[group] = body["key"]
            body["centre"] = vectors.points[group].mean(axis=0)
        body_motion.start(born)
        self.rows = table.join(self.rows, born)
        members = born["key"][:, None] == labels
        new = fuse(vectors, members, members, (world.innovation.mean, born["covariance"]))
        return Fit(np.vstack([fit.twist, new.twist]), np.vstack([fit.costs, new.costs]))

    def merge(self, frame: Observation, world: World, fit: Fit) -> Fit:
        """Join neighbours that move as one, and return the `fit` of the bodies that are left."""
        if len(self.rows) < 2:
            return fit
        labels, places = frame.labels, frame.places
        rows, members = self.rows, self.members(labels) & frame.vectors.valid
        count = members.sum(axis=1)
        explained = members / np.maximum(count, 1)[:, None] @ fitting(fit.costs, world.cost).T
        moving = (rows["still_s"] == 0) & (count >= _FEWEST_TRACKED)
        twins = (np.maximum(explained, explained.T) > _TWIN_SHARE) & moving & moving[:, None]
        streak, gone = np.zeros(len(rows), int), np.zeros(len(rows), bool)
        for pair in np.argwhere(np.triu(twins, 1)):
            # The confirmed one lives on, or else the older.
            kept, other = sorted(pair, key=lambda row: (rows["id"][row] == 0, rows["id"][row], row))
            touched = places.touching(
                np.flatnonzero(members[kept]), np.flatnonzero(members[other]), places.bond
            )
            if gone[kept] or gone[other] or (touched < 0).all():
                continue
            streak[other] = rows["twin_frames"][other] + 1
            if rows["id"][other] == 0 or streak[other] >= _TWIN_FRAMES:
                labels[labels == rows["key"][other]] = rows["key"][kept]
                gone[other] = True
        rows["twin_frames"] = streak
        self.rows = table.keep(rows, ~gone)
        return fit[~gone]

    def split(self, frame: Observation) -> None:
        """Let go of what has parted from a body's largest piece; it will start its own."""
        labels, places = frame.labels, frame.places
        due = ((self.rows["frames"] + self.rows["key"]) % _SPLIT_EVERY == 0) | (
            self.rows["id"] == 0
        )
        for members in self.members(labels)[due & (self.rows["points"] > 0)]:
            if members.any():
                for piece in places.pieces(np.flatnonzero(members))[1:]:
                    labels[piece] = UNDECIDED

    def update(self, frame: Observation, world: World, fit: Fit) -> None:
        """Take in the members' vectors, and confirm or release bodies."""
        rows, vectors, points, dt = self.rows, frame.vectors, frame.points, frame.dt
        if not len(rows):
            return
        members = self.members(points["label"]) & vectors.valid & fitting(fit.costs, world.cost)
        rows["points"] = count = members.sum(axis=1)
        seen = count >= _FEWEST_TRACKED
        members &= seen[:, None]
        weights = weighted(members, fit.costs)
        # Each body has its own noise level; six degrees of freedom at level 1 steady it.
        level = (np.einsum("bn,bn->b", weights, fit.costs) + 6) / np.maximum(3 * count, 6)
        normal = weights @ vectors.normal / np.maximum(level, _LOWEST_LEVEL)[:, None]
        body_motion.update(rows, normal, *world.innovation, dt)
        body_shape.advance(rows, world.innovation.mean, dt)
        body_shape.measure(rows, members, vectors.points, points["pixel"][:, 2], dt)

        gain = np.einsum("bn,bn->b", members, world.cost - fit.costs)
        significance = world.systematic_error.significance(
            rows["twist"], rows["covariance"], rows["centre"]
        )
        moves = seen & (gain > 1.5 * GATE + 2 * count) & (significance > GATE)
        rows["unseen_s"] = np.where(seen, 0, rows["unseen_s"] + dt)
        rows["still_s"] = np.where(moves, 0, rows["still_s"] + dt * seen)
        rows["frames"] += moves
        rows["evidence"] += moves * count
        for row in np.flatnonzero(moves & (rows["id"] == 0) & (rows["frames"] >= 2)):
            self._confirm(rows[row], np.flatnonzero(members[row]), points, frame.places)
        alive = (rows["unseen_s"] <= self._config.coast_time) & (rows["still_s"] <= _STOPPED_S)
        patience = _GRACE_S * (rows["frames"] >= 3)
        alive &= (rows["id"] > 0) | (rows["unseen_s"] + rows["still_s"] <= patience)
        self.release(~alive | (rows["id"] == _REPLACED), points["label"])

    def release(self, which: Array, labels: Array) -> None:
        """Forget these bodies."""
        if which.any():
            labels[self.members(labels)[which].any(axis=0)] = UNDECIDED
            self.rows = table.keep(self.rows, ~which)

    def _confirm(self, body: Array, own: Array, points: Array, places: Places) -> None:
        rows = self.rows
        former = identity.former_self(body, rows)
        if former is not None:
            for name in ("id", "axes", "size"):
                body[name] = rows[name][former]
            rows["id"][former] = _REPLACED
        elif body["evidence"] >= self._config.confirmation and identity.is_object(
            body, own, rows, points, places
        ):
            self._last_id += 1
            body["id"] = self._last_id
