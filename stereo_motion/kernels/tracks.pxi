# How tracks move in the image, and the grid that keeps them apart.

cdef inline void carried(
    Camera c, double u, double v, double d, const double* step, double* out
) nogil:
    cdef double x = (u - c.cx) * (1 / c.fx), y = (v - c.cy) * (1 / c.fy)
    cdef double near = d * (1 / (c.fx * c.baseline)), wx = step[3], wy = step[4], wz = step[5]
    cdef double ax = step[0] * near + wy - wz * y, ay = step[1] * near + wz * x - wx
    cdef double az = step[2] * near + wx * y - wy * x, z = 1 + az + (wx * ay - wy * ax) / 2
    z = 1 / (0.2 if z < 0.2 else z)
    out[0] = (x + ax + (wy * az - wz * ay) / 2) * z * c.fx + c.cx
    out[1] = (y + ay + (wz * ax - wx * az) / 2) * z * c.fy + c.cy
    out[2] = d * z


def carry(camera, pixels, step):
    cdef Camera c = camera_of(camera)
    moved = np.array(pixels, float, order="C")
    cdef double[:, ::1] out = moved
    cdef const double[:, ::1] steps = np.ascontiguousarray(step, float).reshape(-1, 6)
    require(out.shape[1] == 3 and steps.shape[0] in (1, out.shape[0]))
    cdef index n
    with nogil:
        for n in range(out.shape[0]):
            carried(
                c, out[n, 0], out[n, 1], out[n, 2], &steps[n * (steps.shape[0] > 1), 0], &out[n, 0]
            )
    return moved


def predict_tracks(camera, tracks, double dt):
    cdef Camera c = camera_of(camera)
    cdef float[:, :] pixel = tracks["pixel"], slant = tracks["slant"], twist = tracks["twist"]
    cdef float[:, :, :] warp = tracks["warp"]
    cdef double step[6]
    cdef double at[3][3]
    cdef double by_u, by_v
    cdef index n, i, j
    with nogil:
        for n in range(pixel.shape[0]):
            for i in range(6):
                step[i] = twist[n, i] * dt
            for i in range(3):
                carried(
                    c, <double>pixel[n, 0] + (i == 1), <double>pixel[n, 1] + (i == 2),
                    <double>pixel[n, 2] + (slant[n, i - 1] if i else 0), step, at[i],
                )
            for j in range(2):
                by_u, by_v = warp[n, 0, j], warp[n, 1, j]
                for i in range(2):
                    warp[n, i, j] = (at[1][i] - at[0][i]) * by_u + (at[2][i] - at[0][i]) * by_v
            for i in range(3):
                pixel[n, i] = at[0][i]


