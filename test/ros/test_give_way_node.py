"""The example driver: its rule, and the node over DDS."""

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2

from stereo_motion.io.messages.obstacles import OBSTACLE_DTYPE
from stereo_motion.io.messages.standard import make_cloud, make_header
from stereo_motion.io.settings.give_way_node import DriveSettings
from stereo_motion.ros.conversion import new
from stereo_motion.ros.give_way_node import safe_speed

STRAIGHT = DriveSettings(speed=1.0, curvature=0.0)


def way(start, velocity, number=1):
    """The cloud of a body as thin as a point."""
    points = np.zeros(61, OBSTACLE_DTYPE)
    points["arrival"], points["id"] = np.linspace(0, 3, len(points)), number
    points["x"], points["y"] = np.c_[list(start)] + np.outer(velocity, points["arrival"])
    return points


@pytest.mark.parametrize(
    ("points", "drive", "speed"),
    [
        (np.zeros(0, OBSTACLE_DTYPE), STRAIGHT, 1),
        (way((1.15, -1), (0, 1)), STRAIGHT, 0.5),  # it crosses 0.8 m ahead of the robot's rim
        (way((0.55, 0), (0, 0)), STRAIGHT, 0),
        (way((3, 0.6), (-1, 0)), STRAIGHT, 1),  # it passes beside
        (way((0.55, -3), (0, 1)), STRAIGHT, 1),  # it comes when the robot has gone
        (np.r_[way((0.55, -3), (0, 1)), way((2.5, 0), (0, 0), 2)], STRAIGHT, 1),
        (way((0.5, 0.7), (0, 0)), STRAIGHT, 1),
        (way((0.5, 0.7), (0, 0)), DriveSettings(speed=1.0, curvature=2.0), 0.3),
        (way((0.5, 0.7), (0, 0)), DriveSettings(speed=1.0, curvature=-2.0), 1),
    ],
)
def test_it_slows_only_for_a_body_that_it_would_meet(points, drive, speed):
    assert safe_speed(points, drive) == pytest.approx(speed)


def test_the_robot_stands_without_a_fresh_cloud_and_for_a_body(ros):
    clouds, clock = ros.publisher(PointCloud2, "obstacles"), ros.publisher(Clock, "/clock")
    commands = ros.collect(Twist, "cmd_vel")
    ros.start("give_way_node", {"use_sim_time": True, "speed": 0.5, "curvature": 0.2})
    ros.connect(clouds, clock)
    assert ros.wait(lambda: commands)[-1] == Twist()

    def drives_at(speed, now, stamp, points):
        clock.publish(Clock(clock=Time(sec=now)))
        clouds.publish(make_cloud(new, make_header(new, stamp, "base_link"), points))
        ros.wait(lambda: commands[-1].linear.x == speed, f"{speed} m/s")
        assert commands[-1].angular.z == pytest.approx(0.2 * speed)

    far, near = way((9, 9), (0, 0)), way((0.5, 0), (0, 0))
    drives_at(0.5, 10, 10, far)
    drives_at(0, 10, 10, near)
    clouds.publish(PointCloud2())
    drives_at(0.5, 10, 10, far)
    drives_at(0, 11, 10, far)
