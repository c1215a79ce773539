"""An example of using `obstacles`: drive along an arc, and wait for whoever is about to cross it.

It sees nothing static, so it is for a simulator or a clear floor.
"""

from typing import Any

import numpy as np
from geometry_msgs.msg import Twist
from sensor_msgs.msg import PointCloud2

from stereo_motion.arrays import Array
from stereo_motion.io.messages.obstacles import OBSTACLE_DTYPE
from stereo_motion.io.messages.standard import read_cloud, seconds
from stereo_motion.io.settings.give_way_node import DriveSettings
from stereo_motion.ros.base import OK, WARN, BaseNode, Status

_LOOK_AHEAD = 3.0  # s
_HEAD_START = 1.0  # s; with less, the robot does not pass in front of someone
_BRAKING_TIME = 1.0  # s
_GAP = 0.3  # m left when it has stopped
_STALE = 0.5  # s
_COMMAND_PERIOD = 0.1  # s


def safe_speed(points: Array, drive: DriveSettings) -> float:
    """The speed at which the robot can still stop short of the way of any body that it would meet.

    `points` are those of `obstacles`, in the robot's frame.
    """
    times = np.linspace(0, _LOOK_AHEAD, 31)
    lengths = drive.speed * times
    half_turns = drive.curvature * lengths / 2
    chords = lengths * np.sinc(half_turns / np.pi)
    x, y = chords * np.cos(half_turns), chords * np.sin(half_turns)
    # One row for each place on the arc, and one column for each point.
    touched = np.hypot(points["x"] - x[:, None], points["y"] - y[:, None]) < drive.radius
    met = touched & (points["arrival"] < times[:, None] + _HEAD_START)
    blocked = touched[:, np.isin(points["id"], points["id"][met.any(axis=0)])].any(axis=1)
    free = lengths[blocked].min(initial=np.inf)
    return float(np.clip((free - _GAP) / _BRAKING_TIME, 0, drive.speed))


class GiveWayNode(BaseNode):
    """Publishes `cmd_vel`. Without a fresh cloud the robot stands, as it may then be blind."""

    def __init__(self) -> None:
        super().__init__("give_way_node", DriveSettings)
        self._commands = self.output(Twist, "cmd_vel")
        self._speed, self._stamp = 0.0, -np.inf
        self.listen(PointCloud2, "obstacles", self._receive, required=False)
        self.every(_COMMAND_PERIOD, self._command)

    def status(self) -> Status:
        if self._is_blind():
            return WARN, "standing: no fresh obstacles", {}
        return OK, "driving" if self._wanted_speed() else "giving way", {}

    def _receive(self, cloud: Any) -> None:
        self._speed = safe_speed(read_cloud(cloud, OBSTACLE_DTYPE), self.settings[DriveSettings])
        self._stamp = seconds(cloud.header.stamp)
        self._command()

    def _is_blind(self) -> bool:
        age = self.get_clock().now().nanoseconds / 1e9 - self._stamp
        return self.settings[DriveSettings].give_way and abs(age) > _STALE

    def _wanted_speed(self) -> float:
        drive = self.settings[DriveSettings]
        if not drive.give_way:
            return drive.speed
        return 0.0 if self._is_blind() else self._speed

    def _command(self) -> None:
        command = Twist()
        command.linear.x = self._wanted_speed()
        command.angular.z = command.linear.x * self.settings[DriveSettings].curvature
        self._commands.publish(command)
