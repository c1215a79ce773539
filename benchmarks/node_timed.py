"""stereo_motion_node, which at its end saves the clocks around each call of its estimator.

For node_overhead.py: ``python node_timed.py CLOCKS.npy PROGRAM --ros-args ...``
"""

import os
import sys
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the node does, before NumPy is loaded

import numpy as np

from stereo_motion.ros.main import stereo_motion_node
from stereo_motion.stereo import StereoMotion

update, clocks = StereoMotion.update, []


def timed_update(*arguments):
    before = (time.monotonic(), time.thread_time())
    result = update(*arguments)
    clocks.append((before, (time.monotonic(), time.thread_time())))
    return result


if __name__ == "__main__":
    StereoMotion.update = timed_update
    code = stereo_motion_node()
    np.save(sys.argv[1], clocks)
    sys.exit(code)
