# The rig's errors. The twins in `stereo/rig/` say what each is.

cdef enum:
    PITCH, YAW, ROLL, ZOOM, SHIFT, DROP, DELAY, READOUT, SADDLE, LOWER, FURTHER, ERRORS


cdef inline void per_readout(
    Camera c, double height, const double* p, const double* w, double* out
) nogil:
    cdef double late = (p[1] * c.fy + c.cy) / height - 0.5, closing = w[1] * p[0] - w[0] * p[1]
    out[0] = late * (w[1] - w[2] * p[1] + p[0] * closing)
    out[1], out[2] = late * (w[2] * p[0] - w[0] + p[1] * closing), late * p[2] * closing


def corrected(model, const double[:, :] pairs, const double[::1] errors, const double[::1] twist):
    cdef Camera c = camera_of(model.camera)
    cdef double height = model.size[1], right_cx = c.cx + model.camera.cx_offset
    require((len(pairs), len(errors), len(twist)) == (4, ERRORS, 6))
    pixels = np.empty((4, pairs.shape[1]))
    cdef double[:, ::1] out = pixels
    cdef double turn[3]
    cdef double seen[3]
    cdef double ray[3]
    cdef double point[3]
    cdef double rotation[9]
    cdef double unused[9]
    cdef double delay = errors[<int>DELAY], zoom = 1 + errors[<int>ZOOM], x, y, apart
    cdef double tx = delay * twist[0] / c.baseline, ty = delay * (twist[1] / c.baseline + twist[5])
    cdef double tz = delay * (twist[2] / c.baseline - twist[4])
    cdef const double* e = &errors[0]
    cdef index n, i
    with nogil:
        for i in range(3):
            turn[i] = e[PITCH + i] + delay * twist[3 + i]
        turn_by(turn, rotation, unused)
        for n in range(pairs.shape[1]):
            seen[0] = ((pairs[2, n] - right_cx) / c.fx - e[<int>SHIFT]) / zoom
            seen[1], seen[2] = ((pairs[3, n] - c.cy) / c.fy - e[<int>DROP]) / zoom, 1
            product(seen, rotation, ray, 1, 3, 3)
            x, y = ray[0] / ray[2], ray[1] / ray[2]
            point[0], point[1] = (pairs[0, n] - c.cx) / c.fx, (pairs[1, n] - c.cy) / c.fy
            apart = (point[0] - x) / (1 - tx + tz * x)
            out[3, n] = c.fy * (
                y - point[1] - e[<int>SADDLE] * x * point[1]
                - (ty - e[<int>LOWER] - (tz - e[<int>FURTHER]) * y) * apart
            )
            point[2] = apart / c.baseline
            per_readout(c, height, point, &twist[3], ray)
            add(point, ray, -e[<int>READOUT], 3)
            out[0, n], out[1, n] = point[0] * c.fx + c.cx, point[1] * c.fy + c.cy
            out[2, n] = point[2] * c.fx * c.baseline
    return pixels


def error_slopes(model, const double[:, :] pixels, const double[::1] twist):
    cdef Camera c = camera_of(model.camera)
    cdef double height = model.size[1], x, y
    require((len(pixels), len(twist)) == (3, 6))
    slopes = np.empty((4, ERRORS, pixels.shape[1]))
    cdef double[:, :, ::1] out = slopes
    cdef double point[3]
    cdef double late[3]
    cdef double flow[18]
    cdef double along[ERRORS]
    cdef double down[ERRORS]
    cdef double at_right[6]
    at_right = [
        twist[0], twist[1] + c.baseline * twist[5], twist[2] - c.baseline * twist[4],
        twist[3], twist[4], twist[5],
    ]
    cdef index n, i
    with nogil:
        for n in range(pixels.shape[1]):
            point[0], point[1] = (pixels[0, n] - c.cx) / c.fx, (pixels[1, n] - c.cy) / c.fy
            point[2] = pixels[2, n] / (c.fx * c.baseline)
            x, y = point[0] - point[2] * c.baseline, point[1]
            flow_slopes(x, y, point[2], flow)
            per_readout(c, height, point, &twist[3], late)
            copy(along + <int>PITCH, flow + 3, 3)
            copy(down + <int>PITCH, flow + 9, 3)
            triple(along + <int>ZOOM, x, 1, 0)
            triple(down + <int>ZOOM, y, 0, 1)
            triple(along + <int>DELAY, inner(at_right, flow, 6), -c.baseline * late[2], 0)
            triple(down + <int>DELAY, inner(at_right, flow + 6, 6), 0, 0)
            triple(along + <int>SADDLE, 0, 0, 0)
            triple(down + <int>SADDLE, x * y, x - point[0], (point[0] - x) * y)
            for i in range(<int>ERRORS):
                out[0, i, n], out[1, i, n] = (
                    -c.fx * late[0] * (i == READOUT), -c.fy * late[1] * (i == READOUT)
                )
                out[2, i, n], out[3, i, n] = c.fx * along[i], -c.fy * down[i]
    return slopes


