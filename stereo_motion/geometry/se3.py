"""Rigid motions as 4x4 matrices, batched over leading axes.

A six-vector is (translation, rotation), the order of ROS and of the paper's equation 5.
"""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.kernels import twin_of

_GENERATORS = np.array(
    [[0, 0, 0, 0, 0, -1, 0, 1, 0], [0, 0, 1, 0, 0, 0, -1, 0, 0], [0, -1, 0, 1, 0, 0, 0, 0, 0]],
    dtype=float,
)
_EYE = np.eye(3)
# Below this angle the closed forms lose digits, and their values at it are exact to rounding.
_SMALL_ANGLE = 1e-5


def skew(vector: Array) -> Array:
    """The matrix of the cross product: ``skew(a) @ b == cross(a, b)``."""
    return (vector @ _GENERATORS).reshape(*vector.shape[:-1], 3, 3)


def rigid(rotation: Array, translation: Array) -> Array:
    """The 4x4 matrix of a rotation followed by a translation."""
    motion = np.zeros((*np.shape(rotation)[:-2], 4, 4))
    motion[..., :3, :3] = rotation
    motion[..., :3, 3] = translation
    motion[..., 3, 3] = 1
    return motion


def _rotation_and_jacobian(rotation_vector: Array) -> tuple[Array, Array]:
    squared = np.einsum("...i,...i->...", rotation_vector, rotation_vector)
    angle = np.maximum(np.sqrt(squared), _SMALL_ANGLE)[..., None, None]
    a = np.sin(angle) / angle
    b = 2 * (np.sin(angle / 2) / angle) ** 2
    c = (1 - a) / angle**2
    cross = skew(rotation_vector)
    cross_squared = cross @ cross
    return _EYE + a * cross + b * cross_squared, _EYE + b * cross + c * cross_squared


def rotation_matrix(rotation_vector: Array) -> Array:
    """The rotation about a vector by its length."""
    twist = np.zeros((*rotation_vector.shape[:-1], 6))
    twist[..., 3:] = rotation_vector
    return exp(twist)[..., :3, :3].copy()


@twin_of("exp")
def exp(twist: Array) -> Array:
    """The motion that a constant twist makes in unit time."""
    rotation, jacobian = _rotation_and_jacobian(twist[..., 3:])
    return rigid(rotation, (jacobian @ twist[..., :3, None])[..., 0])


@twin_of("log")
def log(motion: Array) -> Array:
    """The twist whose `exp` is the motion."""
    unit = quaternion(motion[..., :3, :3])
    sine = np.maximum(np.linalg.norm(unit[..., :3], axis=-1, keepdims=True), 1e-300)
    turn = unit[..., :3] * (2 * np.arctan2(sine, unit[..., 3:]) / sine)
    shift = np.linalg.solve(_rotation_and_jacobian(turn)[1], motion[..., :3, 3:])[..., 0]
    return np.concatenate([shift, turn], axis=-1)


@twin_of("quaternion")
def quaternion(rotation: Array) -> Array:
    """The unit quaternion (x, y, z, w) of a rotation matrix, with w >= 0."""
    trace = np.trace(rotation, axis1=-2, axis2=-1)
    # `outer` is 4 q q^T; its row with the largest diagonal is the best conditioned.
    outer = np.empty((*rotation.shape[:-2], 4, 4))
    outer[..., :3, :3] = rotation + rotation.swapaxes(-1, -2) + (1 - trace)[..., None, None] * _EYE
    outer[..., 3, :3] = outer[..., :3, 3] = rotation.reshape(*trace.shape, 9) @ _GENERATORS.T
    outer[..., 3, 3] = 1 + trace
    best = np.einsum("...ii->...i", outer).argmax(axis=-1)
    row = np.take_along_axis(outer, best[..., None, None], axis=-2)[..., 0, :]
    return row / np.copysign(np.linalg.norm(row, axis=-1, keepdims=True), row[..., 3:])


def rotation_vector(rotation: Array) -> Array:
    """Axis times angle of a rotation matrix."""
    return log(rigid(rotation, np.zeros(3)))[..., 3:].copy()


def rotation_of_quaternion(xyzw: Array) -> Array:
    """The rotation matrix of a quaternion (x, y, z, w) of any non-zero length."""
    unit = xyzw / np.linalg.norm(xyzw, axis=-1, keepdims=True)
    cross = skew(unit[..., :3])
    return _EYE + 2 * unit[..., 3, None, None] * cross + 2 * cross @ cross


@twin_of("invert_motion")
def invert(motion: Array) -> Array:
    """The motion that undoes this one."""
    back = motion[..., :3, :3].swapaxes(-1, -2)
    return rigid(back, -(back @ motion[..., :3, 3:])[..., 0])


def apply(motion: Array, points: Array) -> Array:
    """Points (..., 3) carried by one motion."""
    return points @ motion[:3, :3].T + motion[:3, 3]


@twin_of("adjoint")
def adjoint(a_from_b: Array) -> Array:
    """The 6x6 matrix that turns a twist in frame b into the same twist in frame a."""
    rotation = a_from_b[..., :3, :3]
    matrix = np.zeros((*a_from_b.shape[:-2], 6, 6))
    matrix[..., :3, :3] = matrix[..., 3:, 3:] = rotation
    matrix[..., :3, 3:] = skew(a_from_b[..., :3, 3]) @ rotation
    return matrix


def both_halves(rotation: Array) -> Array:
    """The 6x6 matrix that turns both halves of a six-vector into other axes."""
    matrix = np.zeros((*rotation.shape[:-2], 6, 6))
    matrix[..., :3, :3] = matrix[..., 3:, 3:] = rotation
    return matrix
