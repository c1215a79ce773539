"""What the stereo estimator returns.

The *world* is the left camera as given (not the rectified one) at the first frame, in optical
axes. Six-vectors and their covariances are ordered (x, y, z, about x, about y, about z).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.geometry import approach

STATIC = 0
UNDECIDED = -1

State = Literal["starting", "tracking", "coasting", "lost"]

POINT_DTYPE = np.dtype(
    [
        *((name, "<f4") for name in ("x", "y", "z")),  # m, in the left camera at this frame
        ("id", "<u4"),
        *((name, "<f4") for name in ("dx", "dy", "dz")),  # m, change of x y z since the last frame
        ("continuity", "<f4"),
        ("body", "<i4"),  # STATIC, UNDECIDED or an object's id
        *((name, "<f4") for name in ("u", "v", "du", "dv")),  # px, in the rectified left image
    ]
)


@dataclass(frozen=True, eq=False)
class MovingObject:
    """A body that moves, or has moved. Everything is in world axes and SI units."""

    id: int
    state: Literal["tracked", "coasting"]
    points: int
    pose: Array  # 4x4, world from body: the middle of its box, upright unless the body tumbles
    pose_covariance: Array
    size: Array  # along the body's axes
    velocity: Array  # of the pose's origin, over the ground
    spin: Array
    twist_covariance: Array  # of (velocity, spin)
    standing: bool = False  # it has moved, and is now at rest
    label: str = ""  # its class, if a detector has given it one


@dataclass(frozen=True, eq=False)
class MotionResult:
    """One frame's estimate.

    `state` is "starting" on the first frame, "tracking" while the static world is measured,
    "coasting" while only moving bodies are visible, and "lost" while nothing can be tracked.
    In the last two the pose is predicted, and its covariance grows.
    """

    stamp: float
    state: State
    pose: Array  # 4x4, world from the left camera
    pose_covariance: Array  # position, and rotation about the world's axes
    twist: Array  # mean velocity and spin since the last frame, in the camera's own axes
    twist_covariance: Array
    objects: tuple[MovingObject, ...]
    points: Array  # rows of POINT_DTYPE: the features seen in this frame
    health: Mapping[str, float]  # counts and levels for diagnostics, by name
    up: Array | None = None  # the unit vector against gravity, while an IMU gives it
    warnings: Mapping[str, str] = field(default_factory=dict)  # code: its cause and remedy

    def closest_approach(self, body: MovingObject) -> tuple[float, float]:
        """Seconds until the body's box is nearest to the origin of `pose`, and the metres between.

        Both are taken to keep their velocity. The time is 0 for a body that is drawing away.
        """
        axes = body.pose[:3, :3].T
        place = axes @ (self.pose[:3, 3] - body.pose[:3, 3])
        velocity = axes @ (self.pose[:3, :3] @ self.twist[:3] - body.velocity)
        return approach.closest_approach(place, velocity, body.size)
