"""The commands for the autopilot and the gimbal, at a steady rate on the node's clock."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import TwistStamped, Vector3Stamped

from stereo_motion.aerial import GroundTrack, GroundView, Track
from stereo_motion.aerial.ground.pursuit import Pursuit, PursuitLimits, Steering
from stereo_motion.arrays import Array
from stereo_motion.io.messages.standard import fill_vector, make_header, seconds
from stereo_motion.io.settings.tracker_node import GroundSettings
from stereo_motion.ros.base import BaseNode
from stereo_motion.ros.conversion import new
from stereo_motion.ros.vehicle_tracker_camera import PlacedCamera

_STOP = Steering(np.zeros(3), 0.0)
_OTHER_CLOCK = 60.0  # seconds; stamps so far from the node's clock were not taken from it
_LOOKS_A_PERIOD = 5  # at simulated time, which wakes no timer
_IDLE_PERIOD = 0.5  # seconds between looks for the first pose


class _Sighting(NamedTuple):
    """The target in one image, be it seen or predicted."""

    track: Track
    vehicle: GroundTrack
    view: GroundView
    image: Array
    stamp: float
    taken: float  # by the node's clock


class Following:
    """Publishes `follow_cmd` and `gimbal_cmd`, from the UAV's first pose on."""

    def __init__(self, node: BaseNode, camera: PlacedCamera) -> None:
        self._node, self._camera = node, camera
        self._commands = node.output(TwistStamped, "follow_cmd")
        self._gimbal = node.output(Vector3Stamped, "gimbal_cmd")
        self._sighting: _Sighting | None = None
        self._pursuit = Pursuit()
        self._foreign: tuple[Any, float] | None = None  # such a stamp, and when it came
        self._due = -math.inf
        self._timer = node.every(_IDLE_PERIOD, node.guarded(self._tick))

    def see(
        self,
        time: Any,
        image: Array,
        view: GroundView | None,
        track: Track | None,
        vehicle: GroundTrack | None,
    ) -> None:
        """Take in the target of an image that is stamped `time`. A lost one has no `vehicle`."""
        now, stamp, last = self._now(), seconds(time), self._sighting
        self._foreign = (time, now) if abs(now - stamp) > _OTHER_CLOCK else None
        if not (view and track and vehicle):
            self.stop()
        elif not (last and _frozen(last, image, view)):
            taken = now if self._foreign else min(now, stamp)
            self._sighting = _Sighting(track, vehicle, view, image, stamp, taken)
        self._pace()

    def stop(self) -> None:
        """Forget the target: the commands are zero until the next image shows one."""
        self._sighting = None

    def _now(self) -> float:
        return self._node.get_clock().now().nanoseconds / 1e9

    def _pace(self) -> None:
        if self._camera.world is not None:
            looks = _LOOKS_A_PERIOD if self._node.get_clock().ros_time_is_active else 1
            rate = looks * self._node.settings[GroundSettings].follow_rate
            if self._timer.timer_period_ns != (period := int(1e9 / rate)):
                self._timer.timer_period_ns = period
                self._timer.reset()

    def _tick(self) -> None:
        self._pace()
        settings, now = self._node.settings[GroundSettings], self._now()
        if self._camera.world is None or not self._is_due(now, 1 / settings.follow_rate):
            return
        steering, stamp = self._steer(settings, now), now
        if self._foreign and now - self._foreign[1] <= settings.follow_timeout:
            stamp = self._foreign[0]  # as from a bag that is played without its clock
        command = TwistStamped(header=make_header(new, stamp, self._camera.world))
        fill_vector(command.twist.linear, steering.velocity)
        command.twist.angular.z = steering.yaw_rate
        self._commands.publish(command)
        if steering.gimbal is not None:
            angles = Vector3Stamped(header=make_header(new, stamp, settings.body_frame))
            fill_vector(angles.vector, steering.gimbal)
            self._gimbal.publish(angles)

    def _is_due(self, now: float, period: float) -> bool:
        if not self._node.get_clock().ros_time_is_active:
            return True
        early = self._due - now
        if 1e-6 < early < 2 * period:
            return False
        # After a jump of the clock, either way, the beat starts anew.
        self._due = (self._due if abs(early) < period else now) + period
        return True

    def _steer(self, settings: GroundSettings, now: float) -> Steering:
        sighting = self._sighting
        if sighting and (age := self._age(sighting, now)) > settings.follow_timeout:
            self._node.problem(
                "stale",
                f"follow_cmd is zero: the last new image is {age:.1f} s old, over follow_timeout",
            )
            sighting = None
        law = settings.follow_mode
        if sighting and (law == "behind" or (law == "auto" and self._camera.on_gimbal)):
            return self._pursue(sighting, settings)
        self._pursuit = Pursuit()
        if not sighting:
            return _STOP
        gain, speed = settings.follow_gain, settings.follow_max_speed
        return Steering(sighting.view.follow(sighting.track, gain, speed), 0.0)

    def _age(self, sighting: _Sighting, now: float) -> float:
        """By the node's clock or the poses', whichever says more. Either may have jumped back."""
        return max(abs(now - sighting.taken), abs(self._camera.poses.latest[0] - sighting.stamp))

    def _pursue(self, sighting: _Sighting, settings: GroundSettings) -> Steering:
        """The video lags the pose, so the vehicle is carried on to the newest pose's stamp."""
        (stamp, drone), vehicle = self._camera.drone(), sighting.vehicle
        lag = stamp - sighting.stamp
        vehicle = replace(vehicle, position=vehicle.position + lag * vehicle.velocity)
        limits = PursuitLimits(
            settings.follow_distance,
            settings.follow_gain,
            settings.follow_max_speed,
            settings.follow_max_acceleration,
            settings.follow_max_yaw_rate,
        )
        return self._pursuit.step(vehicle, drone, limits, 1 / settings.follow_rate)


def _frozen(last: _Sighting, image: Array, view: GroundView) -> bool:
    """Whether the picture stands while the camera moves, as after a break in the video link."""
    return not np.allclose(view.pose, last.view.pose) and np.array_equal(image, last.image)
