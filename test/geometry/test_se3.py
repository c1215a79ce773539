import numpy as np
import pytest
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from stereo_motion.geometry import se3

ANGLES = [0, 1e-9, 0.9e-5, 1.1e-5, 1e-3, 0.3, 2.0, np.pi - 1e-6]


def twists_of(angle):
    twists = np.random.default_rng(0).normal(size=(20, 6))
    twists[:, 3:] *= angle / np.linalg.norm(twists[:, 3:], axis=1, keepdims=True)
    return twists


@pytest.mark.parametrize("angle", ANGLES)
def test_exp_is_the_matrix_exponential_and_log_undoes_it(angle):
    twists = twists_of(angle)
    generators = np.zeros((len(twists), 4, 4))
    generators[:, :3, :3], generators[:, :3, 3] = se3.skew(twists[:, 3:]), twists[:, :3]
    expected = np.array([expm(each) for each in generators])
    np.testing.assert_allclose(se3.exp(twists), expected, atol=1e-9)
    np.testing.assert_allclose(se3.exp(twists[0]), expected[0], atol=1e-9)
    np.testing.assert_allclose(se3.log(expected), twists, atol=1e-7)
    np.testing.assert_allclose(se3.log(expected[0]), twists[0], atol=1e-7)


@pytest.mark.parametrize("angle", ANGLES)
def test_quaternions_agree_with_scipy(angle):
    rotation = Rotation.from_rotvec(twists_of(angle)[:, 3:])
    np.testing.assert_allclose(se3.quaternion(rotation.as_matrix()), rotation.as_quat(), atol=1e-9)
    matrices = se3.rotation_of_quaternion(-3 * rotation.as_quat())
    np.testing.assert_allclose(matrices, rotation.as_matrix(), atol=1e-12)


def test_adjoint_changes_the_frame_of_a_twist():
    frame, twist = se3.exp(twists_of(1.0)[0]), twists_of(0.5)[1]
    expected = frame @ se3.exp(twist) @ se3.invert(frame)
    np.testing.assert_allclose(se3.exp(se3.adjoint(frame) @ twist), expected, atol=1e-12)
