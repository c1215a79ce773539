# What the kernels share: bounds, the camera, and small matrices as row-major arrays.

ctypedef unsigned char byte
ctypedef unsigned short word
ctypedef Py_ssize_t index

cdef extern from "stdlib.h" nogil:
    int iabs "abs"(int)

cdef extern from "math.h" nogil:
    float fabsf(float)
    float sqrtf(float)


cdef inline float at_least(float value, float low) nogil:
    return value if value > low else low  # also for a NaN


cdef inline float within(float value, float high) nogil:
    value = at_least(value, 0)
    return value if value < high else high


cdef inline float between(float start, float end, float share) nogil:
    return start + share * (end - start)


cdef inline index whole(double value, index high) nogil:
    """The value rounded down, from 0 to `high`, and 0 for a NaN."""
    return (<index>value if value < high else high) if value > 0 else 0


cdef inline double square(double value) nogil:
    return value * value


cdef inline index partition(
    double* values, index low, index high, double pivot, bint with_equals
) nogil:
    cdef index each
    cdef double value
    for each in range(low, high):
        value = values[each]
        values[each] = values[low]
        values[low] = value
        low += not value > pivot if with_equals else value < pivot
    return low


cdef inline double ranked(double* values, index count, index rank) nogil:
    """The value that would stand at `rank` if they were sorted. It reorders them."""
    cdef index low = 0, split
    cdef double pivot
    while count - low > 1:
        pivot = values[(low + count) // 2]
        split = partition(values, low, count, pivot, False)
        if split == low:  # the pivot is the least, and there may be many like it
            split = partition(values, low, count, pivot, True)
            if rank < split:
                return pivot
        if rank < split:
            count = split
        else:
            low = split
    return values[rank]


cdef struct Camera:
    double fx, fy, cx, cy, baseline


cdef inline Camera camera_of(camera) except *:
    return Camera(camera.fx, camera.fy, camera.cx, camera.cy, camera.baseline)


cdef inline void to_point(Camera c, const double* pixel, double* point) nogil:
    point[2] = c.fx * c.baseline / pixel[2]
    point[0], point[1] = (pixel[0] - c.cx) * point[2] / c.fx, (pixel[1] - c.cy) * point[2] / c.fy


cdef inline void to_pixel(Camera c, const double* point, double* pixel) nogil:
    cdef double near = 1 / point[2]
    pixel[0], pixel[1] = c.fx * point[0] * near + c.cx, c.fy * point[1] * near + c.cy
    pixel[2] = c.fx * c.baseline * near


cdef inline double inner(const double* a, const double* b, int size) nogil:
    cdef double total = 0
    cdef int i
    for i in range(size):
        total += a[i] * b[i]
    return total


cdef inline void cross(const double* a, const double* b, double* out) nogil:
    out[0], out[1] = a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2]
    out[2] = a[0] * b[1] - a[1] * b[0]


cdef inline void triple(double* to, double first, double second, double third) nogil:
    to[0], to[1], to[2] = first, second, third


cdef inline void fill(double* values, double value, index size) nogil:
    cdef index i
    for i in range(size):
        values[i] = value


cdef inline void add(double* to, const double* values, double factor, index size) nogil:
    cdef index i
    for i in range(size):
        to[i] += factor * values[i]


cdef inline void copy(double* to, const double* values, index size) nogil:
    cdef index i
    for i in range(size):
        to[i] = values[i]


cdef inline void product(const double* a, const double* b, double* out, int n, int m, int k) nogil:
    """A B, for A (n, m) and B (m, k)."""
    cdef int i, j, along
    cdef double total
    for i in range(n):
        for j in range(k):
            total = 0
            for along in range(m):
                total += a[i * m + along] * b[along * k + j]
            out[i * k + j] = total


cdef inline void add_sandwich(double* to, const double* a, const double* p, int size) nogil:
    """Add A P A^T, for up to 6x6."""
    cdef double half[36]
    cdef int i, j
    product(a, p, half, size, size, size)
    for i in range(size):
        for j in range(size):
            to[i * size + j] += inner(&half[i * size], &a[j * size], size)


