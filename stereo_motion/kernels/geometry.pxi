# Rigid motions, and the camera's projection.

def exp(twist):
    require(twist.shape[twist.ndim - 1] == 6)
    cdef const double[:, ::1] twists = np.ascontiguousarray(twist, float).reshape(-1, 6)
    motions = np.zeros(twist.shape[: twist.ndim - 1] + (4, 4))
    cdef double[:, :, ::1] out = motions.reshape(-1, 4, 4)
    cdef double rotation[9]
    cdef double jacobian[9]
    cdef index n, i
    for n in range(twists.shape[0]):
        turn_by(&twists[n, 3], rotation, jacobian)
        for i in range(3):
            copy(&out[n, i, 0], &rotation[3 * i], 3)
            out[n, i, 3] = inner(&jacobian[3 * i], &twists[n, 0], 3)
        out[n, 3, 3] = 1
    return motions


cdef motions_of(motion):
    require(motion.shape[motion.ndim - 2 :] == (4, 4))
    return np.ascontiguousarray(motion, float).reshape(-1, 16)


def log(motion):
    cdef const double[:, ::1] motions = motions_of(motion)
    twists = np.empty(motion.shape[: motion.ndim - 2] + (6,))
    cdef double[:, ::1] out = twists.reshape(-1, 6)
    cdef const double* m
    cdef double outer[16]  # 4 q q^T; its row with the largest diagonal is the best conditioned
    cdef double rotation[9]
    cdef double jacobian[9]
    cdef double trace, sine, size
    cdef double* q
    cdef index n, i, best
    for n in range(motions.shape[0]):
        m, best = &motions[n, 0], 3
        trace = m[0] + m[5] + m[10]
        for i in range(9):
            outer[i + i // 3] = m[i + i // 3] + m[i % 3 * 4 + i // 3] + (1 - trace) * (i % 4 == 0)
        outer[3] = outer[12] = m[9] - m[6]
        outer[7] = outer[13] = m[2] - m[8]
        outer[11] = outer[14] = m[4] - m[1]
        outer[15] = 1 + trace
        for i in range(3):
            best = i if outer[5 * i] > outer[5 * best] else best
        q = &outer[4 * best]
        sine = max(sqrt(inner(q, q, 3)), 1e-300)
        size = copysign(2 * atan2(sine, abs(q[3])) / sine, q[3])
        for i in range(3):
            out[n, 3 + i] = q[i] * size
        turn_by(&out[n, 3], rotation, jacobian)
        for i in range(3):  # Cramer's rule, by the rows' cross products
            cross(&jacobian[(i + 1) % 3 * 3], &jacobian[(i + 2) % 3 * 3], &rotation[3 * i])
        for i in range(3):
            out[n, i] = m[3] * rotation[i] + m[7] * rotation[3 + i] + m[11] * rotation[6 + i]
            out[n, i] /= inner(jacobian, rotation, 3)
    return twists


def adjoint(a_from_b):
    cdef const double[:, ::1] m = motions_of(a_from_b)
    matrices = np.zeros(a_from_b.shape[: a_from_b.ndim - 2] + (6, 6))
    cdef double[:, :, ::1] out = matrices.reshape(-1, 6, 6)
    cdef index n, i, j, second, third
    for n in range(m.shape[0]):
        for i in range(3):
            second, third = (i + 1) % 3 * 4, (i + 2) % 3 * 4
            for j in range(3):
                out[n, i, j] = out[n, 3 + i, 3 + j] = m[n, 4 * i + j]
                out[n, i, 3 + j] = m[n, second + 3] * m[n, third + j] - m[n, third + 3] * m[n, second + j]
    return matrices


cdef converted(Camera camera, given, bint to_pixels):
    result = np.array(given, float, order="C")
    require(result.shape[result.ndim - 1] == 3)
    cdef double[:, ::1] out = result.reshape(-1, 3)
    cdef double row[3]
    cdef index n
    with nogil:
        for n in range(out.shape[0]):
            copy(row, &out[n, 0], 3)
            if to_pixels:
                to_pixel(camera, row, &out[n, 0])
            else:
                to_point(camera, row, &out[n, 0])
    return result


def project(camera, points):
    return converted(camera_of(camera), points, True)


def triangulate(camera, pixels):
    return converted(camera_of(camera), pixels, False)
