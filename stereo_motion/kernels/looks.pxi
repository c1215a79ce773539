# Patches as descriptors, to match points whose places are not known.

def looks(grey, centres, spacings):
    cdef const byte[:, ::1] image = np.ascontiguousarray(grey)
    cdef const float[:, :] place = np.asarray(centres, np.float32)
    cdef const float[:] spacing = np.asarray(spacings, np.float32)
    require(min(grey.shape) > 1 and place.shape[1] >= 2 and len(place) == len(spacing))
    patches = np.empty((len(place), AREA), np.float32)
    cdef float[:, ::1] out = patches
    cdef index n
    with nogil:
        for n in range(place.shape[0]):
            look_at(
                &image[0, 0], image.shape[1], image.shape[0], place[n, 0], place[n, 1], spacing[n],
                &out[n, 0]
            )
    return patches


cdef wide look_at(
    const byte* image, int width, int height, float u, float v, float spacing, float* out
) nogil:
    cdef float across[PADDED]
    cdef float down[PADDED]
    cdef int first[PADDED]
    cdef byte above[2 * PADDED]
    cdef byte below[2 * PADDED]
    cdef float found[PADDED]
    cdef float x, y, upper, lower
    cdef int i, left, top
    for i in range(PADDED):
        x, y = within(u + spacing * X[i], width - 1), within(v + spacing * Y[i], height - 1)
        left, top = min(<int>x, width - 2), min(<int>y, height - 2)
        first[i], across[i], down[i] = top * width + left, x - left, y - top
    for i in range(PADDED):
        memcpy(&above[2 * i], image + first[i], 2)
        memcpy(&below[2 * i], image + first[i] + width, 2)
    for i in range(PADDED):
        upper = above[2 * i] + across[i] * (above[2 * i + 1] - above[2 * i])
        lower = below[2 * i] + across[i] * (below[2 * i + 1] - below[2 * i])
        found[i] = upper + down[i] * (lower - upper)
    centre(found)
    x = <float>1 / sqrtf(dot(found, found) + <float>AREA)
    for i in range(SIDE):
        for left in range(SIDE):
            out[SIDE * i + left] = found[8 * i + left] * x


cdef wide likenesses(const float* look, const float* others, int count, float* out) nogil:
    cdef int n, i
    cdef float total
    for n in range(count):
        total = 0
        for i in range(AREA):
            total += look[i] * others[n * AREA + i]
        out[n] = total


def compare_looks(const float[:, ::1] ours, const float[:, ::1] theirs):
    require(ours.shape[1] == theirs.shape[1] == AREA)
    scores = np.empty((len(theirs), len(ours)), np.float32)
    cdef float[:, ::1] out = scores
    cdef index n
    with nogil:
        for n in range(theirs.shape[0] if ours.shape[0] else 0):
            likenesses(&theirs[n, 0], &ours[0, 0], ours.shape[0], &out[n, 0])
    return scores.T


cdef wide best_two(
    const float* look, const float* others, const int* rows, int count, float* scores
) nogil:
    """Returns the row of the best."""
    cdef int n, i, best = 0
    cdef float score
    for n in range(count):
        score = 0
        for i in range(RIMMED * RIMMED):
            score += look[i] * others[rows[n] * RIMMED * RIMMED + i]
        if score > scores[1]:
            scores[1] = min(score, scores[0])
            best, scores[0] = rows[n] if score > scores[0] else best, max(score, scores[0])
    return best


def best_partners(const float[:, :] here, looks, const float[:, :] there, others, reach):
    cdef const float[:, ::1] ours = np.ascontiguousarray(looks.T)
    cdef const float[:, ::1] theirs = np.ascontiguousarray(others.T)
    require(looks.shape == (RIMMED * RIMMED, len(here)))
    require(others.shape == (RIMMED * RIMMED, len(there)))
    require(here.shape[1] == there.shape[1] == 2 and len(there) > 0)
    partners, scores = np.empty(len(here), np.intp), np.zeros((len(here), 2), np.float32)
    cdef index[::1] partner = partners
    cdef float[:, ::1] out = scores
    cdef int[::1] near = np.empty(len(there) + 1, np.intc)
    cdef float along = reach[0], down = reach[1]
    cdef index n, m, count
    with nogil:
        for n in range(here.shape[0]):
            count = 0
            for m in range(there.shape[0]):
                near[count] = m
                count += (fabsf(here[n, 0] - there[m, 0]) < along) & (
                    fabsf(here[n, 1] - there[m, 1]) < down
                )
            partner[n] = best_two(&ours[n, 0], &theirs[0, 0], &near[0], count, &out[n, 0])
    return partners, scores[:, 0], scores[:, 1]
