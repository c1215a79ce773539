# The estimator's rows of points, from one frame to the next.

def renew_points(points, const byte[:] seen, const byte[:] afresh, const double[:, :] measured):
    cdef double[:, :] pixel = points["pixel"], before = points["before"]
    cdef double[:, :] landmark = points["landmark"]
    cdef double[:, :, :] spread = points["covariance"]
    cdef double[:, :, :] landmark_spread = points["landmark_covariance"]
    cdef byte[:] was_seen = points["seen"], valid = points["valid"]
    require(len(points) == len(seen) == len(afresh) == len(measured) and measured.shape[1] == 6)
    cdef index n, i, j
    with nogil:
        for n in range(seen.shape[0]):
            valid[n], was_seen[n] = seen[n] & was_seen[n], seen[n]
            for i in range(3):
                if afresh[n]:
                    landmark[n, i] = pixel[n, i]
                    for j in range(3):
                        landmark_spread[n, i, j] = spread[n, i, j]
                landmark[n, i] += measured[n, 3 + i]
                before[n, i] = pixel[n, i] + measured[n, 3 + i] if valid[n] else measured[n, i]
                pixel[n, i] = measured[n, i]


def sightings(
    points, const double[:, :] spreads, const double[:, ::1] scale, const double[::1] correction,
    rules
):
    cdef const double[:, :] pixel = points["pixel"], before = points["before"]
    cdef double[:, :, :] spread = points["covariance"]
    cdef double least, per_flow, farthest, floor
    least, per_flow, farthest = rules
    cdef index count = len(points), n, i, j
    require(spreads.shape[0] == count and spreads.shape[1] == 4)
    require(len(scale) == scale.shape[1] == len(correction) == 3)
    places, covariances = np.empty((2, count, 3)), np.empty((2, count, 3, 3))
    cdef double[:, :, ::1] place = places
    cdef double[:, :, :, ::1] covariance = covariances
    cdef double own[9]
    with nogil:
        for n in range(count):
            floor = square(pixel[n, 0] - before[n, 0]) + square(pixel[n, 1] - before[n, 1])
            floor = square(least) + square(per_flow) * floor
            triple(own, spreads[n, 0] + floor, spreads[n, 2], 0)
            triple(own + 3, spreads[n, 2], spreads[n, 1] + floor, 0)
            triple(own + 6, 0, 0, spreads[n, 3] + floor)
            for i in range(3):
                place[0, n, i], place[1, n, i] = (
                    before[n, i] + correction[i], pixel[n, i] + correction[i]
                )
                for j in range(3):
                    covariance[0, n, i, j] = spread[n, i, j] * scale[i, j]
                    covariance[1, n, i, j], spread[n, i, j] = (
                        own[3 * i + j] * scale[i, j], own[3 * i + j]
                    )
            for i in range(2):
                place[i, n, 2] = farthest if place[i, n, 2] < farthest else place[i, n, 2]
    return (places[0], covariances[0]), (places[1], covariances[1])
