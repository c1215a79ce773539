"""Poses, the measured motions between them, and the poses that fit those best."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve

from stereo_motion.arrays import Array
from stereo_motion.filters.kalman import sandwich
from stereo_motion.geometry import se3

EDGE = np.dtype(
    [("ends", "<i8", 2), ("motion", "<f8", (4, 4)), ("covariance", "<f8", (6, 6)), ("loop", "?")]
)
_MOST_STEPS, _SETTLED = 20, 1e-5
_LEAST_COVARIANCE = 1e-10 * np.eye(6)  # so that every edge has a weight


class Link(NamedTuple):
    """A pose in another, and the covariance of a small motion in its own frame."""

    motion: Array = np.eye(4)
    covariance: Array = np.zeros((6, 6))

    def then(self, other: "Link") -> "Link":
        """This motion, followed by an independent one."""
        carried = sandwich(se3.adjoint(se3.invert(other.motion)), self.covariance)
        return Link(self.motion @ other.motion, carried + other.covariance)

    def inverse(self) -> "Link":
        """The way back."""
        return Link(se3.invert(self.motion), sandwich(se3.adjoint(self.motion), self.covariance))

    def cost(self, other: "Link") -> float:
        """The squared Mahalanobis distance from another estimate of the same motion."""
        error = se3.log(se3.invert(self.motion) @ other.motion)
        return float(error @ np.linalg.solve(self.covariance + other.covariance, error))

    def fused(self, other: "Link") -> "Link":
        """The best of two estimates of the same motion."""
        gain = self.covariance @ np.linalg.inv(self.covariance + other.covariance)
        step = se3.exp(gain @ se3.log(se3.invert(self.motion) @ other.motion))
        covariance = gain @ other.covariance
        return Link(self.motion @ step, (covariance + covariance.T) / 2)

    @property
    def deviations(self) -> Array:
        """Of the position in metres and of the orientation in radians, over all three axes."""
        return np.sqrt(self.covariance.diagonal().reshape(2, 3).sum(1))


class PoseGraph:
    """`poses` (N, 4, 4), and `edges` as rows of EDGE. Poses that edges join are one *piece*."""

    def __init__(self, poses: Array | None = None, edges: Array | None = None) -> None:
        self.poses = np.zeros((0, 4, 4)) if poses is None else poses
        self.edges = np.zeros(0, EDGE) if edges is None else edges
        labels = csgraph.connected_components(self.adjacency(), directed=False)[1]
        self.pieces = np.unique(labels, return_index=True)[1][labels]  # named by their first pose

    def add(self, pose: Array) -> int:
        """Add a pose as a piece of its own, and return its index."""
        self.poses = np.concatenate([self.poses, pose[None]])
        self.pieces = np.append(self.pieces, len(self.pieces))
        return len(self.poses) - 1

    def join(self, start: int, end: int, link: Link, loop: bool = False) -> None:
        """Add an edge. If it joins two pieces, the later one is carried to the earlier one."""
        if (earlier := self.pieces[start]) != (later := self.pieces[end]):
            shift = self.poses[start] @ link.motion @ se3.invert(self.poses[end])
            carried = self.pieces == max(earlier, later)
            shift = shift if earlier < later else se3.invert(shift)
            # Through its logarithm, or rounding would grow with each pose that hangs on another.
            self.poses[carried] = se3.exp(se3.log(shift @ self.poses[carried]))
            self.pieces[carried] = min(earlier, later)
        edge = (start, end), link.motion, link.covariance + _LEAST_COVARIANCE, loop
        self.edges = np.append(self.edges, np.array([edge], EDGE))

    def optimise(self, slack: float = 1.0) -> None:
        """Gauss-Newton steps, with the first pose of each piece held.

        The deviations of the edges that are no loops are taken `slack` times as large.
        """
        (start, end), count = self.edges["ends"].T, len(self.edges)
        free = np.flatnonzero(np.repeat(self.pieces != np.arange(len(self.poses)), 6))
        whiten = np.linalg.inv(np.linalg.cholesky(self.edges["covariance"]))
        whiten[~self.edges["loop"]] /= slack
        for _ in range(_MOST_STEPS * bool(count)):
            between = se3.invert(self.poses[start]) @ self.poses[end]
            error = se3.log(se3.invert(self.edges["motion"]) @ between)
            by_end = whiten @ _log_jacobian(error)
            blocks = np.stack([-by_end @ se3.adjoint(se3.invert(between)), by_end], 1)
            layout = blocks.reshape(-1, 6, 6), self.edges["ends"].ravel(), 2 * np.arange(count + 1)
            jacobian = sparse.bsr_matrix(layout, (6 * count, 6 * len(self.poses))).tocsc()[:, free]
            gradient = jacobian.T @ (whiten @ error[..., None]).ravel()
            step = np.zeros((len(self.poses), 6))
            step.flat[free] = spsolve((jacobian.T @ jacobian).tocsc(), -gradient)
            self.poses = self.poses @ se3.exp(step)
            if np.abs(step).max() < _SETTLED:
                break

    def adjacency(self) -> sparse.csr_matrix:
        """Each edge's deviation, at its two ends."""
        deviations = np.sqrt(np.einsum("nii->n", self.edges["covariance"]))
        return sparse.csr_matrix((deviations, self.edges["ends"].T), (len(self.poses),) * 2)


class Routes:
    """The surest chain of edges from each pose of a graph to the pose `origin`, if there is one."""

    def __init__(self, graph: PoseGraph, origin: int | None) -> None:
        self._graph, self._origin = graph, origin
        if origin is None:
            return
        self._next = csgraph.dijkstra(graph.adjacency(), False, origin, True)[1]
        self._edge = np.zeros(len(graph.poses), int)  # that leads to the next
        for here, there in (graph.edges["ends"].T, graph.edges["ends"].T[::-1]):
            rows = np.flatnonzero(self._next[here] == there)
            self._edge[here[rows]] = rows

    def link(self, start: int) -> tuple[Link, int] | None:
        """The origin as seen from `start`, and the edges between. None from another piece."""
        poses, chain = self._graph.poses, [start]
        if self._origin is None or self._graph.pieces[start] != self._graph.pieces[self._origin]:
            return None
        while chain[-1] != self._origin:
            chain.append(self._next[chain[-1]])
        edges = self._graph.edges[self._edge[chain[:-1]]]
        to_origin = se3.adjoint(se3.invert(poses[self._origin]) @ poses[edges["ends"][:, 1]])
        covariance = sandwich(to_origin, edges["covariance"]).sum(0)
        return Link(se3.invert(poses[start]) @ poses[self._origin], covariance), len(edges)


def _log_jacobian(twist: Array) -> Array:
    """How log(exp(twist) exp(d)) changes with d, to the second order in the twist."""
    bracket = se3.both_halves(se3.skew(twist[:, 3:]))
    bracket[:, :3, 3:] = se3.skew(twist[:, :3])
    return np.eye(6) + bracket / 2 + bracket @ bracket / 12
