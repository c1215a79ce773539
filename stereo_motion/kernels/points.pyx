# cython: language_level=3, cdivision=True, wraparound=False
"""Kernels on rows of points and filters. Their twins say what they compute."""

import numpy as np

from libc.math cimport sqrt

__all__ = ["carry", "inverse", "nearest", "t_statistics", "whiten"]


def nearest(places, queries, Py_ssize_t count):
    """Walks outwards along the first coordinate, until that alone is too far."""
    if not 0 < count <= len(places) or places.shape[1:] != queries.shape[1:]:
        raise ValueError("there must be that many places, like the queries")
    order = np.argsort(places[:, 0])
    cdef const double[:, ::1] known = np.ascontiguousarray(places.take(order, axis=0), float)
    cdef const double[:, ::1] asked = np.ascontiguousarray(queries, float)
    cdef const Py_ssize_t[:] starts = np.searchsorted(known.base[:, 0], queries[:, 0])
    rows, distances = np.zeros((len(asked), count), np.intp), np.full((len(asked), count), np.inf)
    cdef Py_ssize_t[:, ::1] best = rows
    cdef double[:, ::1] squared = distances
    cdef Py_ssize_t query, side, place, axis, slot
    cdef double distance, along
    with nogil:
        for query in range(asked.shape[0]):
            for side in range(2):
                place = starts[query] - side
                while 0 <= place < known.shape[0]:
                    along = known[place, 0] - asked[query, 0]
                    distance = along * along
                    if not distance < squared[query, count - 1]:
                        break
                    for axis in range(1, known.shape[1]):
                        along = known[place, axis] - asked[query, axis]
                        distance += along * along
                    slot = count - 1
                    if distance < squared[query, slot]:
                        while slot and distance < squared[query, slot - 1]:
                            squared[query, slot] = squared[query, slot - 1]
                            best[query, slot] = best[query, slot - 1]
                            slot -= 1
                        squared[query, slot], best[query, slot] = distance, place
                    place += 1 - 2 * side
    return np.sqrt(distances), order.take(rows)


def carry(camera, pixels, step):
    cdef double fx = camera.fx, fy = camera.fy, cx = camera.cx, cy = camera.cy
    cdef double per_disparity = 1 / (camera.fx * camera.baseline)
    cdef Py_ssize_t count = pixels.shape[pixels.ndim - 1], copy, point, own
    moved = np.array(pixels, float, order="C")
    if not moved.size:
        return moved
    cdef double[:, :, ::1] out = moved.reshape(3, -1, count)
    cdef const double[:, :] twists = np.asarray(step, float).reshape(6, -1)
    if twists.shape[1] not in (1, count):
        raise ValueError("there must be one step, or one for each point")
    cdef double x, y, z, near, wx, wy, wz, ax, ay, az
    with nogil:
        for copy in range(out.shape[1]):
            for point in range(count):
                own = point if twists.shape[1] > 1 else 0
                x, y = (out[0, copy, point] - cx) / fx, (out[1, copy, point] - cy) / fy
                near = out[2, copy, point] * per_disparity
                wx, wy, wz = twists[3, own], twists[4, own], twists[5, own]
                ax = twists[0, own] * near + wy - wz * y
                ay = twists[1, own] * near + wz * x - wx
                az = twists[2, own] * near + wx * y - wy * x
                z = 1 + az + (wx * ay - wy * ax) / 2
                z = 0.2 if z < 0.2 else z
                out[0, copy, point] = (x + ax + (wy * az - wz * ay) / 2) / z * fx + cx
                out[1, copy, point] = (y + ay + (wz * ax - wx * az) / 2) / z * fy + cy
                out[2, copy, point] /= z
    return moved


cdef inline int invert(double* matrix, Py_ssize_t size) nogil:
    """Gauss-Jordan, in place."""
    cdef Py_ssize_t i, j, k
    cdef double factor
    for k in range(size):
        factor, matrix[k * size + k] = 1 / matrix[k * size + k], 1
        for j in range(size):
            matrix[k * size + j] *= factor
        for i in range(size):
            if i != k:
                factor, matrix[i * size + k] = matrix[i * size + k], 0
                for j in range(size):
                    matrix[i * size + j] -= factor * matrix[k * size + j]


def inverse(matrices):
    cdef Py_ssize_t size = matrices.shape[matrices.ndim - 1], each
    inverses = np.array(matrices, float, order="C")
    if matrices.shape[matrices.ndim - 2] != size:
        raise ValueError("the matrices must be square")
    cdef double[:, ::1] out = inverses.reshape(-1, size * size)
    with nogil:
        for each in range(out.shape[0]):
            if size == 6:  # known to the compiler, which then unrolls the loops
                invert(&out[each, 0], 6)
            else:
                invert(&out[each, 0], size)
    return inverses


cdef inline double root(double value) nogil:
    return sqrt(1e-12 if value < 1e-12 else value)


def whiten(covariance, system):
    cdef const double[:, :, :] c = np.asarray(covariance, float)
    white = np.array(system, float, order="C")
    cdef double[:, :, ::1] out = white
    if covariance.shape != (len(out), 3, 3) or out.shape[1] != 3:
        raise ValueError("each 3x3 covariance needs three rows")
    cdef Py_ssize_t n, k
    cdef double over0, over1, over2, l10, l20, l21
    with nogil:
        for n in range(out.shape[0]):
            over0 = 1 / sqrt(c[n, 0, 0])
            l10, l20 = c[n, 1, 0] * over0, c[n, 2, 0] * over0
            over1 = 1 / root(c[n, 1, 1] - l10 * l10)
            l21 = (c[n, 2, 1] - l20 * l10) * over1
            over2 = 1 / root(c[n, 2, 2] - l20 * l20 - l21 * l21)
            for k in range(out.shape[2]):
                out[n, 0, k] *= over0
                out[n, 1, k] = (out[n, 1, k] - l10 * out[n, 0, k]) * over1
                out[n, 2, k] = (out[n, 2, k] - l20 * out[n, 0, k] - l21 * out[n, 1, k]) * over2
    return white


def t_statistics(members, mean, covariance, model, observed):
    cdef const Py_ssize_t[:, :] groups = np.asarray(members, np.intp)
    cdef Py_ssize_t count = len(groups), points = len(model), f, m, point, part, i, j
    cdef const double[:, ::1] x = np.ascontiguousarray(mean, float).reshape(count, 6)
    cdef const double[:, ::1] p = np.ascontiguousarray(covariance, float).reshape(count, 36)
    cdef const double[:, ::1] h = np.ascontiguousarray(model, float).reshape(points, 18)
    cdef const double[:, ::1] z = np.ascontiguousarray(observed, float).reshape(points, 3)
    if members.size and not 0 <= members.min() <= members.max() < points:
        raise IndexError("a member is no point")
    statistics = np.empty((count, groups.shape[1], 3))
    cdef double[:, :, ::1] t = statistics
    cdef const double* row
    cdef double residual, left, along
    with nogil:
        for f in range(count):
            for m in range(groups.shape[1]):
                point = groups[f, m]
                for part in range(3):
                    row, residual, left = &h[point, 6 * part], z[point, part], 1
                    for i in range(6):
                        along = 0
                        for j in range(6):
                            along += p[f, 6 * i + j] * row[j]
                        residual -= row[i] * x[f, i]
                        left -= row[i] * along
                    t[f, m, part] = residual / sqrt(1e-9 if left < 1e-9 else left)
    return statistics
