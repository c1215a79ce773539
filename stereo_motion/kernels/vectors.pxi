# Motion vectors, and twists that are fitted to them. A vector's system is three rows of seven.

cdef inline void follow_point(
    Camera c, const double* motion, const double* pixel, double* point, double* slopes
) nogil:
    """Where a 4x4 motion takes a pixel's point, and how that changes with the pixel."""
    cdef double old[3]
    cdef int i
    to_point(c, pixel, old)
    for i in range(3):
        point[i] = inner(&motion[4 * i], old, 3)
        slopes[3 * i], slopes[3 * i + 1] = (
            motion[4 * i] * old[2] / c.fx, motion[4 * i + 1] * old[2] / c.fy
        )
        slopes[3 * i + 2] = -point[i] / pixel[2]
        point[i] += motion[4 * i + 3]


cdef inline void projection_slopes(Camera c, const double* p, double* out) nogil:
    cdef double near = 1 / p[2], squared = near * near
    triple(out, c.fx * near, 0, -c.fx * p[0] * squared)
    triple(out + 3, 0, c.fy * near, -c.fy * p[1] * squared)
    triple(out + 6, 0, 0, -c.fx * c.baseline * squared)


cdef inline void twist_slopes(
    const double* by_point, const double* point, double dt, double* out, int width
) nogil:
    """The first six columns of three rows: `by_point`, times equation 5."""
    cdef int i, j
    for i in range(3):
        for j in range(3):
            out[i * width + j] = by_point[3 * i + j] * dt
        cross(point, &out[i * width], &out[i * width + 3])


cdef sighted(sightings):
    pixels, covariances = (
        np.ascontiguousarray(sightings[0], float), np.ascontiguousarray(sightings[1], float)
    )
    require(pixels.shape == (len(pixels), 3) and covariances.shape == (len(pixels), 3, 3))
    return pixels, covariances.reshape(-1, 9)


def measure(camera, before, now, const byte[:] valid, expected, double dt):
    cdef Camera c = camera_of(camera)
    cdef const double[:, ::1] old, old_spread, new, new_spread
    (old, old_spread), (new, new_spread) = sighted(before), sighted(now)
    cdef const double[::1] motion = expected.ravel()
    cdef index count = len(valid), n, i
    require(len(old) == len(new) == count and len(motion) == 16)
    results = np.empty((count, 3)), np.zeros((count, 3, 7)), np.empty((count, 2, 7))
    cdef double[:, ::1] points = results[0]
    cdef double[:, :, ::1] systems = results[1], flows = results[2]
    cdef double start[3]
    cdef double moved[3]
    cdef double slopes[9]
    cdef double to_pixels[9]
    cdef double onward[9]
    cdef double spread[9]
    cdef double system[21]
    with nogil:
        for n in range(count):
            follow_point(c, &motion[0], &old[n, 0], start, slopes)
            to_point(c, &new[n, 0], &points[n, 0])
            projection_slopes(c, &points[n, 0], to_pixels)
            for i in range(3):
                moved[i], start[i] = points[n, i] - start[i], (points[n, i] + start[i]) / 2
            twist_slopes(to_pixels, start, dt, system, 7)
            for i in range(3):
                system[7 * i + 6] = inner(&to_pixels[3 * i], moved, 3)
            copy(&flows[n, 0, 0], system, 14)
            if valid[n]:
                product(to_pixels, slopes, onward, 3, 3, 3)
                copy(spread, &new_spread[n, 0], 9)
                add_sandwich(spread, onward, &old_spread[n, 0], 3)
                whiten_rows(spread, system, 7)
                copy(&systems[n, 0, 0], system, 21)
    return results


cdef systems_of(system):
    require(system.shape[1:] == (3, 7))
    return system.reshape(-1, 21)