cdef inline double invert(double* matrix, int size) nogil:
    """Gauss-Jordan, in place, for matrices that need no pivoting. Returns the determinant."""
    cdef int i, j, k
    cdef double factor, determinant = 1
    for k in range(size):
        determinant *= matrix[k * size + k]
        factor = 1 / matrix[k * size + k]
        for j in range(size):
            matrix[k * size + j] = (1 if j == k else matrix[k * size + j]) * factor
        for i in range(size):
            if i != k:
                factor = matrix[i * size + k]
                for j in range(size):
                    matrix[i * size + j] = (
                        (0 if j == k else matrix[i * size + j]) - factor * matrix[k * size + j]
                    )
    return determinant


cdef inline void whiten_rows(const double* c, double* rows, int width) nogil:
    """Three rows, times the inverse Cholesky factor of the 3x3 covariance `c`."""
    cdef double over0 = 1 / sqrt(c[0]), l10 = c[3] * over0, l20 = c[6] * over0
    cdef double over1 = 1 / sqrt(max(c[4] - l10 * l10, 1e-12)), l21 = (c[7] - l20 * l10) * over1
    cdef double over2 = 1 / sqrt(max(c[8] - l20 * l20 - l21 * l21, 1e-12))
    cdef int k
    for k in range(width):
        rows[k] *= over0
        rows[width + k] = (rows[width + k] - l10 * rows[k]) * over1
        rows[2 * width + k] = (rows[2 * width + k] - l20 * rows[k] - l21 * rows[width + k]) * over2


cdef inline void flow_slopes(double x, double y, double near, double* out) nogil:
    """(3, 6)."""
    triple(out, near, 0, -x * near)
    triple(out + 3, -x * y, 1 + x * x, -y)
    triple(out + 6, 0, near, -y * near)
    triple(out + 9, -1 - y * y, x * y, x)
    triple(out + 12, 0, 0, -near * near)
    triple(out + 15, -y * near, x * near, 0)


cdef inline void require(bint condition) except *:
    if not condition:
        raise ValueError("the kernel's arguments do not fit each other")


cdef inline bint all_rows(const index[:] rows, index count) nogil:
    """Whether they are all rows of a table of that many."""
    cdef index n
    for n in range(rows.shape[0]):
        if not 0 <= rows[n] < count:
            return False
    return True


cdef inline void turn_by(const double* w, double* rotation, double* jacobian) nogil:
    """The rotation about a vector by its length, and its left Jacobian."""
    cdef double squared = inner(w, w, 3), angle = max(sqrt(squared), 1e-5)
    cdef double a = sin(angle) / angle, b = 2 * square(sin(angle / 2) / angle)
    cdef double c = (1 - a) / square(angle), twice
    cdef double once[9]
    cdef int i
    skew(w, once)
    for i in range(9):
        twice = w[i // 3] * w[i % 3] - (squared if i % 4 == 0 else 0)
        rotation[i] = (i % 4 == 0) + a * once[i] + b * twice
        jacobian[i] = (i % 4 == 0) + b * once[i] + c * twice


cdef inline void skew(const double* w, double* out) nogil:
    triple(out, 0, -w[2], w[1])
    triple(out + 3, w[2], 0, -w[0])
    triple(out + 6, -w[1], w[0], 0)


cdef inline void add_squares(
    double* to, const double* rows, double weight, int count, int width
) nogil:
    """Add the weighted R^T R of `count` rows."""
    cdef int i, j, k
    cdef double total
    for i in range(width):
        for j in range(width):
            total = 0
            for k in range(count):
                total += weight * rows[k * width + i] * rows[k * width + j]
            to[i * width + j] += total


cdef inline void solve_in(double* system, int size) nogil:
    """Solve [A b], of `size` rows, for a positive definite A. The answer takes b's place."""
    cdef int i, j, k, width = size + 1
    cdef double factor
    for k in range(size):
        factor = 1 / system[k * width + k]
        for j in range(k + 1, width):
            system[k * width + j] *= factor
        for i in range(size):
            if i != k:
                for j in range(k + 1, width):
                    system[i * width + j] -= system[i * width + k] * system[k * width + j]


cdef rows_of(array, index width):
    return np.ascontiguousarray(array, float).reshape(-1, width)