cdef wide add_weighted(
    const double* rows, const double* weights, int size, int count, double* work, double* to
) nogil:
    """Add R W R^T to the lower half. Most rows of a part are zero, and are passed over."""
    cdef int i, j, n
    for i in range(size):
        for n in range(count):
            work[n] = rows[i * count + n] * weights[n]
        if inner(work, work, count):
            for j in range(i + 1):
                to[i * size + j] += inner(work, &rows[j * count], count)


def robust_normal(
    system, const double[:, :] parallax, const double[:, ::1] known, const double[::1] pull, rules
):
    cdef const double[:, :, ::1] rows = system
    cdef double kernel, independent, least_noise
    kernel, independent, least_noise = rules
    cdef index size = rows.shape[1], count = rows.shape[2], part, n, i, j, turn
    require(len(rows) == 4 and parallax.base.shape == (4, count) and count > 0)
    require(len(pull) == known.shape[0] == known.shape[1] == size - 1)
    results = np.empty((size, size))
    cdef double[:, ::1] normal = results, solved = np.empty((size, size))
    cdef double[:, ::1] residual = system[:, size - 1].copy(), weights = np.empty((4, count))
    cdef double[::1] work = np.empty(count), cost = np.empty(count)
    cdef double level
    with nogil:
        for turn in range(3):
            fill(&cost[0], 0, count)
            for part in range(4):
                for n in range(count):
                    weights[part, n] = 1 / ((0.5 if part == 3 else 1) + square(parallax[part, n]))
                    work[n] = square(residual[part, n]) * weights[part, n]
                level = max(ranked(&work[0], count, count // 2) / 0.455, square(least_noise))
                for n in range(count):
                    weights[part, n] /= level
                    cost[n] += square(residual[part, n]) * weights[part, n]
            fill(&normal[0, 0], 0, size * size)
            for part in range(4):
                for n in range(count):
                    weights[part, n] *= (
                        square(kernel / (kernel + cost[n])) * min(independent / count, 1)
                    )
                add_weighted(
                    &rows[part, 0, 0], &weights[part, 0], size, count, &work[0], &normal[0, 0]
                )
            for i in range(size - 1):
                for j in range(size - 1):
                    solved[i, j] = normal[max(i, j), min(i, j)] + known[i, j]
                solved[i, size - 1] = pull[i] - normal[size - 1, i]
                for j in range(i + 1, size):
                    normal[i, j] = normal[j, i]
            if turn < 2:
                solve_in(&solved[0, 0], size - 1)
                for part in range(4):
                    copy(&residual[part, 0], &rows[part, size - 1, 0], count)
                    for i in range(size - 1):
                        add(&residual[part, 0], &rows[part, i, 0], solved[i, size - 1], count)
    return results


def row_terms(centres, half_size):
    cdef const float[:, :] place = np.asarray(centres, np.float32)
    require(place.shape[1] >= 2)
    terms = np.empty((5, len(place)))
    cdef double[:, ::1] out = terms
    cdef double across = half_size[0], down = half_size[1], x, y
    cdef index n
    for n in range(place.shape[0]):
        x, y = place[n, 0] / across - 1, place[n, 1] / down - 1
        out[0, n], out[1, n], out[2, n], out[3, n], out[4, n] = 1, x, y, x * y, y * y
    return terms