def loosen(system, const index[:] rows, covariance):
    loosened = np.array(system, float, order="C")
    cdef double[:, ::1] out = systems_of(loosened)
    cdef const double[:, ::1] velocity = rows_of(covariance, 9)
    require(all_rows(rows, len(out)) and len(velocity) == len(rows))
    cdef double model[9]
    cdef double spread[9]
    cdef index n, i
    with nogil:
        for n in range(rows.shape[0]):
            for i in range(9):
                model[i], spread[i] = out[rows[n], i // 3 * 7 + i % 3], i % 4 == 0
            add_sandwich(spread, model, &velocity[n, 0], 3)
            whiten_rows(spread, &out[rows[n], 0], 7)
    return loosened


cdef inline double cost_of(const double* system, const double* twist) nogil:
    cdef double total = 0
    cdef int i
    for i in range(3):
        total += square(system[7 * i + 6] - inner(&system[7 * i], twist, 6))
    return total


cdef wide all_costs(const double* systems, index count, const double* twist, double* out) nogil:
    cdef double own[6]
    cdef index n
    copy(own, twist, 6)
    for n in range(count):
        out[n] = cost_of(systems + 21 * n, own)


def costs(system, twists):
    cdef const double[:, ::1] systems = systems_of(system)
    cdef const double[:, ::1] each = np.ascontiguousarray(twists, float)
    require(each.shape[1] == 6)
    squares = np.empty((len(each), len(systems)))
    cdef double[:, ::1] out = squares
    cdef index b
    with nogil:
        for b in range(each.shape[0] if systems.shape[0] else 0):
            all_costs(&systems[0, 0], systems.shape[0], &each[b, 0], &out[b, 0])
    return squares


cdef wide sum_up(const double* systems, const double* weights, index count, double* out) nogil:
    """The weighted 7x7 square."""
    cdef double total[49]
    cdef index n
    fill(total, 0, 49)
    for n in range(count):
        if weights[n]:
            add_squares(total, systems + 21 * n, weights[n], 3, 7)
    copy(out, total, 49)


def weighted_sums(system, weights):
    cdef const double[:, ::1] systems = systems_of(system)
    cdef const double[:, ::1] each = np.ascontiguousarray(weights, float)
    require(each.shape[1] == len(systems))
    sums = np.zeros((len(each), 7, 7))
    cdef double[:, :, ::1] out = sums
    cdef index b
    with nogil:
        for b in range(each.shape[0] if systems.shape[0] else 0):
            sum_up(&systems[0, 0], &each[b, 0], systems.shape[0], &out[b, 0, 0])
    return sums


cdef wide sum_group(const double* systems, const index* members, index size, double* out) nogil:
    cdef double total[49]
    cdef index m
    fill(total, 0, 49)
    for m in range(size):
        add_squares(total, systems + 21 * members[m], 1, 3, 7)
    copy(out, total, 49)


def group_sums(system, members):
    cdef const double[:, ::1] systems = systems_of(system)
    cdef const index[::1] rows = members.ravel()
    require(all_rows(rows, len(systems)) and members.shape[1] > 0)
    sums = np.empty((len(members), 7, 7))
    cdef double[:, :, ::1] out = sums
    cdef index f, size = members.shape[1]
    with nogil:
        for f in range(out.shape[0]):
            sum_group(&systems[0, 0], &rows[f * size], size, &out[f, 0, 0])
    return sums


def fuse(system, first_weights, members, prior, double gate, int iterations):
    cdef const double[:, ::1] systems = systems_of(system)
    cdef double[:, ::1] weights = np.array(first_weights, float, order="C")
    cdef const byte[:, :] belongs = members
    cdef const double[:, ::1] mean = np.ascontiguousarray(prior[0], float).reshape(-1, 6)
    cdef double[:, ::1] known = np.array(prior[1], float, order="C").reshape(-1, 36)
    cdef index bodies = len(weights), count = len(systems), b, n, i
    require(weights.shape[1] == belongs.shape[1] == count and len(mean) == len(known))
    require(len(belongs) in (1, bodies) and len(mean) in (1, bodies))
    results = np.empty((bodies, 6)), np.empty((bodies, count))
    cdef double[:, ::1] twist = results[0], cost = results[1]
    cdef index[:, ::1] rows = np.empty((bodies, count + 1), np.intp)  # that count; last, how many
    cdef double normal[49]
    cdef double typical, total, width
    cdef int iteration
    cdef bint settled
    with nogil:
        for b in range(known.shape[0]):
            invert(&known[b, 0], 6)
        for b in range(bodies):
            i = 0
            for n in range(count):
                rows[b, i] = n
                i += (weights[b, n] != 0) | belongs[b * (belongs.shape[0] > 1), n]
            rows[b, count] = i
        for iteration in range(iterations):
            settled = iteration > 0
            for b in range(bodies):
                fill(normal, 0, 49)
                if count:
                    sum_up(&systems[0, 0], &weights[b, 0], count, normal)
                for i in range(6):
                    add(&normal[7 * i], &known[b % known.shape[0], 6 * i], 1, 6)
                    normal[7 * i + 6] += inner(
                        &known[b % known.shape[0], 6 * i], &mean[b % mean.shape[0], 0], 6
                    )
                solve_in(normal, 6)
                for i in range(6):
                    twist[b, i] = normal[7 * i + 6]
                typical = total = 0
                for i in range(rows[b, count]):
                    n = rows[b, i]
                    cost[b, n] = cost_of(&systems[n, 0], &twist[b, 0])
                    typical, total = typical + weights[b, n] * cost[b, n], total + weights[b, n]
                typical /= total + 1e-9
                settled, width = settled and typical < gate / 2, max(typical, 2 * gate)
                for i in range(rows[b, count]):
                    n = rows[b, i]
                    weights[b, n] = (
                        square(width / (width + cost[b, n]))
                        * belongs[b * (belongs.shape[0] > 1), n]
                    )
            if settled:
                break
        for b in range(bodies if count else 0):
            all_costs(&systems[0, 0], count, &twist[b, 0], &cost[b, 0])
    return results


def apparent_velocity(const double[:, :] points, const double[::1] ego, camera, deviations):
    cdef Camera c = camera_of(camera)
    cdef double floor, per_metre, scale, bias, bias_off_axis, sweep, sweep_off_axis
    floor, per_metre, scale, bias, bias_off_axis, sweep, sweep_off_axis = deviations
    require(points.shape[1] == 3 and len(ego) == 6)
    covariances = np.empty((len(points), 3, 3))
    cdef double[:, :, ::1] out = covariances
    cdef double point[3]
    cdef double ray[3]
    cdef double passing[3]
    cdef double off_axis, along_travel, along_ray
    cdef index n, i, j
    with nogil:
        for n in range(points.shape[0]):
            for i in range(3):
                point[i], ray[i] = points[n, i], points[n, i] / points[n, 2]
            cross(&ego[3], point, passing)
            add(passing, &ego[0], 1, 3)
            off_axis = inner(ray, ray, 2)
            along_travel = (
                scale + (bias + bias_off_axis * off_axis) * point[2] / (c.fx * c.baseline)
            )
            along_ray = square(passing[0] - ray[0] * passing[2]) + square(
                passing[1] - ray[1] * passing[2]
            )
            along_ray *= square((sweep + sweep_off_axis * off_axis) * point[2] / c.baseline)
            for i in range(3):
                for j in range(3):
                    out[n, i, j] = (
                        square(along_travel) * ego[i] * ego[j] + along_ray * ray[i] * ray[j]
                    )
                out[n, i, i] += square(floor + per_metre * point[2])
    return covariances
