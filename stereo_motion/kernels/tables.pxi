# Looking things up: rows by id, neighbours, and the cells of a map.

cdef enum:
    STRETCH = 32  # places whose distances are worked out at once


cdef inline void consider(
    const double* known, index size, int axes, index start, const double* query, int count,
    double* squared, index* best
) nogil:
    """Put those places of a stretch among the best that are nearer than they."""
    cdef double distances[STRETCH]
    cdef int near[STRETCH + 1]
    cdef int i, axis, slot, found = 0
    fill(distances, 0, STRETCH)
    for axis in range(axes):
        for i in range(STRETCH):
            distances[i] += square(known[axis * size + start + i] - query[axis])
    for i in range(STRETCH):
        near[found] = i
        found += distances[i] < squared[count - 1]
    for i in range(found):
        slot = count - 1
        if distances[near[i]] < squared[slot]:
            while slot and distances[near[i]] < squared[slot - 1]:
                squared[slot], best[slot] = squared[slot - 1], best[slot - 1]
                slot -= 1
            squared[slot], best[slot] = distances[near[i]], start + near[i]


cdef wide walk_outwards(
    const double* known, index size, int axes, const double* query, int count, double* squared,
    index* best
) nogil:
    """Along the first coordinate, by which the places are sorted, until that alone is too far."""
    cdef index own = 0, each
    for each in range(1, size // STRETCH):
        own += known[each * STRETCH] < query[0]
    for each in range(own, size // STRETCH):
        if each > own and not square(known[each * STRETCH] - query[0]) < squared[count - 1]:
            break
        consider(known, size, axes, each * STRETCH, query, count, squared, best)
    for each in range(own, 0, -1):
        if not square(known[each * STRETCH - 1] - query[0]) < squared[count - 1]:
            break
        consider(known, size, axes, (each - 1) * STRETCH, query, count, squared, best)


def nearest(places, queries, int count):
    cdef const double[:, :] given = np.asarray(places, float)
    cdef const double[:, ::1] asked = np.ascontiguousarray(queries, float)
    require(0 < count <= given.shape[0] and given.shape[1] == asked.shape[1] > 0)
    cdef const index[::1] order = places[:, 0].argsort()
    cdef index size = (given.shape[0] + STRETCH - 1) // STRETCH * STRETCH, n, i
    cdef double[:, ::1] known = np.empty((given.shape[1], size))
    rows, distances = np.zeros((len(asked), count), np.intp), np.empty((len(asked), count))
    cdef index[:, ::1] best = rows
    cdef double[:, ::1] out = distances
    with nogil:
        for i in range(given.shape[1]):
            for n in range(size):
                known[i, n] = given[order[n], i] if n < given.shape[0] else INFINITY
        for n in range(asked.shape[0]):
            fill(&out[n, 0], INFINITY, count)
            walk_outwards(
                &known[0, 0], size, given.shape[1], &asked[n, 0], count, &out[n, 0], &best[n, 0]
            )
            for i in range(count):
                out[n, i], best[n, i] = sqrt(out[n, i]), order[best[n, i]]
    return distances, rows


cdef inline size_t slot_of(
    const int* slots, size_t mask, const long long[:] ids, long long key
) nogil:
    cdef size_t slot = (<unsigned long long>key * 0x9E3779B97F4A7C15ULL >> 32) & mask
    while slots[slot] and ids[slots[slot] - 1] != key:
        slot = (slot + 1) & mask
    return slot


def find(ids, wanted):
    """By a hash table, whose slots hold 1 + a row."""
    cdef const long long[:] keys = np.asarray(ids, np.longlong)
    cdef const long long[:] asked = np.asarray(wanted, np.longlong)
    cdef int[::1] slots = np.zeros(4 << len(ids).bit_length(), np.intc)
    rows = np.empty(len(asked), np.intp)
    cdef index[::1] out = rows
    cdef index n
    with nogil:
        for n in range(keys.shape[0] - 1, -1, -1):
            slots[slot_of(&slots[0], slots.shape[0] - 1, keys, keys[n])] = n + 1
        for n in range(asked.shape[0]):
            out[n] = slots[slot_of(&slots[0], slots.shape[0] - 1, keys, asked[n])] - 1
    return rows


def middle_where(const double[:, :] values, const byte[:, :] wanted):
    require(values.shape[0] == wanted.shape[0] and values.shape[1] == wanted.shape[1])
    medians = np.empty(values.shape[0])
    cdef double[::1] out = medians, chosen = np.empty(values.shape[1] + 1)
    cdef index row, n, count
    with nogil:
        for row in range(values.shape[0]):
            count = 0
            for n in range(values.shape[1]):
                chosen[count] = values[row, n]
                count += wanted[row, n] != 0
            out[row] = ranked(&chosen[0], count, count // 2) if count else INFINITY
    return medians


def cell_index(centres, float cell, shape):
    cdef const float[:, :] places = np.asarray(centres, np.float32)
    cdef index height = shape[0], width = shape[1], n
    require(places.shape[1] >= 2)
    cells = np.empty(len(places), np.intp)
    cdef index[::1] out = cells
    with nogil:
        for n in range(places.shape[0]):
            out[n] = whole(places[n, 1] / cell, height - 1) * width + whole(
                places[n, 0] / cell, width - 1
            )
    return cells


def middle(values, double share=0.5):
    table = values[:, None] if values.ndim == 1 else values
    cdef const double[:, :] given = np.asarray(table, float)
    cdef index rank = <index>(share * given.shape[0]), column, n, count
    if not 0 <= rank < given.shape[0]:
        raise IndexError("there is no such value")
    room = np.empty(given.shape[1] + given.shape[0])
    cdef double[::1] out = room
    for column in range(given.shape[1]):
        count = 0
        for n in range(given.shape[0]):  # NaNs rank last
            out[given.shape[1] + count] = given[n, column]
            count += given[n, column] == given[n, column]
        out[column] = ranked(&out[given.shape[1]], count, rank) if rank < count else NAN
    return room[0] if values.ndim == 1 else room[: given.shape[1]]


def columns(points, names):
    values = np.empty((len(names), len(points)))
    cdef double[:, ::1] out = values
    cdef const float[:] field
    cdef index column, n
    for column, name in enumerate(names):
        field = np.asarray(points[name], np.float32)
        for n in range(out.shape[1]):
            out[column, n] = field[n]
    return values.T


def set_columns(points, names, values):
    cdef const double[:, :] given = np.asarray(values, float)
    require(values.shape == (len(points), len(names)))
    cdef float[:] field
    cdef index column, n
    for column, name in enumerate(names):
        field = points[name]
        for n in range(field.shape[0]):
            field[n] = given[n, column]


def joined(const double[:, ::1] places, const double[:] gaps):
    """A piece grows from its first place. Those `waiting` before `done` have been looked around."""
    require(len(places) == len(gaps) and places.shape[1] == 3)
    pieces = np.full(len(gaps), -1)
    cdef index[::1] piece = pieces, waiting = np.arange(len(gaps))
    cdef index count = len(gaps), found = 0, taken = 0, done, n, own, other
    with nogil:
        for done in range(count):
            if done == taken:
                for n in range(done, count):
                    if waiting[n] < waiting[done]:
                        waiting[n], waiting[done] = waiting[done], waiting[n]
                taken, found = taken + 1, found + 1
            own = waiting[done]
            piece[own] = found - 1
            for n in range(taken, count):
                other = waiting[n]
                if (
                    square(places[own, 0] - places[other, 0])
                    + square(places[own, 1] - places[other, 1])
                    + square(places[own, 2] - places[other, 2]) < gaps[own] * gaps[other]
                ):
                    waiting[n], waiting[taken] = waiting[taken], other
                    taken += 1
    return pieces
