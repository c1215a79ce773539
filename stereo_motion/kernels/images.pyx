# cython: language_level=3, cdivision=True, wraparound=False
"""Kernels that read pixels. Their twins say what they compute.

No function is `void`, since Cython 3 would take the GIL after each call of one.
"""

import numpy as np

from libc.string cimport memcpy

cdef extern from "math.h" nogil:
    float fabsf(float)
    float sqrtf(float)

__all__ = ["align", "correlate_rows", "cut"]

cdef enum:
    RADIUS = 3
    SIDE = 7
    AREA = 49
    RIMMED = 9
    PADDED = 52  # a whole number of vectors; the rest is zero

cdef float X[PADDED]
cdef float Y[PADDED]
X = [index % SIDE - RADIUS if index < AREA else 0 for index in range(PADDED)]
Y = [index // SIDE - RADIUS if index < AREA else 0 for index in range(PADDED)]


cdef struct Patch:
    float template[PADDED]
    float gradient[2][PADDED]
    float spread[6][6]
    float along_gain[6]
    float stiffness[6]
    float moved[6]
    float energy
    float correlation


cdef inline float at_least(float value, float low) nogil:
    return value if value > low else low  # also for a NaN


cdef inline float within(float value, float high) nogil:
    value = at_least(value, 0)
    return value if value < high else high


cdef struct Image:
    const float* pixels
    int width
    int height


cdef Image image_of(const float[:, ::1] pixels):
    return Image(&pixels[0, 0], pixels.shape[1], pixels.shape[0])


cdef inline float sample(Image image, float x, float y) nogil:
    """Bilinear. The rim is repeated outwards."""
    x, y = within(x, image.width - 1), within(y, image.height - 1)
    cdef int left = <int>within(x, image.width - 2), top = <int>within(y, image.height - 2)
    cdef const float* above = image.pixels + top * image.width + left
    cdef const float* below = above + image.width
    cdef float upper = above[0] + (x - left) * (above[1] - above[0])
    return upper + (y - top) * (below[0] + (x - left) * (below[1] - below[0]) - upper)


cdef inline bint is_inside(Image image, const float* place, int radius) nogil:
    cdef float wide = radius * (fabsf(place[1]) + fabsf(place[2])) + 1
    cdef float high = radius * (fabsf(place[4]) + fabsf(place[5])) + 1
    return wide < place[0] < image.width - 1 - wide and high < place[3] < image.height - 1 - high


cdef int sample_patch(Image image, const float* place, float* out) nogil:
    """Only the loads are scalar: two neighbours at a time."""
    cdef float across[PADDED]
    cdef float down[PADDED]
    cdef int first[PADDED]
    cdef float above[2 * PADDED]
    cdef float below[2 * PADDED]
    cdef float upper
    cdef int i
    for i in range(PADDED):
        across[i] = place[0] + place[1] * X[i] + place[2] * Y[i]
        down[i] = place[3] + place[4] * X[i] + place[5] * Y[i]
    if not is_inside(image, place, RADIUS):
        for i in range(PADDED):
            out[i] = sample(image, across[i], down[i])
        return 0
    for i in range(PADDED):
        first[i] = <int>down[i] * image.width + <int>across[i]
        across[i] -= <int>across[i]
        down[i] -= <int>down[i]
    for i in range(PADDED):
        memcpy(&above[2 * i], image.pixels + first[i], 2 * sizeof(float))
        memcpy(&below[2 * i], image.pixels + first[i] + image.width, 2 * sizeof(float))
    for i in range(PADDED):
        upper = above[2 * i] + across[i] * (above[2 * i + 1] - above[2 * i])
        out[i] = upper + down[i] * (
            below[2 * i] + across[i] * (below[2 * i + 1] - below[2 * i]) - upper
        )


cdef inline float dot(const float* a, const float* b) nogil:
    cdef float total = 0
    cdef int index
    for index in range(PADDED):
        total += a[index] * b[index]
    return total


cdef inline int moments(const float* a, const float* b, float* out) nogil:
    """The sums of a b, times 1, x and y."""
    cdef float plain = 0, by_x = 0, by_y = 0, product
    cdef int index
    for index in range(PADDED):
        product = a[index] * b[index]
        plain += product
        by_x += product * X[index]
        by_y += product * Y[index]
    out[0], out[1], out[2] = plain, by_x, by_y


cdef inline int centre(float* values) nogil:
    cdef float mean = 0
    cdef int index
    for index in range(AREA):
        mean += values[index]
    for index in range(AREA):
        values[index] -= mean / AREA
    for index in range(AREA, PADDED):
        values[index] = 0


cdef int prepare(
    Patch* patch, const float* rimmed, const float* leeway, int free, float noise, float model_error
) nogil:
    """All that depends on the template alone."""
    cdef int a, i, j, k
    cdef float steepest[6][PADDED]
    cdef float along_offset[6]
    cdef float factor
    for i in range(SIDE):
        for j in range(SIDE):
            k = (i + 1) * RIMMED + j + 1
            patch.template[i * SIDE + j] = rimmed[k]
            patch.gradient[0][i * SIDE + j] = (rimmed[k + 1] - rimmed[k - 1]) / 2
            patch.gradient[1][i * SIDE + j] = (rimmed[k + RIMMED] - rimmed[k - RIMMED]) / 2
    centre(patch.template)
    patch.energy = dot(patch.template, patch.template) + <float>1e-3
    for a in range(2):
        for k in range(PADDED):
            factor = patch.gradient[a][k]
            steepest[3 * a][k] = factor
            steepest[3 * a + 1][k], steepest[3 * a + 2][k] = factor * X[k], factor * Y[k]
        moments(patch.gradient[a], patch.template, &patch.along_gain[3 * a])
    for i in range(free):
        factor = 0
        for k in range(PADDED):
            factor += steepest[i][k]
        along_offset[i] = factor
        for j in range(i + 1):
            patch.spread[i][j] = patch.spread[j][i] = (
                dot(steepest[i], steepest[j])
                - along_offset[i] * along_offset[j] / AREA
                - patch.along_gain[i] * patch.along_gain[j] / patch.energy
            )
        patch.stiffness[i] = noise * noise + model_error * model_error / AREA * patch.energy
        patch.stiffness[i] /= leeway[i] * leeway[i]
        patch.spread[i][i] += patch.stiffness[i]
    for k in range(free):  # Gauss-Jordan, in place
        factor, patch.spread[k][k] = 1 / patch.spread[k][k], 1
        for j in range(6):
            patch.spread[k][j] *= factor
        for i in range(free):
            if i != k:
                factor, patch.spread[i][k] = patch.spread[i][k], 0
                for j in range(6):
                    patch.spread[i][j] -= factor * patch.spread[k][j]


cdef float iterate(Patch* patch, Image image, float* place) nogil:
    """One Gauss-Newton step; returns its length."""
    cdef float found[PADDED]
    cdef float pull[6]
    cdef float step[6]
    cdef float overlap, inverse_gain, by_x, by_y
    cdef int i, j
    sample_patch(image, place, found)
    centre(found)
    overlap = dot(found, patch.template)
    patch.correlation = overlap / sqrtf(patch.energy * (dot(found, found) + <float>1e-3))
    inverse_gain = patch.energy / at_least(overlap, patch.energy / 10)
    moments(patch.gradient[0], found, &pull[0])
    moments(patch.gradient[1], found, &pull[3])
    for i in range(6):
        pull[i] = patch.along_gain[i] - pull[i] * inverse_gain - patch.stiffness[i] * patch.moved[i]
    for i in range(6):
        step[i] = 0
        for j in range(6):
            step[i] += patch.spread[i][j] * pull[j]
        patch.moved[i] += step[i]
    for i in range(2):
        by_x, by_y = place[3 * i + 1], place[3 * i + 2]
        for j in range(3):
            place[3 * i + j] += by_x * step[j] + by_y * step[3 + j]
    return sqrtf(step[0] * step[0] + step[3] * step[3])


def _pixels(image):
    image = np.ascontiguousarray(image, np.float32)
    if image.ndim != 2 or min(image.shape) < 2:
        raise ValueError("the image must be flat, and at least 2x2")
    return image


def cut(image, centres):
    cdef const float[:, ::1] pixels = _pixels(image)
    cdef const float[:, :] places = np.asarray(centres, np.float32).reshape(-1, 2)
    patches = np.empty((len(places), RIMMED, RIMMED), np.float32)
    cdef float[:, :, ::1] out = patches
    cdef Image flat = image_of(pixels)
    cdef const float* above
    cdef const float* below
    cdef float place[6]
    cdef float x, y, across, down, upper
    cdef Py_ssize_t point, i, j
    place = [0, 1, 0, 0, 0, 1]
    with nogil:
        for point in range(places.shape[0]):
            place[0], place[3] = places[point, 0], places[point, 1]
            x, y = place[0] - RADIUS - 1, place[3] - RADIUS - 1
            if not is_inside(flat, place, RADIUS + 1):
                for i in range(RIMMED):
                    for j in range(RIMMED):
                        out[point, i, j] = sample(flat, x + j, y + i)
                continue
            across, down = x - <int>x, y - <int>y
            for i in range(RIMMED):
                above, below = &pixels[<int>y + i, <int>x], &pixels[<int>y + i + 1, <int>x]
                for j in range(RIMMED):
                    upper = above[j] + across * (above[j + 1] - above[j])
                    out[point, i, j] = upper + down * (
                        below[j] + across * (below[j + 1] - below[j]) - upper
                    )
    return patches.reshape(-1, RIMMED * RIMMED).T


def align(patches, image, start, leeway, tuning):
    cdef float noise, model_error, unsettled_share, settled
    cdef int iterations, iteration
    noise, model_error, iterations, unsettled_share, settled = tuning
    cdef Py_ssize_t count = len(start), point, unsettled
    if patches.shape != (RIMMED * RIMMED, count) or not 0 < len(leeway) <= 6:
        raise ValueError("each placement needs one patch")
    placement = np.array(start, np.float32, order="C").reshape(count, 2, 3)
    measures = np.empty((6, count), np.float32)
    cdef const float[:, ::1] pixels = _pixels(image)
    cdef const float[:, ::1] rimmed = np.ascontiguousarray(patches.T, np.float32)
    cdef const float[::1] deviations = np.ascontiguousarray(leeway, np.float32)
    cdef Image flat = image_of(pixels)
    cdef int free = len(leeway)
    cdef unsigned char[::1] workspace = np.zeros((count + 1) * sizeof(Patch), np.uint8)
    cdef Patch* state = <Patch*>&workspace[0]
    cdef float[:, :, ::1] places = placement
    cdef float[:, ::1] out = measures
    cdef float mismatch
    with nogil:
        for iteration in range(iterations):
            unsettled = 0
            for point in range(count):
                if iteration == 0:
                    prepare(&state[point], &rimmed[point, 0], &deviations[0], free, noise, model_error)
                out[5, point] = iterate(&state[point], flat, &places[point, 0, 0])
                unsettled += out[5, point] > settled
            if iteration and unsettled < unsettled_share * count:
                break
        for point in range(count):
            out[4, point] = state[point].correlation
            mismatch = 1 / at_least(state[point].correlation, 0.1)
            mismatch = at_least(state[point].energy * (mismatch * mismatch - 1) / AREA, 0.1)
            out[0, point] = state[point].spread[0][0] * mismatch
            out[1, point] = out[2, point] = state[point].spread[0][3] * mismatch
            out[3, point] = state[point].spread[3][3] * mismatch
    return placement, measures[:4].T.reshape(count, 2, 2), measures[4], measures[5]


def correlate_rows(patch, image, rows, first, Py_ssize_t span):
    cdef const float[:, ::1] pixels = _pixels(image)
    cdef const float[:, :, :] patches = np.asarray(patch, np.float32)
    cdef const Py_ssize_t[:] tops = np.asarray(rows, np.intp), lefts = np.asarray(first, np.intp)
    cdef Py_ssize_t count = len(patches), places = span - SIDE + 1, point, row, column, at
    if patch.shape != (count, SIDE, SIDE) or not count == len(tops) == len(lefts):
        raise ValueError("each strip needs one patch")
    for point in range(count):
        if not (
            0 <= tops[point] <= pixels.shape[0] - SIDE and 0 <= lefts[point] <= pixels.shape[1] - span
        ):
            raise IndexError("a strip leaves the image")
    scores = np.zeros((count, places), np.float32)
    cdef float[:, ::1] out = scores, sums = np.empty((2, span), np.float32)
    cdef float* score
    cdef float* total = &sums[0, 0]
    cdef float* squares = &sums[1, 0]
    cdef const float* line
    cdef float weights[SIDE]
    cdef float plain, squared
    with nogil:
        for point in range(count):
            score = &out[point, 0]
            sums[:] = 0
            for row in range(SIDE):
                line = &pixels[tops[point] + row, lefts[point]]
                for column in range(SIDE):
                    weights[column] = patches[point, row, column]
                for at in range(places):
                    plain = 0
                    for column in range(SIDE):
                        plain += weights[column] * line[at + column]
                    score[at] += plain
                for at in range(span):
                    total[at] += line[at]
                    squares[at] += line[at] * line[at]
            for at in range(places):
                plain = squared = 0
                for column in range(SIDE):
                    plain += total[at + column]
                    squared += squares[at + column]
                score[at] /= sqrtf(at_least(squared - plain * plain / AREA, AREA))
    return scores
