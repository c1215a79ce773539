# Small patches: cutting and aligning.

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
    cdef float x = within(u + SIDE, image.width + 2 * SIDE)
    cdef float y = within(v + SIDE, image.height + 2 * SIDE)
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
            rows[j // 16][16 * i + j % 16] = (
                line[min(max(left + j % 16 + j // 16, 0), image.width - 1)]
            )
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
    cdef float energy, stiffness, factor, overlap = 0, by_x, by_y, half = 0.5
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
    placement, covariance = (
        matches[:, :6].reshape(count, 2, 3), matches[:, 6:10].reshape(count, 2, 2)
    )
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
    require(len(rows) == len(guess) and guess.shape[1] >= 2 and all_rows(rows, len(tracks)))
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
    cdef const float[:, :] pixel = np.asarray(pixels, np.float32)
    cdef const float[:, :] slope = np.asarray(slant, np.float32)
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
            match.place[0] = pixel[n, 0] + cx_offset - pixel[n, 2]
            match.place[1], match.place[2] = 1 - slope[n, 0], -slope[n, 1]
            match.place[3], match.place[4], match.place[5] = pixel[n, 1] + lower[n], 0, 1
            cut_patch(ours, pixel[n, 0], pixel[n, 1], rimmed)
            align_patch(theirs, rimmed, &tuned, &match)
            out[0, n], out[1, n] = match.place[0], match.place[3] - pixel[n, 1]
            out[2, n], out[3, n] = 1 - match.place[1], -match.place[2]
            out[4, n], out[5, n], out[6, n] = (
                match.covariance[0], match.correlation, match.last_step
            )
    return measures
