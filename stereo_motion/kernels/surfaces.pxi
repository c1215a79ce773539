# The depth map in space: its points, and their piles in the plan.

def points_below(camera, const float[:, :] disparity, int cell, float least, level, float ceiling):
    cdef Camera c = camera_of(camera)
    cdef const float[::1] turn = level.astype(np.float32).ravel()
    cdef float scale = c.fx * c.baseline, x, y, z, down
    require(len(turn) == 9)
    room = np.empty((3, disparity.shape[0] * disparity.shape[1] + 1), np.float32)
    cdef float[:, ::1] out = room
    cdef index row, column, count = 0
    cdef float across = (cell / 4.0 - 0.5 - c.cx) / c.fx, step = cell / c.fx, slope
    with nogil:
        for row in range(disparity.shape[0]):
            slope = (row * cell + cell / 2.0 - 0.5 - c.cy) / c.fy
            for column in range(disparity.shape[1]):
                if not disparity[row, column] > least:
                    continue
                z = scale / disparity[row, column]
                x, y = (across + step * column) * z, slope * z
                down = turn[3] * x + turn[4] * y + turn[5] * z
                out[0, count] = turn[0] * x + turn[1] * y + turn[2] * z
                out[1, count], out[2, count] = down, turn[6] * x + turn[7] * y + turn[8] * z
                count += down > ceiling
    return room[:, :count]


cdef enum:
    AROUND = 3  # cells either way, within which a cell is compared with the highest


cdef wide blur_row(const float* metres, int width, float* line, float* out) nogil:
    cdef int x
    for x in range(width):
        line[x] = metres[x - width] + metres[x] + metres[x] + metres[x + width]
    for x in range(1, width - 1):
        out[x] = <float>0.125 * (line[x - 1] + line[x] + line[x] + line[x + 1])


cdef wide solid_row(
    const float* height, int width, float valley, float thinnest, float* line, int* out
) nogil:
    """Marks the solid cells with -1, and returns how many there are."""
    cdef int x, i, count = 0
    cdef float highest
    for x in range(width):
        count += height[x] > thinnest
    if not count:
        return 0
    for x in range(width):
        highest = 0
        for i in range(-AROUND, AROUND + 1):
            highest = max(highest, height[x + i * width])
        line[x] = highest
    count = 0
    for x in range(AROUND, width - AROUND):
        highest = 0
        for i in range(-AROUND, AROUND + 1):
            highest = max(highest, line[x + i])
        out[x] = -(height[x] > max(valley * highest, thinnest))
        count -= out[x]
    return count


cdef void flood(int* piles, int width, int start, int label, int* stack) nogil:
    cdef int waiting = 1, cell, side, beside
    stack[0], piles[start] = start, label
    while waiting:
        waiting -= 1
        cell = stack[waiting]
        for side in range(4):
            beside = cell + (1 if side < 2 else width) * (1 if side % 2 else -1)
            if piles[beside] < 0:
                piles[beside], stack[waiting] = label, beside
                waiting += 1


def pile_up(const int[::1] rows, const int[::1] columns, const float[::1] metres, shape, rules):
    cdef int height = shape[0] + 2 * AROUND, width = shape[1] + 2 * AROUND, count = 0, y, x
    cdef float valley = rules[0], thinnest = rules[1]
    require(len(rows) == len(columns) == len(metres))
    labels, owners = np.zeros((height, width), np.intc), np.empty(len(rows), np.intp)
    cdef int[:, ::1] piles = labels
    cdef index[::1] owner = owners
    cdef float[:, :, ::1] plan = np.zeros((2, height, width), np.float32)
    cdef float[::1] line = np.empty(width, np.float32)
    cdef int[::1] solid = np.zeros(height, np.intc), stack = np.empty(labels.size, np.intc)
    cdef index n
    with nogil:
        for n in range(rows.shape[0]):
            y, x = whole(rows[n], height - 2 * AROUND - 1), whole(
                columns[n], width - 2 * AROUND - 1
            )
            owner[n] = (y + AROUND) * width + x + AROUND
            plan[0, y + AROUND, x + AROUND] += metres[n]
        for y in range(AROUND, height - AROUND):
            blur_row(&plan[0, y, 0], width, &line[0], &plan[1, y, 0])
            plan[1, y, <int>AROUND - 1] = plan[1, y, width - AROUND] = 0
        for y in range(AROUND, height - AROUND):
            solid[y] = solid_row(&plan[1, y, 0], width, valley, thinnest, &line[0], &piles[y, 0])
        for y in range(AROUND, height - AROUND):
            for x in range(width if solid[y] else 0):
                if piles[y, x] < 0:
                    count += 1
                    flood(&piles[0, 0], width, y * width + x, count, &stack[0])
        for n in range(rows.shape[0]):
            owner[n] = (&piles[0, 0])[owner[n]]
    return labels[AROUND : height - AROUND, AROUND : width - AROUND], owners, count + 1


