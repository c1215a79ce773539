"""`odom` with z up."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stereo_motion.geometry import se3
from stereo_motion.io.messages.level import LevelFrame
from stereo_motion.io.messages.odom_frame import BODY_FROM_OPTICAL
from stereo_motion.stereo.result import MotionResult

MOUNT = BODY_FROM_OPTICAL @ se3.exp(np.array([0.1, 0, 0.3, 0.2, 0, 0]))


def walk(roll, pitch, known_from):
    """The true poses of a base that starts tilted and goes along x; and the camera's results."""
    turn = Rotation.from_euler("xyz", [roll, pitch, 0], degrees=True).as_matrix()
    first = se3.rigid(turn, np.zeros(3)) @ MOUNT
    for stamp in np.arange(100) / 10:
        base, exact = se3.rigid(turn, np.array([stamp, 0, 0])), np.zeros((6, 6))
        pose, up = se3.invert(first) @ base @ MOUNT, first[2, :3] if stamp >= known_from else None
        yield base, MotionResult(stamp, "tracking", pose, exact, exact[0], exact, (), [], {}, up=up)


@pytest.mark.parametrize(("roll", "pitch"), [(0, 0), (15, -35), (180, 0), (0, 90)])
def test_odom_waits_for_the_vertical_and_is_level_from_its_first_pose(roll, pitch):
    odom = LevelFrame(MOUNT)
    for base, result in walk(roll, pitch, known_from=0.5):
        assert odom.awaits_vertical(result) == (result.stamp < 0.5)
        if result.stamp >= 0.5:
            np.testing.assert_allclose(odom.place(result).pose, base, atol=1e-7)


def test_a_vertical_that_comes_late_is_approached_without_a_jump():
    odom, steps = LevelFrame(MOUNT), list(walk(10, 20, known_from=4))
    poses = np.array([odom.place(r).pose for _, r in steps if not odom.awaits_vertical(r)])
    assert len(poses) == 79
    moves = se3.invert(poses[:-1]) @ poses[1:]
    np.testing.assert_allclose(np.linalg.norm(moves[:, :3, 3], axis=1), 0.1)
    assert np.degrees(Rotation.from_matrix(moves[:, :3, :3]).magnitude()).max() < 0.51
    np.testing.assert_allclose(poses[-1, 2, :3], steps[-1][0][2, :3], atol=1e-7)
    assert poses[-1, 2, 3] == pytest.approx(poses[-10, 2, 3])
