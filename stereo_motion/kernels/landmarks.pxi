# The camera's motion, polished on the static points' landmarks.

cdef wide robust_square(
    const double* systems, index count, const double* step, double kernel, double* out
) nogil:
    """The 8x8 square of systems with eight columns, under Cauchy's weights at that step."""
    cdef double total[64]
    cdef double cost
    cdef index n, i
    fill(total, 0, 64)
    for n in range(count):
        cost = 0
        for i in range(3):
            cost += square(systems[24 * n + 8 * i + 7] - inner(&systems[24 * n + 8 * i], step, 6))
        add_squares(total, systems + 24 * n, kernel / (kernel + cost), 3, 8)
    copy(out, total, 64)


def polish(camera, landmarks, sightings, moved, prior, double kernel, double slide_flow):
    cdef Camera c = camera_of(camera)
    cdef const double[:, ::1] old, old_spread, new, new_spread
    (old, old_spread), (new, new_spread) = sighted(landmarks), sighted(sightings)
    cdef const double[::1] motion = moved.ravel(), mean = prior[0].ravel()
    cdef double[::1] known = prior[1].flatten()
    cdef index count = len(old), n, i, j
    require(len(new) == count > 0 and (len(motion), len(mean), len(known)) == (16, 6, 36))
    results = (
        np.zeros(6), np.empty((6, 6)), np.empty((8, 8)), np.empty((count, 3)),
        np.empty((count, 3, 3))
    )
    cdef double[::1] step = results[0]
    cdef double[:, ::1] covariance = results[1], normal = results[2], pixels = results[3]
    cdef double[:, :, ::1] gains = results[4], systems = np.empty((count, 3, 8))
    cdef double pixel[3]
    cdef double point[3]
    cdef double predicted[3]
    cdef double pull[6]
    cdef double slopes[9]
    cdef double to_pixels[9]
    cdef double onward[9]
    cdef double spread[9]
    cdef double slide, slid = 0
    with nogil:
        for n in range(count):
            triple(pixel, old[n, 0], old[n, 1], copysign(max(fabs(old[n, 2]), 1e-3), old[n, 2]))
            follow_point(c, &motion[0], pixel, point, slopes)
            to_pixel(c, point, predicted)
            projection_slopes(c, point, to_pixels)
            product(to_pixels, slopes, onward, 3, 3, 3)
            slide = square(predicted[0] - pixel[0]) + square(predicted[1] - pixel[1])
            slide = min(slide / square(slide_flow), 1)
            slid += slide
            for i in range(9):
                spread[i] = (1 + slide) * new_spread[n, i]
            add_sandwich(spread, onward, &old_spread[n, 0], 3)
            twist_slopes(to_pixels, point, 1, &systems[n, 0, 0], 8)
            for i in range(3):
                systems[n, i, 6], systems[n, i, 7] = (
                    onward[3 * i + 2] - (i == 2), new[n, i] - predicted[i]
                )
            whiten_rows(spread, &systems[n, 0, 0], 8)
            copy(&gains[n, 0, 0], &new_spread[n, 0], 9)
            whiten_rows(spread, &gains[n, 0, 0], 3)
        invert(&known[0], 6)
        for _ in range(3):
            robust_square(&systems[0, 0, 0], count, &step[0], kernel, &normal[0, 0])
            for i in range(6):
                pull[i] = normal[i, 7] + inner(&known[6 * i], &mean[0], 6)
                for j in range(6):
                    covariance[i, j] = normal[i, j] + known[6 * i + j]
            invert(&covariance[0, 0], 6)
            product(&covariance[0, 0], pull, &step[0], 6, 6, 1)
        for n in range(count):
            copy(&pixels[n, 0], &new[n, 0], 3)
            for i in range(3):
                add(
                    &pixels[n, 0], &gains[n, i, 0],
                    inner(&systems[n, i, 0], &step[0], 6) - systems[n, i, 7], 3
                )
            copy(spread, &new_spread[n, 0], 9)
            add_squares(spread, &gains[n, 0, 0], -1, 3, 3)
            copy(&gains[n, 0, 0], spread, 9)
    return results + (slid / count,)
