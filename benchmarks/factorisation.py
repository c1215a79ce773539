"""Shape from tracks, by factorisation with iterated perspective depths (Christy and Horaud)."""

import numpy as np


def shape_error(tracks, true_points):
    """|S - S_true| / |S_true| after the best similarity. Tracks are (frames, points, 2), f = 1."""
    # An affine camera cannot tell a shape from its mirror image; the perspective fit can.
    shape, _ = min((_reconstruct(tracks, mirror) for mirror in (1, -1)), key=lambda fit: fit[1])
    truth = true_points - true_points.mean(0)
    left, singular, right = np.linalg.svd(shape.T @ truth)
    signs = np.array([1, 1, np.linalg.det(left @ right)])
    aligned = shape @ (left * signs) @ right * (singular @ signs) / np.sum(shape**2)
    return np.linalg.norm(aligned - truth) / np.linalg.norm(truth)


def _reconstruct(tracks, mirror):
    """The shape (points, 3) and its reprojection error."""
    depths = np.ones((*tracks.shape[:2], 1))  # of each point, over that of the centroid
    for step in range(30):
        affine = tracks * depths
        centres = affine.mean(1, keepdims=True)
        rows, shape = _factorise(affine - centres)
        axis = np.cross(rows[:, 0], rows[:, 1])
        relief = (axis / np.sqrt(np.linalg.norm(axis, axis=1, keepdims=True)) @ shape.T)[..., None]
        sign = np.sign(np.sum(relief * (depths - 1))) if step else mirror
        depths = 1 + sign * relief
    projected = (shape @ rows.swapaxes(1, 2) + centres) / depths
    return sign * shape, np.sum((projected - tracks) ** 2)


def _factorise(centred):
    """Scaled orthographic cameras (frames, 2, 3) and the shape, up to a rotation or mirroring."""
    measurements = centred.swapaxes(1, 2).reshape(-1, centred.shape[1])
    left, singular, right = np.linalg.svd(measurements, full_matrices=False)
    rows, shape = (left[:, :3] * singular[:3]).reshape(-1, 2, 3), right[:3].T
    upper = np.triu_indices(3)

    def form(a, b):
        outer = a[:, :, None] * b[:, None]
        return (outer + outer.swapaxes(1, 2))[:, upper[0], upper[1]]

    x, y = rows[:, 0], rows[:, 1]
    metric = np.zeros((3, 3))
    metric[upper] = np.linalg.svd(np.vstack([form(x, x) - form(y, y), 2 * form(x, y)]))[2][-1]
    values, vectors = np.linalg.eigh(metric + metric.T)
    correction = vectors * np.sqrt(np.abs(values))
    return rows @ correction, shape @ np.linalg.inv(correction).T
