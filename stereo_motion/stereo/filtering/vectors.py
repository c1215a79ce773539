"""3D motion vectors with their covariance, as measurements of a rigid motion (equation 5)."""

from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters.kalman import sandwich, transposed
from stereo_motion.geometry import StereoCamera, se3
from stereo_motion.kernels import twin_of

_EYE = np.eye(3)


@dataclass(frozen=True, eq=False)
class MotionVectors:
    """Each point's measurement `observed = model @ twist + noise`, whitened to unit noise.

    The twist is that of the point's body on top of the motion expected of the static world.
    A point's `system` is [model observed]: three rows, for u, v and disparity. It is zero where
    the point is not `valid`, and so counts for nothing.
    """

    valid: Array
    points: Array  # (N, 3), now
    system: Array  # (N, 3, 7)
    image_system: Array  # (N, 2, 7): the same for u and v, in px

    def flow_beyond(self, twist: Array) -> Array:
        """The image motion (N, 2) that is left when this twist is taken out."""
        return (self.image_system.reshape(-1, 7) @ np.concatenate([-twist, (1,)])).reshape(-1, 2)

    def costs(self, twists: Array) -> Array:
        """The squared residual (B, N) of every vector under each twist (B, 6)."""
        return costs(self.system, twists)

    def normal(self, weights: Array) -> Array:
        """The normal equations (B, 7, 7) under each row of `weights` (B, N)."""
        return weighted_sums(self.system, weights)

    def with_velocity_noise(self, rows: Array, deviation: Array) -> "MotionVectors":
        """A copy in which these rows are less sure, by so many m/s in every direction."""
        return self.with_velocity_covariance(rows, (deviation**2)[:, None, None] * _EYE)

    def with_velocity_covariance(self, rows: Array, covariance: Array) -> "MotionVectors":
        """The same, by a covariance (3, 3) for each."""
        if not len(rows):
            return self
        return MotionVectors(
            self.valid, self.points, _loosen(self.system, rows, covariance), self.image_system
        )


@twin_of("costs")
def costs(system: Array, twists: Array) -> Array:
    """As `MotionVectors.costs`."""
    residual = np.column_stack([-twists, np.ones(len(twists))]) @ system.reshape(-1, 7).T
    return residual.reshape(len(twists), len(system), 3) ** 2 @ np.ones(3)


@twin_of("weighted_sums")
def weighted_sums(system: Array, weights: Array) -> Array:
    """As `MotionVectors.normal`."""
    rows = weights.any(axis=0)
    squares = transposed(system[rows]) @ system[rows]
    return (weights[:, rows] @ squares.reshape(-1, 49)).reshape(-1, 7, 7)


@twin_of("group_sums")
def group_sums(system: Array, members: Array) -> Array:
    """The normal equations (F, 7, 7) of each group of `members` (F, M)."""
    stacked = system.take(members, axis=0).reshape(len(members), 3 * members.shape[1], 7)
    return transposed(stacked) @ stacked


@twin_of("loosen")
def _loosen(system: Array, rows: Array, covariance: Array) -> Array:
    system = system.copy()
    system[rows] = whiten(sandwich(system[rows, :, :3], covariance) + _EYE, system[rows])
    return system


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


@twin_of("measure")
def measure(
    camera: StereoCamera,
    before: tuple[Array, Array],
    now: tuple[Array, Array],
    valid: Array,
    expected: Array,
    dt: float,
) -> tuple[Array, Array, Array]:
    """The fields after `valid` of the vectors between two sightings: (pixels, their covariances).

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
    return points, white @ system, to_pixels[:, :2] @ system
