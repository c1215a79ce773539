"""Transforms through moving joints, against products of the true ones."""

import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore

from stereo_motion.errors import InputError
from stereo_motion.geometry import se3
from stereo_motion.io.messages.blank import blank_factory
from stereo_motion.io.messages.moving_tf import MovingTransforms, PoseHistory
from stereo_motion.io.messages.standard import make_transforms

new = blank_factory(get_typestore(Stores.ROS2_HUMBLE))
LENS, ANTENNA = se3.exp(np.array([[0.1, 0, 0, 1, -1, 1], [0, 0.2, 0.3, 0, 0.5, 0]]))


def pan(time):
    return se3.exp(time * np.array([0, 0, 0, 0, 0, 0.8]))


def tilt(time):
    return se3.exp(np.array([0.1, 0, 0, 0, 0, 0])) @ se3.exp(time * np.array([0, 0, 0, 0, 0.5, 0]))


def test_each_joint_is_taken_at_the_stamp_and_only_those_between_the_frames_count():
    tree = MovingTransforms()
    fixed = [("tilt", "/lens", LENS), ("body", "antenna", ANTENNA)]
    tree.add_static(make_transforms(new, 0.0, fixed))
    tree.add_moving(make_transforms(new, 0.0, [("map", "body", LENS), ("a", "b", LENS)]))
    tree.add_moving(make_transforms(new, 0.0, [("b", "a", LENS)]))
    for time in np.arange(5, 6, 0.1):
        tree.add_moving(make_transforms(new, time, [("body", "pan", pan(time))]))
        tree.add_moving(make_transforms(new, time + 0.04, [("pan", "tilt", tilt(time + 0.04))]))
    for time in (5.47, 6.0):
        motion, moves = tree.lookup("antenna", "lens", time)
        assert moves and motion == pytest.approx(
            se3.invert(ANTENNA) @ pan(time) @ tilt(time) @ LENS
        )
    assert not tree.lookup("body", "antenna", 99.0)[1] and tree.lookup("a", "lens", 5.5) is None
    with pytest.raises(InputError, match=r"'map' -> 'body' on /tf is 5\.5 s"):
        tree.lookup("map", "lens", 5.5)


def test_a_history_gives_the_velocity_skips_a_late_pose_and_starts_anew_when_time_goes_back():
    history = PoseHistory("pose")
    for time in (5.0, 5.1, 5.2, 5.3, 5.25):
        history.add(time, se3.exp(time * np.array([2, 0, 0, 0, 0, 0])))
    assert history.latest[0] == 5.3 and history.velocity == pytest.approx([2, 0, 0])
    history.add(1.0, LENS)
    assert history.at(1.1) == pytest.approx(LENS) and not history.velocity.any()
