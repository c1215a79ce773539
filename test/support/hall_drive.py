"""A robot that drives round a pillar in a hall, with exact snapshots and odometry of any quality.

Poses are in the hall's optical axes, with the camera at y = 0.
"""

import functools
from dataclasses import dataclass

import numpy as np

from stereo_motion.geometry import se3
from stereo_motion.mapping import Mapper
from stereo_motion.mapping.mapper import Odometry
from stereo_motion.simulate import Box, DepthSensor, Scene, steady
from stereo_motion.stereo import Snapshot

HEIGHT, HALF_WIDTH, HALF_PILLAR, RADIUS = 0.8, 3.5, 0.5, 1.8
LAP, PITCH = 100, -0.1  # frames at 10 Hz; rad
FIXED = (
    Box((2 * HALF_WIDTH, 3, 2 * HALF_WIDTH), steady((0, HEIGHT - 1.5, 0))),
    Box((2 * HALF_PILLAR, 2.9, 2 * HALF_PILLAR), steady((0, HEIGHT - 1.45, 0))),
)
TWIST_COVARIANCE = np.diag(np.repeat([0.012, 0.004], 3) ** 2)  # as the estimator's on real rigs


def turned(x=0.0, y=0.0, at=(0, 0, 0)):
    return se3.rigid(se3.rotation_matrix(np.array([x, y, 0.0])), np.array(at, float))


def true_pose(frame, radius=RADIUS):
    return turned(y=2 * np.pi * frame / LAP) @ turned(x=PITCH, at=(-radius, 0, 0))


@dataclass(frozen=True)
class Hall:
    """`poster` hangs on the wall that the first frames see."""

    seed: int = 0
    radius: float = RADIUS
    poster: int = 0  # which of several; 0 for none
    visitor: range = range(0)  # the frames in which someone stands there, unmasked

    @functools.cache  # noqa: B019
    def snapshot(self, frame):
        boxes = list(FIXED)
        if self.poster:
            poster = Box((1.5, 1.2, 0.05), steady((-1, -0.3, HALF_WIDTH)), 0.02 + self.poster / 200)
            boxes.append(poster)
        if frame in self.visitor:
            boxes.append(Box((0.4, 1.7, 0.4), steady((0.5, HEIGHT - 0.85, 2.5))))
        pose = true_pose(frame, self.radius)
        scene = Scene(lambda t: pose, boxes, size=(320, 200), seed=self.seed, depth=DepthSensor(0))
        seen = scene.frame(0)
        depth = seen.right.values / np.float32(1000)
        return Snapshot(scene.camera.lens, seen.left, np.zeros_like(seen.left), depth)


class Drive:
    """Feeds a mapper. The odometry goes on from one stretch to the next, wherever that begins."""

    def __init__(self, mapper=None, drift=0.0):
        self.mapper, self._drift = mapper or Mapper(), drift
        self.odometry = Odometry(0.0, np.eye(4), TWIST_COVARIANCE)

    def go(self, frames, hall=Hall()):
        """The pose in the map, or None, at each frame."""
        poses = []
        for frame in frames:
            step = se3.invert(true_pose(frame - 1, hall.radius)) @ true_pose(frame, hall.radius)
            self.step(step @ turned(y=self._drift * np.linalg.norm(step[:3, 3])))
            poses.append(self.mapper.update(self.odometry, lambda f=frame: hall.snapshot(f % LAP)))
        return poses

    def step(self, motion):
        stamp, pose, covariance = self.odometry
        self.odometry = Odometry(stamp + 0.1, pose @ motion, covariance)

    def go_blind(self, metres, frames=100):
        """Straight ahead, by sound odometry and with no snapshot."""
        for _ in range(frames):
            self.step(turned(at=turned(x=-PITCH)[:3, 2] * metres / frames))
            self.mapper.update(self.odometry, lambda: None)

    def carry_off(self):
        """A frame about which the odometry knows nothing."""
        self.step(np.eye(4))
        return self.mapper.update(
            self.odometry._replace(twist_covariance=225 * np.eye(6)), lambda: None
        )


@functools.cache
def mapped(hall=Hall()):
    """The drive of a lap and a bit. Do not change its map."""
    drive = Drive()
    drive.go(range(LAP + 20), hall)
    return drive


def errors(poses, frames, radius=RADIUS):
    """The distance from the truth of each pose in the map of `mapped`; NaN for none."""
    hall_from_map = se3.invert(next(mapped().mapper.trajectory())[1] @ se3.invert(true_pose(0)))
    return np.array(
        [
            np.nan
            if pose is None
            else np.linalg.norm((hall_from_map @ pose - true_pose(frame, radius))[:3, 3])
            for pose, frame in zip(poses, frames, strict=True)
        ]
    )
