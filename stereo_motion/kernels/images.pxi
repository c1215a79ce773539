# Passes over whole images.

cdef enum:
    RUN = 256


cdef wide smooth_row(
    const byte* above, const byte* own, const byte* below, int width, word side, word* line,
    word* out
) nogil:
    cdef word centre = 256 - 2 * side, high_side = side << 8, high_centre = centre << 8
    cdef int x
    for x in range(width):
        line[x + 1] = side * (above[x] + below[x]) + centre * own[x]
    line[0], line[width + 1] = line[2], line[width - 1]
    for x in range(width):
        out[x] = (
            share(line[x], high_side) + share(line[x + 1], high_centre)
            + share(line[x + 2], high_side)
        )


cdef inline word share(word value, word factor) nogil:
    return <unsigned int>value * factor >> 16


def smooth(grey, int side):
    cdef const byte[:, ::1] image = np.ascontiguousarray(grey)
    cdef int height = image.shape[0], width = image.shape[1], y
    require(min(height, width) > 1 and 0 < side < 128)
    smoothed = np.empty((height, width), np.uint16)
    cdef word[:, ::1] out = smoothed
    cdef word[::1] line = np.empty(width + 2, np.uint16)
    with nogil:
        for y in range(height):
            smooth_row(
                &image[iabs(y - 1), 0], &image[y, 0], &image[y + 1 if y + 1 < height else y - 1, 0],
                width, side, &line[0], &out[y, 0]
            )
    return smoothed


cdef wide interleave(const byte* image, index width, index count, word* out) nogil:
    """Each pixel with the one below it, so that one load brings the four around a place."""
    cdef index i
    for i in range(count):
        out[i] = image[i] | image[i + width] << 8


cdef wide remap_run(
    const word* pairs, int width, int height, const float* us, const float* vs, int count, byte* out
) nogil:
    cdef float across[RUN]
    cdef float down[RUN]
    cdef int first[RUN]
    cdef unsigned int four[RUN]
    cdef float u, v
    cdef int i, left, top
    for i in range(count):
        u, v = within(us[i], width - 1), within(vs[i], height - 1)
        left, top = min(<int>u, width - 2), min(<int>v, height - 2)
        first[i], across[i], down[i] = top * width + left, u - left, v - top
    for i in range(count):
        memcpy(&four[i], pairs + first[i], 4)
    for i in range(count):
        u = between(<int>(four[i] & 255), <int>(four[i] >> 8 & 255), down[i])
        v = between(<int>(four[i] >> 16 & 255), <int>(four[i] >> 24), down[i])
        out[i] = <int>(between(u, v, across[i]) + <float>0.5)


