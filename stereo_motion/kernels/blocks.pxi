# Block matching, by the rules of OpenCV's StereoBM.

cdef enum:
    BLOCK = 5
    UNIT = 16  # of a disparity
    TILE = 16  # pairs of columns that are matched at once


cdef extern from *:  # pointers to what no other pointer reaches meanwhile
    ctypedef byte* own_bytes "unsigned char* __restrict"
    ctypedef short* own_shorts "short* __restrict"


cdef struct Row:
    int width, tiles, lowest, span, none
    word* columns  # span + 1 rows of bytes: sums over the block's rows. The last is the texture's
    short* costs  # (span, 2, TILE)
    int* least
    int* found


cdef wide shrink_row(
    const byte* image, index stride, int step, int width, int* sums, byte* out
) nogil:
    """The mean of `step` columns and twice as many rows."""
    cdef int x, i, total
    cdef word pairs
    cdef float share = 0.5 / (step * step)
    if step == 2:  # known to the compiler, which can then use vectors
        for x in range(width):
            pairs = 4
            for i in range(4):
                pairs += image[i * stride + 2 * x] + image[i * stride + 2 * x + 1]
            out[x] = pairs >> 3
        return 0
    for x in range(width * step):
        sums[x] = 0
    for i in range(2 * step):
        for x in range(width * step):
            sums[x] += image[i * stride + x]
    for x in range(width):
        total = 0
        for i in range(step):
            total += sums[x * step + i]
        out[x] = <int>(total * share + <float>0.5)


cdef wide slope_row(
    const byte* above, const byte* own, const byte* below, int width, short cap, byte* out
) nogil:
    """Sobel's slope along the row, capped, and raised by the cap."""
    cdef short slope
    cdef int x
    for x in range(width):
        slope = above[x + 2] - above[x] + 2 * (own[x + 2] - own[x]) + below[x + 2] - below[x]
        out[x] = min(max(<short>(slope + cap), <short>0), <short>(2 * cap))


cdef void find_slopes(
    const byte[:, ::1] image, int step, int cap, int* sums, byte[:, ::1] small, byte[:, ::1] out
) nogil:
    """The shrunk image's slopes, with a blank block above them and a blank margin beside."""
    cdef int rows = small.shape[0], width = small.shape[1] - 2, margin = (out.shape[1] - width) // 2
    cdef int y
    memset(&out[0, 0], cap, out.shape[0] * out.shape[1])
    for y in range(rows):
        shrink_row(&image[2 * step * y, 0], image.shape[1], step, width, sums, &small[y, 1])
        small[y, 0], small[y, width + 1] = small[y, 1], small[y, width]
    for y in range(rows - rows % 2):
        slope_row(
            &small[y - 1 if y else 1, 0], &small[y, 0], &small[y + 1 if y + 1 < rows else y - 1, 0],
            width, cap, &out[BLOCK + y, margin],
        )


cdef inline byte gap(byte a, byte b) nogil:
    return max(a, b) - min(a, b)


cdef inline void slide_tile(own_bytes sums, const byte* left, const byte* right, index back) nogil:
    cdef int x
    for x in range(2 * TILE):
        sums[x] += gap(left[x], right[x]) - gap(left[x - back], right[x - back])


cdef wide slide(Row row, const byte* left, const byte* right, const byte* blank, index back) nogil:
    """Add the next row to the column sums, and take off the one that lies `back` bytes before."""
    cdef byte* sums = <byte*>row.columns
    cdef int tile, d, x
    for tile in range(row.tiles + 1):
        x = 2 * TILE * tile
        for d in range(row.span + 1):
            slide_tile(
                sums + d * 2 * TILE * (row.tiles + 1) + x, left + x,
                right + x - row.lowest - d if d < row.span else blank, back,
            )


cdef inline void blocks_of(const word* sums, own_shorts out) nogil:
    """The sums of five bytes: those that start at the even ones, then at the odd ones."""
    cdef short shared
    cdef int x
    for x in range(TILE):
        shared = (sums[x] >> 8) + (sums[x + 1] & 255) + (sums[x + 1] >> 8) + (sums[x + 2] & 255)
        out[x], out[TILE + x] = shared + (sums[x] & 255), shared + (sums[x + 2] >> 8)


