"""The kernels are built, and can be done without."""

import os
import subprocess
import sys

import stereo_motion.stereo  # noqa: F401
from stereo_motion.kernels import KERNELS, TWINS


def test_every_kernel_is_built_and_has_a_twin():
    assert KERNELS.keys() == TWINS.keys()


def test_they_can_be_turned_off():
    code = "from stereo_motion.kernels import KERNELS; print(len(KERNELS))"
    environment = os.environ | {"STEREO_MOTION_KERNELS": "0"}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment).split() == [b"0"]