def remap(grey, across, down):
    cdef const byte[:, ::1] image = np.ascontiguousarray(grey)
    cdef int height = image.shape[0], width = image.shape[1]
    require(min(height, width) > 1 and across.shape == down.shape)
    cdef const float[::1] us = across.ravel(), vs = down.ravel()
    mapped = np.empty(across.shape, np.uint8)
    cdef byte[::1] out = mapped.ravel()
    cdef word[::1] pairs = np.empty((height - 1) * width, np.uint16)
    cdef index run, start, count = len(out)
    with nogil:
        interleave(&image[0, 0], width, pairs.shape[0], &pairs[0])
        for run in range((count + RUN - 1) // RUN):
            start = run * RUN
            remap_run(
                &pairs[0], width, height, &us[start], &vs[start], min(<index>RUN, count - start),
                &out[start]
            )
    return mapped


cdef wide sobel_row(const byte* own, int width, float* across, float* down) nogil:
    cdef const byte* above = own - width
    cdef const byte* below = own + width
    cdef short rising, falling
    cdef int x
    for x in range(1, width - 1):
        rising, falling = above[x + 1] - below[x - 1], below[x + 1] - above[x - 1]
        across[x] = <short>(falling + rising + 2 * (own[x + 1] - own[x - 1]))
        down[x] = <short>(falling - rising + 2 * (below[x] - above[x]))


cdef inline void column_sums(const float* a, const float* b, int width, float* out) nogil:
    """Of the products in three rows."""
    cdef int x
    for x in range(width):
        out[x] = a[x] * b[x] + a[x + width] * b[x + width] + a[x + 2 * width] * b[x + 2 * width]


cdef wide strength_row(const float* slopes, int width, float* sums, float* out) nogil:
    """The smaller eigenvalue of the 3x3 structure tensor, in OpenCV's units."""
    cdef const float* down = slopes + 3 * width
    cdef float xx, xy, yy, unit = 0.5 / square(12 * 255)
    cdef int x
    column_sums(slopes, slopes, width, sums)
    column_sums(slopes, down, width, sums + width)
    column_sums(down, down, width, sums + 2 * width)
    for x in range(1, width - 1):
        xx = sums[x - 1] + sums[x] + sums[x + 1]
        xy = sums[width + x - 1] + sums[width + x] + sums[width + x + 1]
        yy = sums[2 * width + x - 1] + sums[2 * width + x] + sums[2 * width + x + 1]
        out[x] = unit * (xx + yy - sqrtf((xx - yy) * (xx - yy) + (xy + xy) * (xy + xy)))


cdef wide peaks_in_row(
    const float* rows, const float* own, int width, int rim, float weakest, float* tallest, int* out
) nogil:
    """Returns how many of the columns `out` are peaks of the three `rows`."""
    cdef int x, count = 0
    for x in range(width):
        tallest[x] = max(rows[x], rows[x + width], rows[x + 2 * width], weakest)
    for x in range(rim, width - rim):
        out[x] = own[x] >= max(tallest[x - 1], tallest[x], tallest[x + 1])
    for x in range(rim, width - rim):
        out[count] = x
        count += out[x]
    return count


def corners(half, float weakest, int rim):
    cdef const byte[:, ::1] image = np.ascontiguousarray(half)
    cdef int height = image.shape[0], width = image.shape[1], y, each, found, count = 0
    require(rim >= 3)
    peaks = np.empty((half.size, 3), np.float32)
    cdef float[:, ::1] out = peaks
    cdef int[::1] columns = np.empty(width, np.intc)
    # The last three rows of the two slopes and of the strength, and three of scratch.
    cdef float[:, :, ::1] last = np.zeros((4, 3, width), np.float32)
    with nogil:
        for y in range(1, height - rim + 2):
            sobel_row(&image[y, 0], width, &last[0, y % 3, 0], &last[1, y % 3, 0])
            strength_row(&last[0, 0, 0], width, &last[3, 0, 0], &last[2, (y - 1) % 3, 0])
            if y - 2 < rim:
                continue
            found = peaks_in_row(
                &last[2, 0, 0], &last[2, (y - 2) % 3, 0], width, rim, weakest, &last[3, 0, 0],
                &columns[0],
            )
            for each in range(found):
                out[count, 0], out[count, 1] = 2 * columns[each], 2 * (y - 2)
                out[count, 2] = last[2, (y - 2) % 3, columns[each]]
                count += 1
    return peaks[:count].copy()


cdef wide halve_row(const byte** rows, int width, word* line, byte* out) nogil:
    cdef const byte* a = rows[0]
    cdef const byte* b = rows[1]
    cdef const byte* c = rows[2]
    cdef const byte* d = rows[3]
    cdef const byte* e = rows[4]
    cdef int x
    for x in range(width):
        line[x + 2] = a[x] + e[x] + 4 * (b[x] + d[x]) + 6 * c[x]
    line[0], line[1], line[width + 2], line[width + 3] = (
        line[4], line[3], line[width], line[width - 1]
    )
    for x in range((width + 1) // 2):
        out[x] = <word>(
            line[2 * x] + line[2 * x + 4] + 4 * (line[2 * x + 1] + line[2 * x + 3])
            + 6 * line[2 * x + 2] + 128
        ) >> 8


def halve(grey):
    cdef const byte[:, ::1] image = np.ascontiguousarray(grey)
    cdef int height = image.shape[0], width = image.shape[1], y, i
    require(min(height, width) > 2)
    half = np.empty(((height + 1) // 2, (width + 1) // 2), np.uint8)
    cdef byte[:, ::1] out = half
    cdef word[::1] line = np.empty(width + 5, np.uint16)
    cdef const byte* rows[5]
    with nogil:
        for y in range(out.shape[0]):
            for i in range(5):
                rows[i] = &image[height - 1 - iabs(height - 1 - iabs(2 * y + i - 2)), 0]
            halve_row(rows, width, &line[0], &out[y, 0])
    return half
