"""Small rendered scenes, and how far a run on one is from its truth."""

import numpy as np

from stereo_motion.geometry import se3
from stereo_motion.simulate import Box, Scene, steady
from stereo_motion.stereo import StereoMotion

HALL = Box((8, 3.5, 16), steady((0, -0.3, 0)), texel=0.012)
POSTS = [Box((0.4, 3, 0.4), steady((x, 0, z)), texel=0.008) for x, z in ((-1.4, 4), (1.6, 5))]
WALK = steady(velocity=(0.1, 0, 0.8), spin=(0, 0.05, 0))


def hall(path=WALK, moving=(), frames=16, fixed=(HALL, *POSTS), **options):
    return Scene(path, fixed, moving, size=(480, 320), baseline=0.25, frames=frames, **options)


def run(camera, frames, spoil=lambda number, left, right: (left, right), config=None):
    estimator = StereoMotion(camera, config)
    return [
        estimator.update(*spoil(number, frame.left, frame.right), frame.stamp)
        for number, frame in enumerate(frames)
    ]


def errors(results, frames):
    """The worst position error as a share of the path, and the worst rotation error in degrees."""
    gaps = np.array([se3.invert(f.pose) @ r.pose for r, f in zip(results, frames, strict=True)])
    path = np.linalg.norm(np.diff([frame.pose[:3, 3] for frame in frames], axis=0), axis=1).sum()
    turn = np.linalg.norm(se3.rotation_vector(gaps[:, :3, :3]), axis=1)
    return np.linalg.norm(gaps[:, :3, 3], axis=1).max() / path, np.degrees(turn.max())
