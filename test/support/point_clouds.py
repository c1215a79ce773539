"""Features made straight from 3D points, so that the filters are tested without any image."""

import numpy as np

from stereo_motion.geometry import StereoCamera, se3
from stereo_motion.stereo import FEATURE_DTYPE, Features
from stereo_motion.stereo.features import PIXEL_FIELDS, set_columns

CAMERA = StereoCamera(800, 800, 320, 240, 0.2)
RATE = 10.0


def features(frame, points, rng, noise=0.1, quantum=0.0, ids=None, hidden=(), born=()):
    """Project points, with Gaussian noise or, as in the paper, rounded to a grid."""
    pixels = CAMERA.project(points)
    if quantum:
        left, right = (
            np.round(x / quantum) * quantum for x in (pixels, pixels[:, 0] - pixels[:, 2])
        )
        pixels, noise = np.c_[left[:, :2], left[:, 0] - right], quantum / np.sqrt(12)
    else:
        pixels = pixels + rng.normal(0, noise, pixels.shape)
    rows = np.zeros(len(points), FEATURE_DTYPE)
    rows["id"] = np.arange(len(points)) if ids is None else ids
    rows["continuity"], rows["seen"] = min(frame, 4), 1
    rows["continuity"][list(born)], rows["seen"][list(hidden)] = 0, 0
    rows["var_u"] = rows["var_v"] = rows["var_disparity"] = noise**2
    set_columns(rows, PIXEL_FIELDS, pixels)
    return Features(frame / RATE, rows)


def box_of_points(rng, count, centre, size):
    return centre + np.multiply(size, rng.uniform(-0.5, 0.5, (count, 3)))


def world_points(rng, count=250):
    """Points all over the view, 5 to 9 m away."""
    pixels = rng.uniform((0, 0, 18), (640, 480, 32), (count, 3))
    return CAMERA.triangulate(pixels)


def about(centre, shift=(0, 0, 0), turn=(0, 0, 0)):
    """A turn about a centre, then a shift."""
    rotation = se3.rotation_matrix(np.array(turn, dtype=float))
    return se3.rigid(rotation, np.add(centre, shift) - rotation @ centre)