def pile_moments(const index[:] owner, index piles, const float[:, :] points):
    require(points.shape[0] == 3 and points.shape[1] == len(owner) and all_rows(owner, piles))
    moments = np.zeros((piles, 8))
    cdef double[:, ::1] out = moments
    cdef double values[8]
    cdef index n, i
    with nogil:
        for n in range(owner.shape[0]):
            if owner[n]:
                values[0], values[1], values[2], values[3] = (
                    1, points[0, n], points[1, n], points[2, n]
                )
                values[4] = points[0, n] / at_least(points[2, n], 0.05)
                for i in range(3):
                    values[5 + i] = square(values[2 + i])
                add(&out[owner[n], 0], values, 1, 8)
        for n in range(piles):
            for i in range(1, 8):
                out[n, i] /= max(out[n, 0], 1)
            for i in range(3):
                out[n, 5 + i] = sqrt(12 * fabs(out[n, 5 + i] - square(out[n, 2 + i])))
    return moments.T


def find_piles(
    const int[:, :] piles, const index[::1] numbers, const int[::1] rows, const int[::1] columns
):
    require(len(rows) == len(columns) and piles.shape[0] * piles.shape[1] > 0 and len(numbers) > 0)
    found = np.zeros(len(rows), np.intp)
    cdef index[::1] out = found
    cdef index n, row, column, i, j, last = len(numbers) - 1
    with nogil:
        for n in range(rows.shape[0]):
            row, column = whole(rows[n], piles.shape[0] - 1), whole(columns[n], piles.shape[1] - 1)
            if piles[row, column]:
                out[n] = numbers[whole(piles[row, column], last)]
                continue
            for i in range(max(row - 1, 0), min(row + 2, piles.shape[0])):
                for j in range(max(column - 2, 0), min(column + 3, piles.shape[1])):
                    out[n] = max(out[n], numbers[whole(piles[i, j], last)])
    return found


def paint_regions(const float[:, :] disparity, const double[:, ::1] regions):
    require(regions.shape[1] == 6 and len(regions) < 256)
    cdef index height = disparity.shape[0], width = disparity.shape[1], n, y, x
    cdef byte[:, ::1] cells = np.zeros((height + 2, width + 2), np.uint8)
    grown = np.empty((height, width), np.uint8)
    cdef byte[:, ::1] out = grown
    cdef byte* rows
    cdef byte* line
    with nogil:
        for n in range(regions.shape[0]):
            for y in range(
                whole(regions[n, 1], height), min(whole(regions[n, 3], height) + 1, height)
            ):
                for x in range(
                    whole(regions[n, 0], width), min(whole(regions[n, 2], width) + 1, width)
                ):
                    cells[y + 1, x + 1] = (
                        n + 1 if fabs(disparity[y, x] - regions[n, 4]) < regions[n, 5]
                        else cells[y + 1, x + 1]
                    )
        for y in range(height if width else 0):
            rows, line = &cells[y, 0], &out[y, 0]
            for x in range(width + 2):
                rows[x] = max(rows[x], rows[x + width + 2], rows[x + 2 * width + 4])
            for x in range(width):
                line[x] = max(rows[x], rows[x + 1], rows[x + 2])
    return grown


def plane_support(const double[:, ::1] planes, const double[:, ::1] points, double scale, limits):
    cdef double roughness_px, roughness_share, farthest, tolerance, above
    roughness_px, roughness_share, farthest = limits
    require(planes.shape[1] == points.shape[1] == 3)
    results = np.zeros(len(planes)), np.empty((len(planes), 3))
    cdef double[::1] support = results[0]
    cdef double[:, ::1] fitted = results[1], rows = np.empty((len(points), 5))
    cdef double normal[16]
    cdef index p, n, i
    with nogil:
        for n in range(points.shape[0]):
            tolerance = roughness_px * points[n, 2] + roughness_share * scale
            for i in range(3):
                rows[n, i] = points[n, i] / tolerance
            rows[n, 3], rows[n, 4] = scale / tolerance, scale / points[n, 2] > farthest
        for p in range(planes.shape[0]):
            for i in range(16):
                normal[i] = 1e-6 * (i % 5 == 0)
            for n in range(points.shape[0]):
                above = rows[n, 3] - inner(&planes[p, 0], &rows[n, 0], 3)
                support[p] -= 2 * (above < -3)
                if fabs(above) < rows[n, 4]:
                    support[p] += 1
                    add_squares(normal, &rows[n, 0], 1, 1, 4)
            solve_in(normal, 3)
            for i in range(3):
                fitted[p, i] = normal[4 * i + 3]
    return results
