"""`gazebo_autopilot_node`: the autopilot and the gimbal's driver of worlds/aerial.sdf."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64

from stereo_motion.errors import InputError
from stereo_motion.io.messages.standard import fill_vector, read_pose, seconds
from stereo_motion.ros.base import OK, BaseNode, Status

_RESPONSE = 0.3  # seconds that a multicopter takes to reach a velocity
_CIRCLING = np.array([8.8, 0, 0])  # the world's own first velocity, in the UAV's axes


class GazeboAutopilotNode(BaseNode):
    """Turns `follow_cmd` into the UAV's own axes, and `gimbal_cmd` into its joints' angles.

    Until a command says to move, the UAV circles above the car, so that the `box` holds.
    """

    def __init__(self) -> None:
        super().__init__("gazebo_autopilot_node")
        self._wanted: Any = None
        self._velocity, self._stamp = np.zeros(3), 0.0
        self._drive = self.output(Twist, "cmd_vel")
        self._pan, self._tilt = (self.output(Float64, f"gimbal/{j}") for j in ("pan", "tilt"))
        self.listen(Odometry, "camera_odom", self._on_odometry)
        self.listen(TwistStamped, "follow_cmd", self._on_command, required=False)
        self.listen(Vector3Stamped, "gimbal_cmd", self._on_gimbal, required=False)

    def status(self) -> Status:
        """Whose commands the UAV flies."""
        return OK, "following" if self._wanted else "circling", {}

    def _on_command(self, message: Any) -> None:
        if self._wanted or message.twist != Twist():
            self._wanted = message.twist

    def _on_gimbal(self, message: Any) -> None:
        self._pan.publish(Float64(data=message.vector.z))
        self._tilt.publish(Float64(data=message.vector.y - math.pi / 2))  # 0 is straight down

    def _on_odometry(self, message: Any) -> None:
        pose = read_pose(message.pose.pose.position, message.pose.pose.orientation)
        if pose is None:
            raise InputError("camera_odom holds a pose that is not finite, or has no rotation")
        turn, stamp = pose[:3, :3], seconds(message.header.stamp)
        dt, self._stamp = stamp - self._stamp, stamp
        if dt < 0 or self._wanted is None:  # a reset of the world starts the circle again
            self._wanted, self._velocity = None, turn @ _CIRCLING
            return
        wanted = np.array([self._wanted.linear.x, self._wanted.linear.y, self._wanted.linear.z])
        self._velocity += min(1.0, dt / _RESPONSE) * (wanted - self._velocity)
        command = Twist(angular=self._wanted.angular)
        fill_vector(command.linear, turn.T @ self._velocity)
        self._drive.publish(command)
