"""The kernels are built, and can be done without."""

import os
import subprocess
import sys

import numpy as np

import stereo_motion.stereo  # noqa: F401
from stereo_motion.kernels import KERNELS, TWINS


def test_every_kernel_is_built_and_has_a_twin():
    assert KERNELS.keys() == TWINS.keys()


DRIVE = """
import numpy as np
from stereo_motion.kernels import KERNELS
from stereo_motion.simulate.scenes import yard
from stereo_motion.stereo import StereoMotion

scene = yard()
estimator = StereoMotion(scene.camera, imu_from_left=scene.imu.from_left)
estimator.add_imu(*scene.imu_samples(0.9, 2))
for frame in map(scene.frame, range(12)):
    result = estimator.update(frame.left, frame.right, frame.stamp)
crossing = frame.objects[0].pose[:3, 3]
nearest = min(np.linalg.norm(each.pose[:3, 3] - crossing) for each in result.objects)
print(len(KERNELS), np.abs(result.pose - frame.pose).max(), nearest)
"""


def test_the_twins_alone_find_the_pose_and_the_walker():
    environment = os.environ | {"STEREO_MOTION_KERNELS": "0"}
    printed = subprocess.check_output([sys.executable, "-W", "error", "-c", DRIVE], env=environment)
    kernels, pose_error, walker_error = np.array(printed.split(), float)
    assert kernels == 0
    assert pose_error < 0.005
    assert walker_error < 0.25
