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


cdef inline void to_quaternion(const double* m, int stride, double* out) nogil:
    cdef double outer[4][4]  # 4 q q^T; its row with the largest diagonal is the best conditioned
    cdef double trace = m[0] + m[stride + 1] + m[2 * stride + 2]
    cdef int i, j, k, best = 3
    outer[3][3] = 1 + trace
    for i in range(3):
        for j in range(3):
            outer[i][j] = m[i * stride + j] + m[j * stride + i] + (1 - trace) * (i == j)
        j, k = (i + 1) % 3, (i + 2) % 3
        outer[3][i] = outer[i][3] = m[k * stride + j] - m[j * stride + k]
        best = i if outer[i][i] > outer[best][best] else best
    for i in range(4):
        out[i] = outer[best][i] / copysign(sqrt(inner(outer[best], outer[best], 4)), outer[best][3])


def quaternion(rotation):
    require(rotation.shape[rotation.ndim - 2 :] == (3, 3))
    cdef const double[:, ::1] rotations = np.ascontiguousarray(rotation, float).reshape(-1, 9)
    quaternions = np.empty(rotation.shape[: rotation.ndim - 2] + (4,))
    cdef double[:, ::1] out = quaternions.reshape(-1, 4)
    cdef index n
    for n in range(rotations.shape[0]):
        to_quaternion(&rotations[n, 0], 3, &out[n, 0])
    return quaternions


def log(motion):
    cdef const double[:, ::1] m = motions_of(motion)
    twists = np.empty(motion.shape[: motion.ndim - 2] + (6,))
    cdef double[:, ::1] out = twists.reshape(-1, 6)
    cdef double q[4]
    cdef double cofactors[9]
    cdef double jacobian[9]
    cdef double sine
    cdef index n, i
    for n in range(m.shape[0]):
        to_quaternion(&m[n, 0], 4, q)
        sine = max(sqrt(inner(q, q, 3)), 1e-300)
        for i in range(3):
            out[n, 3 + i] = q[i] * (2 * atan2(sine, q[3]) / sine)
        turn_by(&out[n, 3], cofactors, jacobian)
        for i in range(3):  # Cramer's rule
            cross(&jacobian[(i + 1) % 3 * 3], &jacobian[(i + 2) % 3 * 3], &cofactors[3 * i])
        for i in range(3):
            out[n, i] = (
                m[n, 3] * cofactors[i] + m[n, 7] * cofactors[3 + i] + m[n, 11] * cofactors[6 + i]
            )
            out[n, i] /= inner(jacobian, cofactors, 3)
    return twists


def invert_motion(motion):
    cdef const double[:, ::1] m = motions_of(motion)
    inverses = np.zeros(motion.shape)
    cdef double[:, :, ::1] out = inverses.reshape(-1, 4, 4)
    cdef index n, i, j
    for n in range(m.shape[0]):
        out[n, 3, 3] = 1
        for i in range(3):
            for j in range(3):
                out[n, i, j] = m[n, 4 * j + i]
                out[n, i, 3] -= m[n, 4 * j + i] * m[n, 4 * j + 3]
    return inverses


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
                out[n, i, 3 + j] = (
                    m[n, second + 3] * m[n, third + j] - m[n, third + 3] * m[n, second + j]
                )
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
