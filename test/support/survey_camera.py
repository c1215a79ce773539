"""A pinhole over level ground, written without the package. The world is east, north and up."""

import numpy as np
from scipy.spatial.transform import Rotation


def projection(size, fov, eye, pitch, heading):
    """The 3x4 matrix. Angles are in degrees, as `track` takes them."""
    focal = size[0] / 2 / np.tan(np.radians(fov) / 2)
    lens = np.array([[focal, 0, size[0] / 2], [0, focal, size[1] / 2], [0, 0, 1]])
    axes = Rotation.from_euler("ZX", [-heading, pitch - 90], degrees=True).as_matrix()
    return lens @ axes.T @ np.c_[np.eye(3), -np.asarray(eye, float)]


def pixels(view, points):
    """Where points (N, 3) are seen, as complex numbers."""
    x, y, depth = view @ np.c_[points, np.ones(len(points))].T
    return (x + 1j * y) / depth


def ground_maps(views):
    """The map of the ground's pixels into each view from the one before."""
    planes = np.array(views)[:, :, [0, 1, 3]]
    maps = planes @ np.linalg.inv(np.concatenate([planes[:1], planes[:-1]]))
    return maps / maps[:, 2:, 2:]
