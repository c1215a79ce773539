# Lucas and Kanade's pyramidal flow with an 8x8 window, by OpenCV's rules.

cdef enum:
    WINDOW = 8
    TALL = 96  # twelve rows of it, which is a whole number of vectors


cdef struct Level:
    const byte* pixels
    int width, height


cdef inline int mirrored(int place, int size) nogil:
    return max(size - 1 - iabs(size - 1 - iabs(place)), 0)


cdef inline void copy_rows(Level level, int left, int top, int rows, int shifts, byte* out) nogil:
    """The rows of a window as they are, and again for each further px to the right."""
    cdef const byte* line
    cdef int i, j
    if 0 <= left <= level.width - WINDOW - shifts and 0 <= top <= level.height - rows:
        line = level.pixels + top * level.width + left
        for i in range(rows):
            for j in range(shifts):
                memcpy(out + j * TALL + i * WINDOW, line + i * level.width + j, WINDOW)
        return
    cdef int columns[WINDOW + 3]
    cdef byte outside[12][WINDOW + 3]
    for j in range(WINDOW + shifts - 1):
        columns[j] = mirrored(left + j, level.width)
    for i in range(rows):
        line = level.pixels + mirrored(top + i, level.height) * level.width
        for j in range(WINDOW + shifts - 1):
            outside[i][j] = line[columns[j]]
    for i in range(rows):
        for j in range(shifts):
            memcpy(out + j * TALL + i * WINDOW, &outside[i][j], WINDOW)


cdef inline bint is_near(Level level, float x, float y) nogil:
    return -WINDOW <= x < level.width and -WINDOW <= y < level.height


cdef inline void describe(
    Level level, float x, float y, float gain, float* template, float* across, float* down
) nogil:
    """The window with its corner there, and Scharr's slopes."""
    cdef byte rows[4 * TALL]
    cdef float own[TALL]
    cdef float rise[TALL]
    cdef float blurred[TALL]
    cdef int left = <int>(x + WINDOW) - WINDOW, top = <int>(y + WINDOW) - WINDOW, i
    cdef float right = x - left, lower = y - top, side = gain * 3 / 32, centre = gain * 10 / 32
    cdef float before, after
    copy_rows(level, left - 1, top - 1, TALL // WINDOW, 4, rows)
    for i in range(TALL):
        before, after = between(rows[i], rows[TALL + i], right), between(
            rows[2 * TALL + i], rows[3 * TALL + i], right
        )
        own[i] = between(rows[TALL + i], rows[2 * TALL + i], right)
        rise[i], blurred[i] = after - before, side * (before + after) + centre * own[i]
    for i in range(WINDOW * WINDOW):
        template[i] = gain * between(own[i + 8], own[i + 16], lower)
        before = side * (rise[i] + rise[i + 16]) + centre * rise[i + 8]
        after = side * (rise[i + 8] + rise[i + 24]) + centre * rise[i + 16]
        across[i] = between(before, after, lower)
        down[i] = between(blurred[i + 16] - blurred[i], blurred[i + 24] - blurred[i + 8], lower)
    if not (0 <= x <= level.width - WINDOW and 0 <= y <= level.height - WINDOW):
        for i in range(WINDOW * WINDOW):  # the mirror image does not move as the image does
            before = within(min(x + (i % WINDOW + 1), level.width - x - i % WINDOW), 1)
            before *= within(min(y + (i // WINDOW + 1), level.height - y - i // WINDOW), 1)
            across[i], down[i] = across[i] * before, down[i] * before


cdef wide descend(
    Level earlier, Level later, float gain, float x, float y, int iterations, float settled,
    float* place
) nogil:
    """Move the `place` of the window whose corner was at (x, y)."""
    cdef byte rows[2 * TALL]
    cdef float found[TALL]
    cdef float template[WINDOW * WINDOW]
    cdef float across[WINDOW * WINDOW]
    cdef float down[WINDOW * WINDOW]
    cdef float xx = 0, xy = 0, yy = 0, pull_x, pull_y, step_x = 0, step_y = 0, last_x, last_y, scale
    cdef float error
    cdef int i, iteration, left, top
    if not is_near(earlier, x, y):
        return 0
    describe(earlier, x, y, gain, template, across, down)
    for i in range(WINDOW * WINDOW):
        xx, xy, yy = xx + across[i] * across[i], xy + across[i] * down[i], yy + down[i] * down[i]
    if xx + yy - sqrtf((xx - yy) * (xx - yy) + (xy + xy) * (xy + xy)) < 0.2048 * WINDOW * WINDOW:
        return 0
    scale = 1 / (xx * yy - xy * xy)
    for iteration in range(iterations):
        if not is_near(later, place[0], place[1]):
            break
        left, top = <int>(place[0] + WINDOW) - WINDOW, <int>(place[1] + WINDOW) - WINDOW
        copy_rows(later, left, top, WINDOW + 1, 2, rows)
        x, y, pull_x, pull_y = place[0] - left, place[1] - top, 0, 0
        for i in range(WINDOW * (WINDOW + 1)):
            found[i] = between(rows[i], rows[TALL + i], x)
        for i in range(WINDOW * WINDOW):
            error = template[i] - between(found[i], found[i + WINDOW], y)
            pull_x, pull_y = pull_x + error * across[i], pull_y + error * down[i]
        last_x, last_y = step_x, step_y
        step_x, step_y = (yy * pull_x - xy * pull_y) * scale, (xx * pull_y - xy * pull_x) * scale
        place[0], place[1] = place[0] + step_x, place[1] + step_y
        if step_x * step_x + step_y * step_y <= settled * settled:
            break
        if iteration and max(fabsf(step_x + last_x), fabsf(step_y + last_y)) < 0.01:  # to and fro
            place[0], place[1] = place[0] - step_x / 2, place[1] - step_y / 2
            break


def optical_flow(earlier, later, float gain, before, guess, int iterations, float settled):
    cdef const float[:, :] start = np.asarray(before, np.float32)
    after = np.array(guess, np.float32, order="C")
    cdef float[:, ::1] places = after
    require(len(earlier) == len(later) and before.shape == guess.shape == (len(guess), 2))
    cdef const byte[:, ::1] old, new
    cdef Level first, second
    cdef float x, y, scale, middle = (WINDOW - 1) / 2.0
    cdef index level, n, axis
    for level in reversed(range(len(later))):
        old, new = np.ascontiguousarray(earlier[level]), np.ascontiguousarray(later[level])
        if min(earlier[level].shape + later[level].shape) <= (WINDOW if level else 0):
            continue
        first = Level(&old[0, 0], old.shape[1], old.shape[0])
        second, scale = Level(&new[0, 0], new.shape[1], new.shape[0]), 1 << level
        with nogil:
            for n in range(places.shape[0]):
                for axis in range(2):
                    places[n, axis] = places[n, axis] / scale - middle
                x, y = start[n, 0] / scale - middle, start[n, 1] / scale - middle
                descend(first, second, gain, x, y, iterations, settled, &places[n, 0])
                for axis in range(2):
                    places[n, axis] = (places[n, axis] + middle) * scale
    return after
