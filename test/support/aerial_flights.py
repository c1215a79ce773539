"""Rendered flights, each made once, and ways to track through them."""

from functools import cache

import numpy as np

from stereo_motion.aerial import VehicleTracker, VehicleTrackerConfig
from stereo_motion.geometry import se3
from stereo_motion.simulate import AerialScene

SCENE = AerialScene(seed=1)
CAR_PIXELS = 34


@cache
def flight():
    """The built-in flight: the car is out of the frame from about frame 65 to 90."""
    return list(SCENE)


def follow(frames, images=None, cars=(0,), **settings):
    """For each frame, the tracks of these cars."""
    tracker = VehicleTracker(VehicleTrackerConfig(**settings))
    for car in cars:
        tracker.add_target(frames[0].boxes[car])
    images = (frame.image for frame in frames) if images is None else images
    return [
        tracker.update(image, frame.stamp).tracks
        for frame, image in zip(frames, images, strict=True)
    ]


def miss(track, box):
    """Pixels between a track's centre and a true box's."""
    return float(np.linalg.norm(track.centre - box[:2] - box[2:] / 2))


def overlap(a, b):
    shared = (np.minimum(a[:2] + a[2:], b[:2] + b[2:]) - np.maximum(a[:2], b[:2])).clip(0).prod()
    return shared / (a[2:].prod() + b[2:].prod() - shared)


def moved(pose, shift=(0, 0, 0), turn=(0, 0, 0)):
    """A camera pose shifted in the world and turned about its own axes."""
    return se3.rigid(pose[:3, :3] @ se3.rotation_matrix(np.array(turn, float)), pose[:3, 3] + shift)


def pixels_of(points, pose, lens=SCENE.lens):
    """Where world points (N, 3) appear, counted from the first pixel's corner."""
    seen = se3.apply(se3.invert(pose), np.asarray(points, float)) @ lens.matrix.T
    return seen[:, :2] / seen[:, 2:] + 0.5