def fit_step(camera, before, now, start, double tolerance):
    cdef Camera c = camera_of(camera)
    cdef const float[:, :] old = np.asarray(before, np.float32), new = np.asarray(now, np.float32)
    cdef index count = len(old), n, i, j
    require(count > 0 and before.shape == now.shape == (count, 3) and start.shape == (6,))
    fitted = np.array(start, float)
    cdef double[::1] step = fitted, squared = np.empty(count)
    cdef double[:, ::1] system = np.empty((count, 14))
    cdef double slopes[18]
    cdef double normal[49]
    cdef double at[3]
    cdef double width
    with nogil:
        for n in range(count):
            flow_slopes(
                (old[n, 0] - c.cx) / c.fx, (old[n, 1] - c.cy) / c.fy,
                old[n, 2] / (c.fx * c.baseline), slopes
            )
            for i in range(6):
                system[n, i], system[n, 7 + i] = c.fx * slopes[i], c.fy * slopes[6 + i]
        for _ in range(4):
            for n in range(count):
                carried(c, old[n, 0], old[n, 1], old[n, 2], &step[0], at)
                system[n, 6], system[n, 13] = new[n, 0] - at[0], new[n, 1] - at[1]
                squared[n] = square(system[n, 6]) + square(system[n, 13])
            width = 2 * ranked(&squared[0], count, count // 2) + square(tolerance)
            for i in range(49):
                normal[i] = i % 8 == 0
            for n in range(count):
                at[0] = width / (width + square(system[n, 6]) + square(system[n, 13]))
                add_squares(normal, &system[n, 0], square(at[0]), 2, 7)
            solve_in(normal, 6)
            for i in range(6):
                step[i] += normal[7 * i + 6]
    return fitted


cdef inline void raise_around(byte[:, ::1] cells, index cell, int reach, byte level) nogil:
    cdef index row = cell // cells.shape[1], column = cell % cells.shape[1], i, j
    for i in range(max(row - reach, 0), min(row + reach + 1, cells.shape[0])):
        for j in range(max(column - reach, 0), min(column + reach + 1, cells.shape[1])):
            cells[i, j] = max(cells[i, j], level)


def density_map(const index[:] cells, density, shape):
    cdef const int[:] levels = np.asarray(density, np.intc)
    wanted = np.zeros(shape, np.uint8)
    require(len(cells) == len(levels) and all_rows(cells, wanted.size))
    cdef byte[:, ::1] out = wanted
    cdef index n
    with nogil:
        for n in range(cells.shape[0]):
            if levels[n] > 0:
                raise_around(out, cells[n], 2, levels[n])
    return wanted


cdef inline index key_of(unsigned int cell, unsigned int width, int density, int densest) nogil:
    cdef int shift = max(densest - density, 0)
    return (
        ((cell // width >> shift) * width + (cell % width >> shift)) * (densest + 1) + densest
        - shift
    )


def crowding(const index[:] cells, wanted, int densest):
    cdef const byte[::1] density = wanted.ravel()
    require(all_rows(cells, len(density)))
    cdef int[::1] counts = np.zeros(wanted.size * (densest + 1), np.intc)
    ranks = np.empty(len(cells), np.intp)
    cdef index[::1] out = ranks
    cdef index width = wanted.shape[1], n, key
    with nogil:
        for n in range(cells.shape[0]):
            key = key_of(cells[n], width, density[cells[n]], densest)
            out[n] = counts[key]
            counts[key] += 1
    return ranks


def fill_grid(
    const index[:] cells, const float[:] worth, const index[:] taken, wanted, int densest
):
    cdef const byte[::1] density = wanted.ravel()
    require(len(worth) == len(cells) and all_rows(cells, len(density)))
    require(all_rows(taken, len(density)))
    cdef float[::1] best = np.zeros(wanted.size * (densest + 1), np.float32)
    cdef byte[:, ::1] near = np.zeros(wanted.shape, np.uint8)
    rows = np.empty((2, len(cells) + 1), np.intp)
    cdef index[:, ::1] out = rows
    cdef index width = wanted.shape[1], free = 0, count = 0, n, key
    cdef int level
    with nogil:
        for n in range(taken.shape[0]):
            raise_around(near, taken[n], 1, 1)
            for level in range(densest + 1):
                best[key_of(taken[n], width, level, densest)] = INFINITY
        for n in range(cells.shape[0]):
            level = density[cells[n]]
            out[0, free], out[1, free] = n, key_of(cells[n], width, level, densest)
            free += (worth[n] > best[out[1, free]]) & (
                ((&near[0, 0])[cells[n]] == 0) | (level == densest)
            )
        for n in range(free):
            best[out[1, n]] = max(best[out[1, n]], worth[out[0, n]])
        for n in range(free):
            if worth[out[0, n]] == best[out[1, n]]:
                out[0, count], best[out[1, n]] = out[0, n], INFINITY
                count += 1
    return rows[0, :count]


cdef inline void in_space(
    Camera c, float u, float v, float disparity, double farthest, double* point
) nogil:
    cdef double pixel[3]
    triple(pixel, u, v, farthest if disparity < farthest else disparity)
    to_point(c, pixel, point)


def measure_tracks(camera, tracks, old, double dt, double farthest):
    cdef Camera c = camera_of(camera)
    cdef float[:, :] pixel = tracks["pixel"], mend = tracks["correction"]
    cdef float[:, :] revised = tracks["revised"]
    cdef float[:, :] point = tracks["point"], motion = tracks["motion"], twist = tracks["twist"]
    cdef const float[:, :] predicted = tracks["predicted"], last = old["pixel"]
    cdef const float[:, :] last_mend = old["correction"]
    cdef const byte[:] seen = tracks["seen"], was_seen = old["seen"]
    require(len(old) <= len(tracks))
    misses = np.zeros(len(old), np.float32)
    cdef float[::1] out = misses
    cdef double now[3]
    cdef double before[3]
    cdef float revision[3]
    cdef index n, i
    with nogil:
        for n in range(pixel.shape[0]):
            in_space(
                c, pixel[n, 0] + mend[n, 0], pixel[n, 1] + mend[n, 1], pixel[n, 2] + mend[n, 2],
                farthest, now
            )
            for i in range(3):
                point[n, i] = now[i]
            if n >= out.shape[0]:
                continue
            for i in range(3):
                revision[i], motion[n, i] = last[n, i] + last_mend[n, i] + revised[n, i], 0
                out[n] += square(pixel[n, i] - predicted[n, i])
            out[n] = sqrtf(out[n])
            if seen[n] and was_seen[n]:
                in_space(c, revision[0], revision[1], revision[2], farthest, before)
                for i in range(3):
                    motion[n, i] = now[i] - before[i]
                    twist[n, i], twist[n, 3 + i] = motion[n, i] / dt, 0
    return misses


def strain(const float[:, :, :] warp):
    require(warp.shape[1] == warp.shape[2] == 2)
    strains = np.empty(len(warp), np.float32)
    cdef float[::1] out = strains
    cdef index n
    for n in range(warp.shape[0]):
        out[n] = max(
            fabsf(warp[n, 0, 0] - <float>1), fabsf(warp[n, 0, 1]), fabsf(warp[n, 1, 0]),
            fabsf(warp[n, 1, 1] - <float>1)
        )
    return strains
