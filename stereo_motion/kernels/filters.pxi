# Batches of Kalman filters on twists, their tests, and their groups of points.

def about_centre(const double[:, :] centres, linear, angular):
    linear, angular = np.asarray(linear, float), np.asarray(angular, float)
    cdef const double[::1] speed = linear.ravel(), spin = angular.ravel()
    shape = (len(centres),) + (linear.shape[1:] or angular.shape[1:])
    covariances = np.empty(shape + (6, 6))
    cdef double[:, :, ::1] out = covariances.reshape(-1, 6, 6)
    cdef index count = len(out), n, i, j
    require(centres.shape[1] == 3 and linear.shape in ((), shape[:1], shape))
    require(angular.shape in ((), shape[:1], shape))
    cdef double centre[3]
    cdef double arm[9]
    cdef double turning, moving
    with nogil:
        for n in range(count):
            for i in range(3):
                centre[i] = centres[n * centres.shape[0] // count, i]
            skew(centre, arm)
            turning = square(spin[n * spin.shape[0] // count])
            moving = square(speed[n * speed.shape[0] // count]) + turning * inner(centre, centre, 3)
            for i in range(3):
                for j in range(3):
                    out[n, i, j] = moving * (i == j) - turning * centre[i] * centre[j]
                    out[n, i, 3 + j] = out[n, 3 + j, i] = turning * arm[3 * i + j]
                    out[n, 3 + i, 3 + j] = turning * (i == j)
    return covariances


cdef wide invert_twist(double* matrix) nogil:
    """The compiler unrolls the loops for a size that it knows."""
    cdef double own[36]
    copy(own, matrix, 36)
    invert(own, 6)
    copy(matrix, own, 36)


def inverse(matrices):
    cdef index size = matrices.shape[matrices.ndim - 1], n
    require(matrices.shape[matrices.ndim - 2] == size)
    inverses = np.array(matrices, float, order="C")
    cdef double[:, ::1] out = inverses.reshape(-1, size * size)
    with nogil:
        for n in range(out.shape[0]):
            invert(&out[n, 0], size)
    return inverses


cdef wide carry_twist(const double* transition, const double* covariance, double* noise) nogil:
    cdef double total[36]
    copy(total, noise, 36)
    add_sandwich(total, transition, covariance, 6)
    copy(noise, total, 36)


def kalman_predict(mean, covariance, transition, noise):
    require(transition.shape == (6, 6) and covariance.shape == noise.shape == mean.shape + (6,))
    cdef const double[:, ::1] old = rows_of(covariance, 36), matrix = rows_of(transition, 36)
    covariances = np.array(noise, float, order="C")
    cdef double[:, ::1] out = covariances.reshape(-1, 36)
    cdef index n
    with nogil:
        for n in range(out.shape[0]):
            carry_twist(&matrix[0, 0], &old[n, 0], &out[n, 0])
    return mean @ transition.T, covariances


cdef inline void take_in(const double* normal, double* mean, double* known) nogil:
    """Turn a mean and its information into the posterior's mean and covariance."""
    cdef double innovation[6]
    cdef double step[6]
    cdef int i, j
    for i in range(6):
        innovation[i] = normal[7 * i + 6] - inner(&normal[7 * i], mean, 6)
        add(&known[6 * i], &normal[7 * i], 1, 6)
    invert_twist(known)
    for i in range(6):
        for j in range(i):
            known[6 * i + j] = known[6 * j + i] = (known[6 * i + j] + known[6 * j + i]) / 2
    product(known, innovation, step, 6, 6, 1)
    for i in range(6):
        mean[i] += step[i]


def kalman_update(mean, covariance, normal):
    require(covariance.shape == mean.shape + (6,) and normal.shape == (len(mean), 7, 7))
    results = np.array(mean, float, order="C"), np.array(covariance, float, order="C")
    cdef double[:, ::1] x = results[0], p = results[1].reshape(-1, 36)
    cdef const double[:, ::1] sums = rows_of(normal, 49)
    cdef index n
    with nogil:
        for n in range(x.shape[0]):
            invert_twist(&p[n, 0])
            take_in(&sums[n, 0], &x[n, 0], &p[n, 0])
    return results


cdef wide t_of(
    const double* system, const double* mean, const double* covariance, double* out
) nogil:
    cdef double along[6]
    cdef double left
    cdef int i
    for i in range(3):
        product(&system[7 * i], covariance, along, 1, 6, 6)
        left = 1 - inner(along, &system[7 * i], 6)
        out[i] = (
            (system[7 * i + 6] - inner(&system[7 * i], mean, 6))
            / sqrt(1e-9 if left < 1e-9 else left)
        )


def t_statistics(members, mean, covariance, system):
    cdef const index[::1] rows = members.ravel()
    cdef const double[:, ::1] x = rows_of(mean, 6), p = rows_of(covariance, 36)
    cdef const double[:, ::1] z = rows_of(system, 21)
    cdef index size = members.shape[1], f, m
    require(all_rows(rows, len(z)) and len(x) == len(p) == len(members))
    statistics = np.empty(members.shape + (3,))
    cdef double[:, :, ::1] t = statistics
    with nogil:
        for f in range(t.shape[0]):
            for m in range(size):
                t_of(&z[rows[f * size + m], 0], &x[f, 0], &p[f, 0], &t[f, m, 0])
    return statistics


def tally(
    members, const double[:, :, ::1] t, const byte[:, :] tested, index points, double critical
):
    cdef const index[::1] rows = members.ravel()
    cdef index count = t.shape[0], size = t.shape[1], f, m, culprit
    require(members.shape == tested.base.shape == (count, size) and t.shape[2] == 3)
    require(all_rows(rows, points))
    results = np.zeros((count, size), bool), np.zeros(count, bool), np.zeros((3, points), np.intp)
    cdef byte[:, ::1] rejected = results[0]
    cdef byte[::1] failed = results[1]
    cdef index[:, ::1] counts = results[2]
    cdef double own, worst
    with nogil:
        for f in range(count):
            worst, culprit = 0, 0
            for m in range(size):
                own = max(fabs(t[f, m, 0]), fabs(t[f, m, 1]), fabs(t[f, m, 2])) * tested[f, m]
                rejected[f, m] = own > critical
                culprit, worst = m if own > worst else culprit, max(own, worst)
            failed[f] = worst > critical
            counts[0, rows[f * size + culprit]] += failed[f]
            for m in range(size):
                counts[1, rows[f * size + m]] += tested[f, m]
                counts[2, rows[f * size + m]] += tested[f, m] & (1 - failed[f])
    return results


def admit(members, const index[:] waiting, index points, int multiplicity):
    cdef const index[::1] rows = members.ravel()
    require(all_rows(rows, points) and all_rows(waiting, len(members)))
    admitted = np.zeros(len(members), bool)
    cdef byte[::1] out = admitted
    cdef int[::1] taken = np.zeros(points, np.intc), before = np.zeros(points, np.intc)
    cdef int[::1] asked = np.zeros(points, np.intc)
    cdef index size = members.shape[1], n, m
    cdef const index* group
    cdef bint fits
    with nogil:
        for _ in range(2):
            for n in range(points):
                before[n] = asked[n] = taken[n]
            for n in range(waiting.shape[0]):
                group, fits = &rows[waiting[n] * size], not out[waiting[n]]
                for m in range(size):
                    fits &= before[group[m]] < multiplicity
                if not fits:
                    continue
                for m in range(size):
                    fits &= asked[group[m]] < multiplicity
                    asked[group[m]] += 1
                for m in range(size):
                    taken[group[m]] += fits
                out[waiting[n]] = fits
    return admitted


def seen_through(normal, error):
    cdef const double[:, ::1] mean = rows_of(error[0], 6), spread = rows_of(error[1], 36)
    cdef index count = len(normal), b, i, j, k, pivot
    require(normal.shape == (count, 7, 7) and len(mean) in (1, count) and len(spread) in (1, count))
    sums = np.array(normal, float, order="C")
    cdef double[:, :, ::1] out = sums
    cdef double system[6][13]
    cdef double factor
    for b in range(count):
        for i in range(6):
            out[b, i, 6] -= inner(&out[b, i, 0], &mean[b % mean.shape[0], 0], 6)
            product(&out[b, i, 0], &spread[b % spread.shape[0], 0], system[i], 1, 6, 6)
            system[i][i] += 1
            copy(&system[i][6], &out[b, i, 0], 7)
        for k in range(6):  # it is not symmetric, so Gauss-Jordan needs to pivot
            pivot = k
            for i in range(k, 6):
                pivot = i if fabs(system[i][k]) > fabs(system[pivot][k]) else pivot
            factor = 1 / system[pivot][k]
            for j in range(13):
                system[pivot][j], system[k][j] = system[k][j], system[pivot][j] * factor
            for i in range(6):
                if i != k:
                    add(system[i], system[k], -system[i][k], 13)
        for i in range(6):
            copy(&out[b, i, 0], &system[i][6], 7)
    return sums


def velocity_at(twists, points):
    cdef const double[:, ::1] twist = rows_of(twists, 6), point = rows_of(points, 3)
    require(len(twist) in (1, len(point)))
    velocities = np.empty(points.shape)
    cdef double[:, ::1] out = velocities.reshape(-1, 3)
    cdef index n
    for n in range(point.shape[0]):
        cross(&twist[n % twist.shape[0], 3], &point[n, 0], &out[n, 0])
        add(&out[n, 0], &twist[n % twist.shape[0], 0], 1, 3)
    return velocities
