"""3D motion vectors with their covariance, as measurements of a rigid motion (equation 5)."""

from dataclasses import dataclass, replace

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters.kalman import sandwich, transposed
from stereo_motion.geometry import StereoCamera, se3
from stereo_motion.kernels import twin_of


@dataclass(frozen=True, eq=False)
class MotionVectors:
    """Each point's measurement `observed = model @ twist + noise`, whitened to unit noise.

    The twist is that of the point's body on top of the motion expected of the static world.
    Rows that are not `valid` are zero, and so count for nothing. The three components stand
    for u, v and disparity, in that order.
    """

    valid: Array
    points: Array  # (N, 3), now
    observed: Array  # (N, 3)
    model: Array  # (N, 3, 6)
    normal: Array  # (N, 43): H^T H, H^T z and z^T z, flat, so that sums are one product
    image_system: Array  # (N, 2, 7): `model` and `observed` for u and v, in px

    def flow_beyond(self, twist: Array) -> Array:
        """The image motion (N, 2) that is left when this twist is taken out."""
        return (self.image_system.reshape(-1, 7) @ np.append(-twist, 1)).reshape(-1, 2)

    def costs(self, twists: Array) -> Array:
        """The squared residual (B, N) of every vector under each twist (B, 6)."""
        outer = (twists[:, :, None] * twists[:, None]).reshape(-1, 36)
        terms = np.concatenate([outer, -2 * twists, np.ones((len(twists), 1))], axis=1)
        return np.maximum(terms @ self.normal.T, 0)

    def with_velocity_noise(self, rows: Array, deviation: Array) -> "MotionVectors":
        """A copy in which these rows are less sure, by so many m/s in every direction."""
        if not len(rows):
            return self
        system = np.concatenate([self.model[rows], self.observed[rows, :, None]], axis=2)
        added = system[:, :, :3] * deviation[:, None, None]
        system = whiten(added @ transposed(added) + np.eye(3), system)
        observed, model, normal = self.observed.copy(), self.model.copy(), self.normal.copy()
        observed[rows], model[rows], normal[rows] = system[..., 6], system[..., :6], _normal(system)
        return replace(self, observed=observed, model=model, normal=normal)


def _normal(system: Array) -> Array:
    square = transposed(system) @ system
    return np.concatenate([square[:, :6, :6].reshape(-1, 36), square[:, 6]], axis=1)


def split_normal(normal: Array) -> tuple[Array, Array]:
    """Information matrices and evidence vectors of (sums of) rows of `MotionVectors.normal`."""
    return normal[..., :36].reshape(*normal.shape[:-1], 6, 6), normal[..., 36:42]


def projection_jacobian(camera: StereoCamera, points: Array) -> Array:
    """How (u, v, disparity) change with the point."""
    x, y, z = points.T
    jacobian = np.zeros((len(points), 3, 3))
    jacobian[:, 0, 0], jacobian[:, 1, 1] = camera.fx / z, camera.fy / z
    squared = z * z
    jacobian[:, 0, 2], jacobian[:, 1, 2] = -camera.fx * x / squared, -camera.fy * y / squared
    jacobian[:, 2, 2] = -camera.fx * camera.baseline / squared
    return jacobian


def twist_jacobian(points: Array) -> Array:
    """Equation 5: the velocity of each point is this matrix times the twist."""
    jacobian = np.zeros((len(points), 3, 6))
    jacobian[:, 0, 0] = jacobian[:, 1, 1] = jacobian[:, 2, 2] = 1
    jacobian[:, :, 3:] = se3.skew(-points)
    return jacobian


@twin_of("whiten")
def whiten(covariance: Array, system: Array) -> Array:
    """Rows (N, 3, K) of these 3x3 covariances, times the inverse Cholesky factors."""
    c = covariance.reshape(-1, 9).T
    l00 = np.sqrt(c[0])
    l10, l20 = c[3] / l00, c[6] / l00
    l11 = np.sqrt(np.maximum(c[4] - l10 * l10, 1e-12))
    l21 = (c[7] - l20 * l10) / l11
    l22 = np.sqrt(np.maximum(c[8] - l20 * l20 - l21 * l21, 1e-12))
    w = np.zeros_like(c, order="C")
    w[0], w[4], w[8] = 1 / l00, 1 / l11, 1 / l22
    w[3], w[7] = -l10 * w[0] * w[4], -l21 * w[4] * w[8]
    w[6] = -(l20 * w[0] + l21 * w[3]) * w[8]
    return transposed(w).reshape(-1, 3, 3) @ system


def whitener(covariance: Array) -> Array:
    """The inverse Cholesky factors of 3x3 covariances."""
    return whiten(covariance, np.broadcast_to(np.eye(3), covariance.shape))


def measure(
    camera: StereoCamera,
    before: tuple[Array, Array],
    now: tuple[Array, Array],
    valid: Array,
    expected: Array,
    dt: float,
) -> MotionVectors:
    """Vectors between two sightings, each given as (pixels, their covariances).

    Equation 5 holds for small angles only. Taken at the midpoint of the vector it is Cayley's
    form of a rotation, which is exact at any angle and still linear.
    """
    start = se3.apply(expected, camera.triangulate(before[0]))
    points = camera.triangulate(now[0])
    # Pixel axes keep the covariance well conditioned where depth noise dwarfs the rest.
    to_pixels = projection_jacobian(camera, points)
    carried = to_pixels @ expected[:3, :3].copy() @ camera.triangulation_jacobian(before[0])
    white = whiten(now[1] + sandwich(carried, before[1]), to_pixels) * valid[:, None, None]
    system = np.empty((len(points), 3, 7))
    system[:, :, :6] = twist_jacobian((start + points) / 2) * dt
    system[:, :, 6] = points - start
    flow = to_pixels[:, :2] @ system
    system = white @ system
    return MotionVectors(
        valid, points, system[:, :, 6].copy(), system[:, :, :6].copy(), _normal(system), flow
    )
