"""worlds/stereo.sdf under gazebo_stereo.launch.xml."""

import pytest
from nav_msgs.msg import Odometry

from stereo_motion.io.messages.standard import seconds


def test_a_paused_world_waits_and_then_the_odometry_follows_the_rig(gazebo):
    odom = gazebo.ros.collect(Odometry, "odom")
    gazebo.launch("gazebo_stereo.launch.xml", paused="true")
    assert gazebo.time == 0
    gazebo.run_until(1.2)
    gazebo.wait(lambda: odom and seconds(odom[-1].header.stamp) >= 1)
    assert odom[-1].twist.twist.linear.x == pytest.approx(0.7, abs=0.05)
