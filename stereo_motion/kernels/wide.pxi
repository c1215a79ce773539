# A function that returns `wide` is built twice on x86-64, and the processor picks as it loads.
#
# The second has AVX2's wider vectors. ARM always has its own, so there it is a plain int.

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
    #pragma GCC diagnostic ignored "-Wattributes"
    #if __GNUC__ >= 12
    #define WIDE __attribute__((target_clones("arch=x86-64-v3", "default"), flatten))
    #else
    #define WIDE __attribute__((target_clones("avx2", "default"), flatten))
    #endif
    #else
    #define WIDE
    #endif
    """
    ctypedef int wide "WIDE int"
    void prefetch "__builtin_prefetch"(const void*) nogil
