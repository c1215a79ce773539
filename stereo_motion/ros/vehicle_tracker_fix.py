"""The target's latitude and longitude, from the UAV's own."""

from typing import Any, NamedTuple

import numpy as np
from sensor_msgs.msg import NavSatFix, NavSatStatus

from stereo_motion.aerial import GroundTrack
from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry.geodesy import TangentPlane
from stereo_motion.io.messages.standard import make_header, seconds
from stereo_motion.ros.base import BaseNode
from stereo_motion.ros.conversion import new
from stereo_motion.ros.vehicle_tracker_camera import PlacedCamera

_OLDEST_FIX = 3.0  # seconds from an image
# After so many metres the fixes must have gone the pose's way, to within this share of it.
_LEG, _MOST_MISS = 30.0, 1 / 3


class _Anchor(NamedTuple):
    """One place of the UAV, on the Earth and in the pose's frame."""

    plane: TangentPlane
    position: Array


class TargetFix:
    """Listens to `fix`, and publishes `target_fix`. The pose's x must be east, and its y north."""

    def __init__(self, node: BaseNode, camera: PlacedCamera) -> None:
        self._node, self._camera = node, camera
        self._fix: Any = None
        self._leg_start: _Anchor | None = None
        self._fault = ""
        self.source = node.listen(NavSatFix, "fix", self._on_fix, required=False)
        self._output = node.output(NavSatFix, "target_fix")

    def publish(self, stamp: Any, vehicle: GroundTrack, frame: str) -> None:
        """Publish the vehicle of an image, if the UAV has a fix. If that is of no use, say why."""
        if self._fix is None:
            return
        try:
            anchor = self._anchor(seconds(stamp))
        except InputError as error:
            self._node.problem("fix", f"no target_fix from {self.source.topic}: {error}")
            return
        self._node.solved("fix")
        own, offset = self._fix, vehicle.position - anchor.position
        fix = NavSatFix(header=make_header(new, stamp, frame), status=own.status)
        fix.latitude, fix.longitude = anchor.plane.to_degrees(offset[:2]).tolist()
        fix.altitude = own.altitude + float(offset[2])
        if own.position_covariance_type != NavSatFix.COVARIANCE_TYPE_UNKNOWN:
            fix.position_covariance_type = NavSatFix.COVARIANCE_TYPE_APPROXIMATED
            added = np.pad(vehicle.position_covariance, (0, 1))
            fix.position_covariance[:] = own.position_covariance + added.ravel()
        self._output.publish(fix)

    def _on_fix(self, message: Any) -> None:
        self._fix = message

    def _anchor(self, stamp: float) -> _Anchor:
        fix, taken = self._fix, seconds(self._fix.header.stamp)
        if fix.status.status < NavSatStatus.STATUS_FIX:
            raise InputError("the receiver has no fix")
        if abs(stamp - taken) > _OLDEST_FIX:
            raise InputError(f"the last fix is {abs(stamp - taken):.3g} s from the image's stamp")
        plane = TangentPlane(fix.latitude, fix.longitude)
        anchor = _Anchor(plane, self._camera.poses.at(taken)[:3, 3])
        self._check_north(anchor)
        return anchor

    def _check_north(self, anchor: _Anchor) -> None:
        start = self._leg_start = self._leg_start or anchor
        flown = (anchor.position - start.position)[:2]
        if (leg := np.hypot(*flown)) > _LEG:
            fixed = start.plane.to_metres(np.array([anchor.plane.latitude, anchor.plane.longitude]))
            self._leg_start, self._fault = anchor, ""
            if not np.hypot(*(fixed - flown)) < _MOST_MISS * leg:
                self._fault = (
                    f"the UAV went {fixed[0]:.0f} m east and {fixed[1]:.0f} m north, but its pose "
                    f"{flown[0]:.0f} m in x and {flown[1]:.0f} m in y; x must be east and y north"
                )
        if self._fault:
            raise InputError(self._fault)
