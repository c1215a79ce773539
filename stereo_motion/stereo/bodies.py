"""The life of moving bodies: born tentative, confirmed, coasting, merged, split and released."""

import numpy as np
from scipy.spatial import cKDTree

from stereo_motion.arrays import Array
from stereo_motion.geometry import se3
from stereo_motion.stereo import body_motion, membership, table, twists
from stereo_motion.stereo.config import StereoConfig
from stereo_motion.stereo.fusion import Fit, fuse
from stereo_motion.stereo.result import UNDECIDED
from stereo_motion.stereo.vectors import MotionVectors

_BODY = np.dtype(
    [
        ("key", "i8"),  # the label of its points
        ("id", "i8"),  # 0 until it is confirmed
        ("points", "i8"),
        ("frames", "i8"),  # in which it was seen to move
        ("evidence", "f8"),
        ("twin_frames", "i8"),  # in a row, moving as one with a neighbour
        ("unseen_s", "f8"),
        ("still_s", "f8"),
        ("centre", "f8", (3,)),
        ("centre_covariance", "f8", (3, 3)),
        ("axes", "f8", (3, 3)),  # camera from body
        ("size", "f8", (3,)),
        *body_motion.FIELDS,
    ]
)
FEWEST_TRACKED = 3
_MERGE_GAP, _SPLIT_GAP = 3.0, 4.5  # in touching distances
_TWIN_FRAMES = 4
_STOPPED_S = 1.5
_MOST_BODIES = 64


