# The sums of an IMU's samples.

def integrate(stretch, const double[::1] biases, const double[:, :] noise):
    cdef const double[:] steps = stretch.durations
    cdef const double[:, :] readings = stretch.readings, ends = stretch.ends
    cdef index count = len(steps), n, i, j, k
    require((stretch.readings.shape, stretch.ends.shape, noise.base.shape) == ((count, 6), (2, 6), (count, 2)) and len(biases) == 6)
    sums = np.zeros((3, 3)), np.zeros(3), np.zeros(3), np.zeros((9, 7)), np.zeros((9, 9))
    cdef double[:, ::1] turn = sums[0], jacobian = sums[3], covariance = sums[4], middles = np.empty((count, 9))
    cdef double[::1] velocity = sums[1], shift = sums[2]
    cdef double half[9]
    cdef double unused[9]
    cdef double own[6]
    cdef double last[6]
    cdef double gain[3]
    cdef double back[6]
    cdef double effect[9][6]
    cdef double length = 0
    turn[0, 0] = turn[1, 1] = turn[2, 2] = 1
    for n in range(count):
        for i in range(3):
            own[i] = (readings[n, i] - biases[i]) * steps[n] / 2
        turn_by(own, half, unused)
        product(&turn[0, 0], half, &middles[n, 0], 3, 3, 3)
        product(&middles[n, 0], half, &turn[0, 0], 3, 3, 3)
    fill(&effect[0][0], 0, 54)
    for n in range(count - 1, -1, -1):  # the sums then hold what comes after each step
        for i in range(3):
            own[i] = (readings[n, 3 + i] - biases[3 + i]) * steps[n]
        product(&middles[n, 0], own, gain, 3, 3, 1)
        length += steps[n] / 2
        for i in range(3):
            back[i], back[3 + i] = -velocity[i] - gain[i] / 2, -shift[i] - gain[i] * length / 2
            velocity[i], shift[i] = velocity[i] + gain[i], shift[i] + gain[i] * length
        for k in range(2):
            skew(&back[3 * k], half)
            product(half, &middles[n, 0], unused, 3, 3, 3)
            for i in range(9):
                effect[i // 3][i % 3] = middles[n, i]
                effect[3 + 3 * k + i // 3][i % 3] = unused[i]
                effect[3 + 3 * k + i // 3][3 + i % 3] = middles[n, i] * (length if k else 1)
        length += steps[n] / 2
        for i in range(9):
            add(&jacobian[i, 0], effect[i], -steps[n], 6)
            for j in range(9):
                for k in range(2):
                    covariance[i, j] += steps[n] * noise[n, k] * inner(&effect[i][3 * k], &effect[j][3 * k], 3)
    for i in range(6):
        own[i], last[i] = ends[0, i] - biases[i], ends[1, i] - biases[i]
    cross(own, &velocity[0], back)
    cross(own, &shift[0], &back[3])
    for i in range(3):
        jacobian[i, 6] = inner(&turn[i, 0], last, 3) - own[i]
        jacobian[3 + i, 6] = inner(&turn[i, 0], &last[3], 3) - own[3 + i] - back[i]
        jacobian[6 + i, 6] = velocity[i] - own[3 + i] * length - back[3 + i]
    return sums
