# The search for a patch along a row of the other image.

cdef wide correlate(
    const float* patch, const word* strip, int stride, int span, float* work, float* score
) nogil:
    """Normalised correlation of a patch, of zero mean and unit norm, all along a strip.

    `work` has nine rows, which like `score` are `room_for(span)` long.
    """
    cdef int at, i, j, room = room_for(span), places = (span - SIDE + 8) // 8 * 8
    cdef float* total = work + SIDE * room
    cdef float* squares = total + room
    cdef float weights[AREA]
    cdef float plain, squared, level = LEVEL
    memcpy(weights, patch, sizeof(weights))
    for i in range(SIDE):
        for at in range(span // 32 + 1):
            prefetch(strip + i * stride + 32 * at)
    for i in range(SIDE):
        for at in range(span):
            work[i * room + at] = level * strip[i * stride + at]
    for at in range(room):
        plain = squared = 0
        for i in range(SIDE):
            plain, squared = (
                plain + work[i * room + at], squared + work[i * room + at] * work[i * room + at]
            )
        total[at], squares[at], score[at] = plain, squared, 0
    for i in range(SIDE):
        for at in range(places):
            plain = score[at]
            for j in range(SIDE):
                plain += weights[i * SIDE + j] * work[i * room + at + j]
            score[at] = plain
    for at in range(places):
        plain = squared = 0
        for j in range(SIDE):
            plain, squared = plain + total[at + j], squared + squares[at + j]
        score[at] /= sqrtf(at_least(squared - plain * plain * <float>(1.0 / AREA), AREA))


cdef inline int room_for(int span) nogil:
    return span // 8 * 8 + 16


cdef wide tallest(const float* score, int start, int end) nogil:
    """The first place of the highest score, or -1. Positive floats rank as their bits do."""
    cdef int at, bits, best = 0, place = end
    for at in range(start, end):
        memcpy(&bits, &score[at], sizeof(float))
        best = max(best, bits)
    for at in range(start, end):
        memcpy(&bits, &score[at], sizeof(float))
        place = min(place, at if bits == best else end)
    return place if place < end else -1


cdef inline float highest(const float* score, int start, int end) nogil:
    cdef int place = tallest(score, start, end)
    return score[place] if place >= 0 else 0


def search(left, right, centres, row_errors, double cx_offset, int widest, int beyond):
    left, right = np.ascontiguousarray(left), np.ascontiguousarray(right)
    cdef Image ours = image_of(left), theirs = image_of(right)
    cdef const float[:, :] pixel = np.asarray(centres, np.float32)
    cdef const double[:] lower = row_errors
    cdef int width = ours.width, span = min(widest + beyond + SIDE, width), places = span - SIDE + 1
    require(left.shape == right.shape and min(span, ours.height) >= SIDE)
    require(len(lower) == len(pixel) and pixel.shape[1] >= 2)
    peaks = np.zeros((3, len(pixel)))
    cdef double[:, ::1] out = peaks
    cdef float[:, ::1] work = np.zeros((SIDE + 3, room_for(span)), np.float32)
    cdef float* score = &work[<int>SIDE + 2, 0]
    cdef float patch[AREA]
    cdef float mean, norm, before, after, best, rival
    cdef int n, i, u, v, first, row, end, place
    with nogil:
        for n in range(pixel.shape[0]):
            u = whole(rint(pixel[n, 0]) - RADIUS, width - SIDE)
            v = whole(rint(pixel[n, 1]) - RADIUS, ours.height - SIDE)
            mean = norm = 0
            for i in range(AREA):
                patch[i] = LEVEL * ours.pixels[(v + i // SIDE) * width + u + i % SIDE]
                mean += patch[i]
            for i in range(AREA):
                patch[i] -= mean / <float>AREA
                norm += patch[i] * patch[i]
            for i in range(AREA):
                patch[i] /= sqrtf(norm + <float>1e-3)
            first = whole(u + rint(cx_offset) - widest, width - span)
            end = whole(u + rint(cx_offset) + beyond - first + 1, places)
            row = whole(v + rint(lower[n]), ours.height - SIDE)
            correlate(patch, theirs.pixels + row * width + first, width, span, &work[0, 0], score)
            place = tallest(score, 0, end)
            if place < 0:
                continue
            best, before = score[place], score[max(place - 1, 0)]
            after = score[min(place + 1, places - 1)] if place + 1 < end or end == places else -1
            out[0, n] = u + cx_offset - first - place - (after - before) / (
                2 * (2 * best - before - after) + 1e-6
            )
            rival = max(highest(score, 0, place - 2), highest(score, place + 3, end))
            if u + rint(cx_offset) < widest:
                first = min(u + RADIUS + 1, width - span)
                correlate(patch, ours.pixels + v * width + first, width, span, &work[0, 0], score)
                rival = max(rival, highest(score, 0, min(u - first - RADIUS, places)))
                rival = max(rival, highest(score, u - first + RADIUS + 1, places))
            out[1, n], out[2, n] = best, rival
    return peaks