class Bodies:
    """All bodies as `rows`, in the current frame's rectified camera."""

    def __init__(self, config: StereoConfig) -> None:
        self._config = config
        self.rows = np.zeros(0, _BODY)
        self._last_key = self._last_id = 0

    def members(self, labels: Array) -> Array:
        """(B, N): which points are each body's."""
        return self.rows["key"][:, None] == labels

    def predict(self, expected: Array, dt: float) -> None:
        """Follow the camera's expected motion."""
        if len(self.rows):
            self._carry(expected)
            body_motion.predict(self.rows, se3.adjoint(expected), dt)

    def _carry(self, motions: Array) -> None:
        rows = self.rows
        rows["centre"] = (motions[..., :3, :3] @ rows["centre"][..., None])[..., 0] + motions[
            ..., :3, 3
        ]
        rows["axes"] = motions[..., :3, :3] @ rows["axes"]

    def fit(
        self, vectors: MotionVectors, labels: Array, ego: tuple[Array, Array], dt: float
    ) -> Fit:
        """Each body's twist in this frame. `ego` is the camera's unforeseen twist and covariance."""
        rows = self.rows
        if not len(rows):
            return Fit(np.zeros((0, 6)), np.zeros((0, 43)), np.zeros((0, len(labels))))
        prior = body_motion.widest(rows, dt) + ego[1]
        return fuse(vectors, self.members(labels), rows["twist"] + ego[0], prior)

    def found(self, groups: list[Array], labels: Array, points: Array) -> None:
        """Start a tentative body on each group of points."""
        groups = sorted(groups, key=len, reverse=True)[: _MOST_BODIES - len(self.rows)]
        if not groups:
            return
        born = np.zeros(len(groups), _BODY)
        born["key"] = self._last_key + 1 + np.arange(len(groups))
        self._last_key += len(groups)
        born["axes"] = np.eye(3)
        for body, group in zip(born, groups, strict=True):
            labels[group] = body["key"]
            body["centre"] = points[group].mean(axis=0)
        body_motion.start(born)
        self.rows = table.join(self.rows, born)

    def merge(self, labels: Array, valid: Array, fits: Array, places: Array) -> None:
        """Join neighbours that move as one. `fits` (B, N) says which twist explains which point."""
        rows, members = self.rows, self.members(labels) & valid
        count = members.sum(axis=1)
        explained = members.astype(float) @ fits.T / np.maximum(count, 1)[:, None]
        moving = (rows["still_s"] == 0) & (count > 0)
        twins = (np.maximum(explained, explained.T) > 0.6) & moving & moving[:, None]
        streak, gone = np.zeros(len(rows), int), np.zeros(len(rows), bool)
        for pair in np.argwhere(np.triu(twins, 1)):
            # The confirmed one lives on, or else the older.
            kept, other = sorted(pair, key=lambda row: (rows["id"][row] == 0, rows["id"][row], row))
            gap = cKDTree(places[members[kept]]).query(places[members[other]])[0].min()
            if gap > _MERGE_GAP or gone[kept] or gone[other]:
                continue
            streak[other] = rows["twin_frames"][other] + 1
            if rows["id"][other] == 0 or streak[other] >= _TWIN_FRAMES:
                labels[labels == rows["key"][other]] = rows["key"][kept]
                gone[other] = True
        rows["twin_frames"] = streak
        self.rows = table.keep(rows, ~gone)

    def split(self, labels: Array, places: Array) -> None:
        """Let go of the smaller part of a body that has come apart; it will start its own."""
        for members in self.members(labels)[self.rows["size"].any(axis=1)]:
            rows = np.flatnonzero(members)
            spread = places[rows] - places[rows[:1]]
            if len(rows) < 2 or np.ptp(spread, axis=0).max() < _SPLIT_GAP / 2:
                continue
            along = spread @ np.linalg.eigh(np.cov(spread.T))[1][:, -1]
            order = np.argsort(along)
            gaps = np.diff(along[order])
            if gaps.max() > _SPLIT_GAP:
                labels[min(np.split(rows[order], [gaps.argmax() + 1]), key=len)] = UNDECIDED

    def update(
        self,
        vectors: MotionVectors,
        labels: Array,
        fit: Fit,
        static_cost: Array,
        ego: tuple[Array, Array],
        dt: float,
    ) -> None:
        """Take in this frame's `fit`, and confirm or release bodies."""
        rows = self.rows
        if not len(rows):
            return
        members = self.members(labels) & vectors.valid & membership.fitting(fit.costs, static_cost)
        rows["points"] = count = members.sum(axis=1)
        misfit = np.einsum("bn,bn->b", members, fit.costs)
        # Bodies are noisier than the world, each by its own amount.
        level = (misfit + 6) / (np.maximum(3 * count - 6, 0) + 6)
        body_motion.update(rows, fit.normal / np.maximum(level, 0.5)[:, None], *ego, dt)
        self._carry(se3.exp((rows["twist"] + ego[0]) * dt))
        seen = count >= FEWEST_TRACKED
        self._measure_shapes(members & seen[:, None], vectors.points, dt)

        gain = members @ static_cost - misfit
        moves = seen & (gain > 25 + 2 * count)
        rows["unseen_s"] = np.where(seen, 0, rows["unseen_s"] + dt)
        rows["still_s"] = np.where(moves, 0, rows["still_s"] + dt * seen)
        rows["frames"] += moves
        rows["evidence"] += moves * count
        self._confirm(moves)
        alive = (rows["unseen_s"] <= self._config.coast_time) & (rows["still_s"] <= _STOPPED_S)
        alive &= (rows["id"] > 0) | (moves & (rows["id"] == 0))
        self.release(~alive, labels)

    def release(self, which: Array, labels: Array) -> None:
        """Forget these bodies."""
        labels[self.members(labels)[which].any(axis=0)] = UNDECIDED
        self.rows = table.keep(self.rows, ~which)

    def _measure_shapes(self, members: Array, points: Array, dt: float) -> None:
        rows = self.rows
        count = members.sum(axis=1)
        weights = members / np.maximum(count, 1)[:, None]
        centre = weights @ points
        second = (weights @ (points[:, :, None] * points[:, None]).reshape(-1, 9)).reshape(-1, 3, 3)
        scatter = second - centre[:, :, None] * centre[:, None]
        variance = np.einsum("bik,bij,bjk->bk", rows["axes"], scatter, rows["axes"])
        size = np.sqrt(12 * np.maximum(variance, 0))  # of an even spread with that variance
        seen, fresh = count > 0, (rows["frames"] < 2) | (rows["unseen_s"] > 0)
        rows["centre"] += (seen * np.where(fresh, 1, 0.5))[:, None] * (centre - rows["centre"])
        # What was seen of a body stays part of it, so the extent shrinks slower than it grows.
        rate = np.where(size > rows["size"], 0.5, 0.05)
        rate[rows["frames"] < 2] = 1
        rows["size"] += seen[:, None] * rate * (size - rows["size"])
        speed_covariance = twists.at_points(rows["covariance"], rows["centre"])[:, :3, :3]
        drift = speed_covariance * (dt * (dt + 2 * rows["unseen_s"]))[:, None, None]
        rows["centre_covariance"] = np.where(
            seen[:, None, None],
            scatter / np.maximum(count, 1)[:, None, None],
            rows["centre_covariance"] + drift,
        )

    def _confirm(self, moves: Array) -> None:
        rows, config = self.rows, self._config
        for row in np.flatnonzero(moves & (rows["id"] == 0) & (rows["frames"] >= 2)):
            body = rows[row]
            former = self._former_self(body)
            if former is not None:
                body["id"], body["axes"], body["size"] = (
                    former["id"],
                    former["axes"],
                    former["size"],
                )
                former["id"] = -1
            elif body["evidence"] >= config.confirmation and body["points"] >= 5:
                self._last_id += 1
                body["id"] = self._last_id

    def _former_self(self, body: Array) -> Array | None:
        """The coasting body that would be about here by now, moving about so."""
        lost = np.flatnonzero((self.rows["id"] > 0) & (self.rows["unseen_s"] > 0))
        if not len(lost):
            return None
        rows = self.rows[lost]
        apart = np.linalg.norm(rows["centre"] - body["centre"], axis=1)
        velocity = twists.velocity_at(rows["twist"], rows["centre"])
        speed = np.linalg.norm(velocity, axis=1)
        reach = (
            np.linalg.norm(rows["size"], axis=1)
            + 0.08 * np.linalg.norm(body["centre"])
            + 0.5 * speed * rows["unseen_s"]
        )
        change = np.linalg.norm(
            velocity - twists.velocity_at(body["twist"], body["centre"]), axis=1
        )
        doubt = twists.at_points(rows["covariance"], rows["centre"]) + twists.at_points(
            body["covariance"], body["centre"]
        )
        allowed = 0.7 * speed + 3 * np.sqrt(np.einsum("bii->b", doubt[:, :3, :3]))
        distance = np.where(change < allowed, apart / reach, np.inf)
        return self.rows[lost[distance.argmin()]] if distance.min() < 1 else None
