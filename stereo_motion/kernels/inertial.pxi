# The sums of an IMU's samples.

def integrate(stretch, const double[::1] biases, const double[:, :] noise):
    cdef const double[:] steps = stretch.durations
    cdef const double[:, :] readings = stretch.readings, ends = stretch.ends
    cdef index count = len(steps), n, i, j, k
    require((stretch.readings.shape, stretch.ends.shape) == ((count, 6), (2, 6)))
    require(noise.base.shape == (count, 2) and len(biases) == 6)
    sums = np.zeros((3, 3)), np.zeros(3), np.zeros(3), np.zeros((9, 7)), np.zeros((9, 9))
    cdef double[:, ::1] turn = sums[0], jacobian = sums[3], covariance = sums[4]
    cdef double[:, ::1] middles = np.empty((count, 9))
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
                    covariance[i, j] += steps[n] * noise[n, k] * inner(
                        &effect[i][3 * k], &effect[j][3 * k], 3
                    )
    for i in range(6):
        own[i], last[i] = ends[0, i] - biases[i], ends[1, i] - biases[i]
    cross(own, &velocity[0], back)
    cross(own, &shift[0], &back[3])
    for i in range(3):
        jacobian[i, 6] = inner(&turn[i, 0], last, 3) - own[i]
        jacobian[3 + i, 6] = inner(&turn[i, 0], &last[3], 3) - own[3 + i] - back[i]
        jacobian[6 + i, 6] = velocity[i] - own[3 + i] * length - back[3 + i]
    return sums


cdef double add_reading(
    const double[:, :] rows, double start, double time, double share, double* to
) nogil:
    """Add a share of the reading at that time, and return the span that it lies in."""
    cdef index last = rows.shape[0] - 1, after = 0, high = last + 1, before, i
    while after < high:
        i = (after + high) // 2
        after, high = (i + 1 if rows[i, 0] - start < time else after), (
            high if rows[i, 0] - start < time else i
        )
    before, high = max(after - 1, 0), min(after, last)
    cdef double early = rows[before, 0] - start, late = rows[high, 0] - start
    cdef double part = (time - early) / (late - early) if before < high else 0
    for i in range(6):
        to[i] += share * (rows[before, 1 + i] + part * (rows[high, 1 + i] - rows[before, 1 + i]))
    return late - early if before < high else 2 * late if after == 0 else -2 * late


def resampled(const double[:, :] rows, double start, double length, const double[:] around):
    require(len(rows) > 0 and rows.shape[1] == 7)
    steps, means = np.empty((2, len(rows) + 1)), np.zeros((len(rows) + 3, 6))
    cdef double[:, ::1] step = steps, readings = means
    cdef index count = 0, n
    cdef double edge = 0, time
    for n in range(rows.shape[0] + 1):
        time = rows[n, 0] - start if n < rows.shape[0] else length
        if n == rows.shape[0] or 0 < time < length:
            step[0, count] = time - edge
            step[1, count] = add_reading(rows, start, (time + edge) / 2, 1, &readings[count, 0])
            step[1, count] += 2 * length * (rows[rows.shape[0] - 1, 0] - start < (time + edge) / 2)
            edge, count = time, count + 1
    for n in range(2 * around.shape[0]):
        add_reading(
            rows, start, around[n // 2] + n % 2 * length, 1.0 / around.shape[0],
            &readings[count + n % 2, 0]
        )
    return steps[0, :count], means[: count + 2], steps[1, :count]
