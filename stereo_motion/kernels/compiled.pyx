# cython: language_level=3, cdivision=True, wraparound=False, initializedcheck=False
# cython: legacy_implicit_noexcept=True, auto_pickle=False
"""All kernels, as one module: that builds in half the time, and they share their helpers.

Each `def` is a kernel, and its twin says what it computes.
"""

import numpy as np

from libc.math cimport INFINITY, NAN, atan2, copysign, fabs, rint, sin, sqrt
from libc.string cimport memcpy, memset

include "wide.pxi"
include "small.pxi"
include "geometry.pxi"
include "tables.pxi"
include "images.pxi"
include "blocks.pxi"
include "optical_flow.pxi"
include "patches.pxi"
include "row_search.pxi"
include "looks.pxi"
include "tracks.pxi"
include "rig.pxi"
include "points.pxi"
include "vectors.pxi"
include "landmarks.pxi"
include "filters.pxi"
include "surfaces.pxi"
include "inertial.pxi"
