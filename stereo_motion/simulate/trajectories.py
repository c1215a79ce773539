"""Feature tracks with truth. Each scene returns (truth, observed), both (frames, tracks, 2)."""

import cv2
import numpy as np

from stereo_motion.arrays import Array


def side_step(draws: int, seed: int = 0) -> tuple[Array, Array]:
    """Ichimura and Ikoma's section 5.1: a line with a step sideways, and six Cauchy outliers."""
    rng = np.random.default_rng(seed)
    velocity = np.tile([0.0, 4.0], (100, 1))
    velocity[0] = 0
    velocity[50:55] = 5, 0.5
    truth = np.repeat(100 + velocity.cumsum(0)[:, None], draws, axis=1)
    noise = rng.standard_normal(truth.shape) * np.sqrt([2, 0.5])
    noise[15::15, :, 0] = 50 * rng.standard_cauchy((6, draws))
    return truth, truth + noise


def sudden_turn(draws: int, seed: int = 0) -> tuple[Array, Array]:
    """After Ichimura's section 5.1: a right angle at frame 50, outliers at 15, 30 and 75."""
    rng = np.random.default_rng(seed)
    velocity = np.where(np.arange(100)[:, None] < 50, [2.0, 2.0], [2.0, -2.0])
    truth = np.repeat(velocity.cumsum(0)[:, None], draws, axis=1)
    noise = 0.7 * rng.standard_normal(truth.shape)
    noise[[15, 30, 75]] += rng.choice([-12, 12], (3, draws, 2))
    return truth, truth + noise


SPHERE_FOCAL_LENGTH = 800.0
"""Of the camera that sees the sphere, in pixels. Its principal point is (0, 0)."""


def sphere_points() -> Array:
    """The poles and every 30 degrees of a sphere of radius 100 mm, (62, 3)."""
    polar, around = np.radians(np.mgrid[30:180:30, 0:360:30].reshape(2, -1))
    rings = np.c_[np.sin(polar) * np.cos(around), np.cos(polar), np.sin(polar) * np.sin(around)]
    return 100 * np.vstack([rings, [0, 1, 0], [0, -1, 0]])


def sphere(seed: int = 0, distance: float = 500.0) -> tuple[Array, Array]:
    """Ichimura's section 5.4: 62 points of a turning sphere, 60 frames, 6% outliers.

    The paper gives the motion and the noise, but not the sphere's size, distance or camera.
    """
    rng = np.random.default_rng(seed)
    frames = []
    for done in np.linspace(0, 1, 60):
        roll, pitch, yaw = (
            cv2.Rodrigues(turn)[0] for turn in done * np.diag(np.radians([30, 15, 30]))[[2, 0, 1]]
        )
        points = sphere_points() @ (roll @ pitch @ yaw).T + 60 * done + [0, 0, distance]
        frames.append(SPHERE_FOCAL_LENGTH * points[:, :2] / points[:, 2:])
    truth = np.array(frames)
    noise = rng.standard_normal(truth.shape) * np.sqrt(rng.uniform(1, 16, (62, 1)))
    false_match = rng.random((60, 62, 1)) < 0.06
    return truth, truth + noise + false_match * rng.uniform(-20, 20, truth.shape)


def rms_distance(estimate: Array, truth: Array) -> Array:
    """Of each track over its frames, (tracks,)."""
    return np.sqrt(np.square(estimate - truth).sum(-1).mean(0))


def rows_of(tracks: Array) -> tuple[Array, Array, Array]:
    """Frames, ids and positions of (frames, tracks, D), frame by frame."""
    frames, ids = np.indices(tracks.shape[:2]).reshape(2, -1)
    return frames, ids, tracks.reshape(len(ids), -1)
