# Small patches: cutting, aligning, and searching along a row.

cdef enum:
    RADIUS = 3
    SIDE = 7
    AREA = 49
    RIMMED = 9
    PADDED = 56  # rows of eight, which is a whole number of vectors

cdef float LEVEL = 1.0 / 256  # of a smoothed image
cdef float X[PADDED]
cdef float Y[PADDED]
cdef float USED[PADDED]
X = [min(each % 8, SIDE - 1) - RADIUS for each in range(PADDED)]
Y = [each // 8 - RADIUS for each in range(PADDED)]
USED = [each % 8 < SIDE for each in range(PADDED)]


cdef struct Image:
    const word* pixels
    int width, height


cdef struct Tuning:
    float noise, model_error, settled
    int iterations, free
    float firmness[6]


cdef struct Match:
    float place[6]
    float covariance[4]
    float correlation, last_step


cdef Image image_of(const word[:, ::1] pixels) except *:
    require(min(pixels.shape[0], pixels.shape[1]) > 1)
    return Image(&pixels[0, 0], pixels.shape[1], pixels.shape[0])


cdef Tuning tuning_of(tuning, leeway) except *:
    cdef Tuning out
    cdef int i
    out.noise, out.model_error, out.iterations, out.settled = tuning
    out.free = len(leeway)
    require(0 < out.free <= 6 and out.iterations > 0)
    for i in range(6):
        out.firmness[i] = 1 / square(leeway[i]) if i < out.free else 0
    return out


cdef inline void sample(Image image, const float* place, float* out) nogil:
    """Bilinear, with the rim repeated outwards. Only the loads are scalar: two at a time."""
    cdef float across[PADDED]
    cdef float down[PADDED]
    cdef int first[PADDED]
    cdef unsigned int above[PADDED]
    cdef unsigned int below[PADDED]
    cdef float x, y
    cdef int i, left, top
    for i in range(PADDED):
        x = within(place[0] + place[1] * X[i] + place[2] * Y[i], image.width - 1)
        y = within(place[3] + place[4] * X[i] + place[5] * Y[i], image.height - 1)
        left, top = min(<int>x, image.width - 2), min(<int>y, image.height - 2)
        first[i], across[i], down[i] = top * image.width + left, x - left, y - top
    for i in range(PADDED):
        memcpy(&above[i], image.pixels + first[i], 4)
        memcpy(&below[i], image.pixels + first[i] + image.width, 4)
    for i in range(PADDED):
        x = between(<int>(above[i] & 65535), <int>(above[i] >> 16), across[i])
        y = between(<int>(below[i] & 65535), <int>(below[i] >> 16), across[i])
        out[i] = LEVEL * between(x, y, down[i])


cdef inline void ask_for(Image image, float u, float v) nogil:
    """Have a patch's rows brought into the cache, while the one before it is worked on."""
    cdef int i
    if fits(image, u, v, RADIUS + 3):
        for i in range(-RADIUS - 1, RADIUS + 3):
            prefetch(image.pixels + (<int>v + i) * image.width + <int>u - RADIUS - 1)
            prefetch(image.pixels + (<int>v + i) * image.width + <int>u + RADIUS + 2)


cdef wide cut_patch(Image image, float u, float v, float* patch) nogil:
    cdef float x = within(u + SIDE, image.width + 2 * SIDE), y = within(v + SIDE, image.height + 2 * SIDE)
    cdef int left = <int>x - SIDE - RADIUS - 1, top = <int>y - SIDE - RADIUS - 1, i, j
    cdef float across = x - <int>x, down = y - <int>y
    cdef word rows[2][(RIMMED + 1) * 16]
    cdef float blended[(RIMMED + 1) * 16]
    cdef const word* line
    for i in range(RIMMED + 1):
        line = image.pixels + min(max(top + i, 0), image.height - 1) * image.width
        if 0 <= left < image.width - 16:
            memcpy(&rows[0][16 * i], line + left, 32)
            memcpy(&rows[1][16 * i], line + left + 1, 32)
            continue
        for j in range(32):
            rows[j // 16][16 * i + j % 16] = line[min(max(left + j % 16 + j // 16, 0), image.width - 1)]
    for i in range((RIMMED + 1) * 16):
        blended[i] = LEVEL * between(rows[0][i], rows[1][i], across)
    for i in range(RIMMED * 16):
        blended[i] = between(blended[i], blended[i + 16], down)
    for i in range(RIMMED):
        memcpy(patch + RIMMED * i, &blended[16 * i], RIMMED * sizeof(float))


cdef inline float dot(const float* a, const float* b) nogil:
    cdef float total = 0
    cdef int i
    for i in range(PADDED):
        total += a[i] * b[i]
    return total


cdef inline void centre(float* values) nogil:
    cdef float mean = dot(values, USED) / <float>AREA
    cdef int i
    for i in range(PADDED):
        values[i] = (values[i] - mean) * USED[i]


cdef inline void moments(const float* a, const float* b, float* out) nogil:
    """The sums of a b, times 1, x and y."""
    cdef float plain = 0, by_x = 0, by_y = 0
    cdef int i
    for i in range(PADDED):
        plain += a[i] * b[i]
        by_x += a[i] * b[i] * X[i]
        by_y += a[i] * b[i] * Y[i]
    out[0], out[1], out[2] = plain, by_x, by_y


cdef inline void second_moments(const float* a, const float* b, float* out) nogil:
    """The same, times each again: a 3x3 block of a matrix with rows of eight."""
    cdef float plain = 0, by_x = 0, by_y = 0, xx = 0, xy = 0, yy = 0, along_x, along_y
    cdef int i
    for i in range(PADDED):
        along_x, along_y = a[i] * b[i] * X[i], a[i] * b[i] * Y[i]
        plain, by_x, by_y = plain + a[i] * b[i], by_x + along_x, by_y + along_y
        xx, xy, yy = xx + along_x * X[i], xy + along_x * Y[i], yy + along_y * Y[i]
    out[0], out[1], out[2], out[8], out[9], out[10] = plain, by_x, by_y, by_x, xx, xy
    out[16], out[17], out[18] = by_y, xy, yy


cdef wide align_patch(Image image, const float* rimmed, const Tuning* tuning, Match* match) nogil:
    cdef float template[PADDED]
    cdef float found[PADDED]
    cdef float slope[2][PADDED]
    cdef float spread[6][8]
    cdef float along_offset[6]
    cdef float along_gain[6]
    cdef float moved[6]
    cdef float pull[6]
    cdef float step[6]
    cdef float energy, stiffness, factor, overlap, by_x, by_y, half = 0.5
    cdef const float* at
    cdef int i, j, k
    cdef float beside[4][PADDED]
    for i in range(SIDE):
        at = rimmed + (i + 1) * RIMMED + 1
        memcpy(&template[8 * i], at, 32)
        memcpy(&beside[0][8 * i], at - 1, 32)
        memcpy(&beside[1][8 * i], at + 1, 32)
        memcpy(&beside[2][8 * i], at - RIMMED, 32)
        memcpy(&beside[3][8 * i], at + RIMMED, 32)
    for i in range(PADDED):
        slope[0][i] = (beside[1][i] - beside[0][i]) * half * USED[i]
        slope[1][i] = (beside[3][i] - beside[2][i]) * half * USED[i]
    centre(template)
    energy = dot(template, template) + <float>1e-3
    stiffness = tuning.noise**2 + tuning.model_error**2 / <float>AREA * energy
    for i in range(2):
        moments(slope[i], USED, &along_offset[3 * i])
        moments(slope[i], template, &along_gain[3 * i])
        for j in range(i + 1):
            second_moments(slope[i], slope[j], &spread[3 * i][3 * j])
    for i in range(6):
        moved[i] = 0
        for j in range(i + 1):
            factor = along_offset[i] * along_offset[j] * <float>(1.0 / AREA)
            factor = spread[i][j] - factor - along_gain[i] * along_gain[j] * (<float>1 / energy)
            spread[i][j] = spread[j][i] = factor if i < tuning.free else 0
        spread[i][i] += stiffness * tuning.firmness[i]
    for k in range(6):  # the sweep, on the lower half; it leaves the inverse negated
        if k < tuning.free:
            factor = <float>1 / spread[k][k]
            for i in range(6):
                pull[i] = spread[max(i, k)][min(i, k)]
            for i in range(6):
                for j in range(i + 1):
                    spread[i][j] -= pull[i] * factor * pull[j]
            for i in range(6):
                spread[max(i, k)][min(i, k)] = pull[i] * factor
            spread[k][k] = -factor

    for k in range(tuning.iterations):
        sample(image, match.place, found)
        centre(found)
        overlap = dot(found, template)
        factor = energy / at_least(overlap, energy / 10)
        moments(slope[0], found, &pull[0])
        moments(slope[1], found, &pull[3])
        for i in range(6):
            pull[i] = along_gain[i] - pull[i] * factor - stiffness * tuning.firmness[i] * moved[i]
        for i in range(6):
            step[i] = 0
            for j in range(6):
                step[i] -= spread[max(i, j)][min(i, j)] * pull[j]
            moved[i] += step[i]
        for i in range(2):
            by_x, by_y = match.place[3 * i + 1], match.place[3 * i + 2]
            for j in range(3):
                match.place[3 * i + j] += by_x * step[j] + by_y * step[3 + j]
        match.last_step = sqrtf(step[0] * step[0] + step[3] * step[3])
        if k and match.last_step < tuning.settled:
            break
    match.correlation = overlap / sqrtf(energy * (dot(found, found) + <float>1e-3))
    factor = at_least(energy * (1 / at_least(match.correlation, 0.1) ** 2 - 1) / AREA, 0.1)
    match.covariance[0], match.covariance[3] = -spread[0][0] * factor, -spread[3][3] * factor
    match.covariance[1] = match.covariance[2] = -spread[3][0] * factor


def cut(image, centres):
    image = np.ascontiguousarray(image)
    cdef Image flat = image_of(image)
    cdef const float[:, :] places = np.asarray(centres, np.float32)
    require(places.shape[1] >= 2)
    patches = np.empty((len(places), RIMMED * RIMMED), np.float32)
    cdef float[:, ::1] out = patches
    cdef index n
    with nogil:
        for n in range(places.shape[0]):
            cut_patch(flat, places[n, 0], places[n, 1], &out[n, 0])
    return patches.T


def align(patches, image, start, leeway, tuning):
    image = np.ascontiguousarray(image)
    cdef Image flat = image_of(image)
    cdef Tuning tuned = tuning_of(tuning, leeway)
    cdef const float[:, ::1] rimmed = np.ascontiguousarray(patches.T, np.float32)
    cdef index count = len(start), n
    require(patches.shape == (RIMMED * RIMMED, count))
    matches = np.empty((count, sizeof(Match) // sizeof(float)), np.float32)
    matches[:, :6] = start.reshape(count, 6)
    cdef float[:, ::1] out = matches
    with nogil:
        for n in range(count):
            align_patch(flat, &rimmed[n, 0], &tuned, <Match*>&out[n, 0])
    placement, covariance = matches[:, :6].reshape(count, 2, 3), matches[:, 6:10].reshape(count, 2, 2)
    return placement, covariance, matches[:, 10], matches[:, 11]


cdef inline bint fits(Image image, float u, float v, int margin) nogil:
    return margin <= u < image.width - margin and margin <= v < image.height - margin


def follow(tracks, const index[:] rows, centres, image, leeway, tuning, limits):
    image = np.ascontiguousarray(image)
    cdef Image flat = image_of(image)
    cdef Tuning tuned = tuning_of(tuning, leeway)
    cdef const float[:, :] guess = np.asarray(centres, np.float32)
    cdef float[:, :] pixel = tracks["pixel"], template = tracks["template"]
    cdef float[:, :, :] warp = tracks["warp"], covariance = tracks["covariance"]
    cdef float[:] correlation = tracks["correlation"]
    cdef byte[:] located = tracks["located"]
    require(len(rows) == len(guess) and all_rows(rows, len(tracks)))
    cdef float[:, ::1] tries = np.empty((len(rows), sizeof(Match) // sizeof(float)), np.float32)
    cdef float least, unsettled, torn, strain
    cdef int margin, i
    least, unsettled, torn, margin = limits
    cdef index n, row
    cdef Match* match
    with nogil:
        for n in range(rows.shape[0]):
            row, match, strain = rows[n], <Match*>&tries[n, 0], 0
            if n + 1 < rows.shape[0]:
                ask_for(flat, guess[n + 1, 0], guess[n + 1, 1])
            match.place[0], match.place[3], match.correlation = guess[n, 0], guess[n, 1], 0
            if not fits(flat, guess[n, 0], guess[n, 1], margin):
                continue
            for i in range(4):
                match.place[1 + i + i // 2] = warp[row, i // 2, i % 2]
            align_patch(flat, &template[row, 0], &tuned, match)
            for i in range(4):
                strain = max(strain, fabsf(match.place[1 + i + i // 2] - warp[row, i // 2, i % 2]))
            match.correlation *= match.last_step < unsettled and strain < torn and fits(
                flat, match.place[0], match.place[3], margin
            )
        for n in range(rows.shape[0]):
            row, match = rows[n], <Match*>&tries[n, 0]
            if match.correlation > (correlation[row] if located[row] else least):
                located[row], correlation[row] = True, match.correlation
                pixel[row, 0], pixel[row, 1] = match.place[0], match.place[3]
                for i in range(4):
                    warp[row, i // 2, i % 2] = match.place[1 + i + i // 2]
                    covariance[row, i // 2, i % 2] = match.covariance[i]


def refine(left, right, pixels, slant, row_errors, float cx_offset, leeway, tuning):
    left, right = np.ascontiguousarray(left), np.ascontiguousarray(right)
    cdef Image ours = image_of(left), theirs = image_of(right)
    cdef Tuning tuned = tuning_of(tuning, leeway)
    cdef const float[:, :] pixel = np.asarray(pixels, np.float32), slope = np.asarray(slant, np.float32)
    cdef const double[:] lower = row_errors
    cdef index count = len(lower), n, i
    require(pixels.shape == (count, 3) and slant.shape == (count, 2))
    measures = np.empty((7, count), np.float32)
    cdef float[:, ::1] out = measures
    cdef float rimmed[RIMMED * RIMMED]
    cdef Match match
    with nogil:
        for n in range(count):
            if n + 1 < count:
                ask_for(ours, pixel[n + 1, 0], pixel[n + 1, 1])
                ask_for(theirs, pixel[n + 1, 0] + cx_offset - pixel[n + 1, 2], pixel[n + 1, 1])
            if pixel[n, 2] != pixel[n, 2]:
                for i in range(7):
                    out[i, n] = NAN
                continue
            match.place = [
                pixel[n, 0] + cx_offset - pixel[n, 2], 1 - slope[n, 0], -slope[n, 1],
                pixel[n, 1] + lower[n], 0, 1,
            ]
            cut_patch(ours, pixel[n, 0], pixel[n, 1], rimmed)
            align_patch(theirs, rimmed, &tuned, &match)
            out[0, n], out[1, n] = match.place[0], match.place[3] - pixel[n, 1]
            out[2, n], out[3, n] = 1 - match.place[1], -match.place[2]
            out[4, n], out[5, n], out[6, n] = match.covariance[0], match.correlation, match.last_step
    return measures


cdef wide correlate(const float* patch, const word* strip, int stride, int span, float* work, float* score) nogil:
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
            plain, squared = plain + work[i * room + at], squared + work[i * room + at] * work[i * room + at]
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
    require(left.shape == right.shape and min(span, ours.height) >= SIDE and len(lower) == len(pixel))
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
            look_at(&image[0, 0], image.shape[1], image.shape[0], place[n, 0], place[n, 1], spacing[n], &out[n, 0])
    return patches


cdef wide look_at(const byte* image, int width, int height, float u, float v, float spacing, float* out) nogil:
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


cdef wide best_two(const float* look, const float* others, const int* rows, int count, float* scores) nogil:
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
    cdef const float[:, ::1] ours = np.ascontiguousarray(looks.T), theirs = np.ascontiguousarray(others.T)
    require(looks.shape == (RIMMED * RIMMED, len(here)) and others.shape == (RIMMED * RIMMED, len(there)))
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
                count += (fabsf(here[n, 0] - there[m, 0]) < along) & (fabsf(here[n, 1] - there[m, 1]) < down)
            partner[n] = best_two(&ours[n, 0], &theirs[0, 0], &near[0], count, &out[n, 0])
    return partners, scores[:, 0], scores[:, 1]