cdef wide choose(Row row, int tile, int least_texture, int uniqueness) nogil:
    """The disparities of a tile, where they are textured and unique."""
    cdef short least[2 * TILE]
    cdef short best[2 * TILE]
    cdef short limit[2 * TILE]
    cdef short close[2 * TILE]
    cdef short before[2 * TILE]
    cdef short after[2 * TILE]
    cdef short texture[2 * TILE]
    cdef int found[2 * TILE]
    cdef int x, value, rivals, span = row.span, stride = TILE * (row.tiles + 1)
    cdef short d, cost
    for x in range(2 * TILE):
        least[x], best[x], close[x] = 32767, 0, 0
    for d in range(span):
        blocks_of(row.columns + d * stride + tile * TILE, row.costs + 2 * TILE * d)
        for x in range(2 * TILE):
            cost = row.costs[2 * TILE * d + x]
            best[x] = best[x] if cost > least[x] else d
            least[x] = min(cost, least[x])
    blocks_of(row.columns + span * stride + tile * TILE, texture)
    for x in range(2 * TILE):
        limit[x] = least[x] + least[x] * uniqueness // 100
    for d in range(span):
        for x in range(2 * TILE):
            close[x] += row.costs[2 * TILE * d + x] <= limit[x]
    for x in range(2 * TILE):
        before[x] = row.costs[2 * TILE * iabs(best[x] - 1) + x]
        after[x] = row.costs[2 * TILE * (span - 1 - iabs(span - 2 - best[x])) + x]
    for x in range(2 * TILE):
        rivals = close[x] - 1 - ((best[x] > 0) & (before[x] <= limit[x])) - (
            (best[x] < span - 1) & (after[x] <= limit[x])
        )
        value = <int>(
            <float>(128 * (before[x] - after[x])) / max(max(before[x], after[x]) - least[x], 1)
        )
        value = ((row.lowest + best[x]) * 256 + value + 15) >> 4
        found[x] = row.none + (value - row.none) * ((rivals == 0) & (texture[x] >= least_texture))
    for x in range(2 * TILE):
        row.found[2 * TILE * tile + x % TILE * 2 + x // TILE] = found[x]
        row.least[2 * TILE * tile + x % TILE * 2 + x // TILE] = least[x]


cdef wide cross_check(Row row, int* claims, short* out) nogil:
    """Every second disparity, unless its place in the right image has another that is better."""
    cdef int x, value, lower, upper, none = row.none, free = 1 << 30
    claims += row.lowest + row.span + 1
    for x in range(-row.lowest - row.span - 1, row.width - row.lowest + 2):
        claims[x] = free
    for x in range(row.width):
        row.least[x] = free if row.found[x] == none else row.least[x] << 16 | (row.found[x] - none)
    for x in range(row.width):
        value = x - ((row.found[x] + UNIT // 2) >> 4)
        claims[value] = min(claims[value], row.least[x])
    out[0] = none
    for x in range(1, row.width // 2):
        value = row.found[2 * x]
        lower, upper = claims[2 * x - (value >> 4)], claims[2 * x - ((value + UNIT - 1) >> 4)]
        out[x] = value + (none - value) * (
            (lower != free) & (iabs((lower & 65535) + none - value) > UNIT)
            & (upper != free) & (iabs((upper & 65535) + none - value) > UNIT)
        )


cdef inline int root_of(int* parents, int each) nogil:
    while parents[each] != each:
        parents[each] = parents[parents[each]]
        each = parents[each]
    return each


cdef inline bint is_joined(const short* cells, int a, int b, int none) nogil:
    return (cells[a] != none) & (cells[b] != none) & (iabs(cells[a] - cells[b]) <= UNIT // 2)


cdef wide drop_speckles(short* cells, int rows, int width, int none, int largest, int* work) nogil:
    """Join runs along the rows, then the runs that touch, and drop the small patches."""
    cdef int count = rows * width, i, first, second, runs = 0, joins = 0
    cdef int* run = work
    cdef int* parents = work + count
    cdef int* sizes = work + 2 * count
    cdef int* joined = work + 3 * count
    for i in range(1, count):  # the first column is blank, and so parts the rows
        run[i] = 1 - is_joined(cells, i, i - 1, none)
    for i in range(width + 1, count):
        joined[i] = is_joined(cells, i, i - width, none) & (
            run[i] | run[i - width] | (1 - is_joined(cells, i - 1, i - width - 1, none))
        )
    run[0], sizes[0] = 0, 1
    for i in range(1, count):
        first, runs = joined[i] if i > width else 0, runs + run[i]
        run[i], sizes[runs], joined[joins] = runs, i + 1, i
        joins += first
    for i in range(runs, -1, -1):
        parents[i], sizes[i] = i, sizes[i] - (sizes[i - 1] if i else 0)
    for i in range(joins):
        first, second = root_of(parents, run[joined[i] - width]), root_of(parents, run[joined[i]])
        if first != second:
            parents[second] = first
            sizes[first] += sizes[second]
    for i in range(runs + 1):
        sizes[i] = sizes[root_of(parents, i)]
    for i in range(count):
        cells[i] = none + (cells[i] - none) * (sizes[run[i]] > largest)


cdef wide in_pixels(
    const short* cells, int count, int none, float scale, float offset, float* out
) nogil:
    cdef int i
    for i in range(count):
        out[i] = at_least(cells[i] * scale + offset, 1.0 / UNIT) * (cells[i] > none)


def match_blocks(left, right, int cell, int lowest, int span, float cx_offset, rules):
    cdef int cap, texture, uniqueness, speckle, y, tile
    cap, texture, uniqueness, speckle = rules
    cdef int rows = left.shape[0] // cell, width = 2 * (left.shape[1] // cell)
    cdef int margin = span + iabs(lowest) + 4 * TILE, tiles = (width // 2 + TILE - 1) // TILE
    require(left.shape == right.shape and min(rows, width) > BLOCK and 1 < span < 2048)
    require(cap <= 25 and cell > 1)
    cdef const byte[:, ::1] first = np.ascontiguousarray(left), second = np.ascontiguousarray(right)
    cdef byte[:, ::1] ours, theirs, small = np.empty((rows, width + 2), np.uint8)
    ours, theirs = np.empty((2, BLOCK + rows, width + 2 * margin), np.uint8)
    cdef word[:, ::1] columns = np.zeros((span + 1, (tiles + 1) * TILE), np.uint16)
    cdef short[:, ::1] costs = np.empty((span, 2 * TILE), np.short)
    cdef int[:, ::1] chosen = np.empty((2, 2 * TILE * tiles), np.intc)
    cdef int[::1] spare = np.empty((2 * rows + cell) * width + span, np.intc)
    cdef Row row = Row(
        width, tiles, lowest, span, (lowest - 1) * UNIT,
        &columns[0, 0], &costs[0, 0], &chosen[0, 0], &chosen[1, 0],
    )
    disparities = np.empty((rows, width // 2), np.float32)
    cdef short[:, ::1] out = np.empty((rows, width // 2), np.short)
    cdef float[::1] px = disparities.ravel()
    with nogil:  # once: a helper thread has to wait for the GIL each time
        find_slopes(first, cell // 2, cap, &spare[0], small, ours)
        find_slopes(second, cell // 2, cap, &spare[0], small, theirs)
        out[:2, :] = row.none
        out[rows - 2 :, :] = row.none
        for y in range(BLOCK, BLOCK + rows):
            slide(
                row, &ours[y, margin - 2], &theirs[y, margin - 2], &ours[y, 0],
                BLOCK * ours.shape[1]
            )
            if y >= 2 * BLOCK - 1:
                for tile in range(tiles):
                    choose(row, tile, texture, uniqueness)
                cross_check(row, &spare[0], &out[y - BLOCK - 2, 0])
        drop_speckles(&out[0, 0], rows, width // 2, row.none, speckle, &spare[0])
        in_pixels(&out[0, 0], px.shape[0], row.none, cell // 2 / <float>UNIT, cx_offset, &px[0])
    return disparities
