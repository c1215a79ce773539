"""Settings for all tests."""

import os

# The tests' matrices are tiny, and the nodes they start need the other cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
