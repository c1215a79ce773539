"""ORB-SLAM3's stereo-inertial mode on a EuRoC folder: peer_inertial.py TOOLS SEQUENCE OUT

Run it with the peer's Python. It writes the peer's final poses, after all its later corrections,
because its world turns when its IMU starts. Frames that are not in its last map are left out.
"""

import importlib
import os
import re
import sys
import time
from pathlib import Path

import numpy as np
import orbslam3

NOISE = {"NoiseGyro": 1.7e-4, "NoiseAcc": 2e-3, "GyroWalk": 1.9e-5, "AccWalk": 3e-3}  # EuRoC's


def imu_settings(imu_from_rectified):
    numbers = ", ".join(f"{each:.9f}" for each in imu_from_rectified.ravel())
    mount = f"Tbc: !!opencv-matrix\n  rows: 4\n  cols: 4\n  dt: f\n  data: [{numbers}]\n"
    return mount + "IMU.Frequency: 200\n" + "".join(f"IMU.{k}: {v:.6f}\n" for k, v in NOISE.items())


def main(tools, folder, out):
    sys.path.append(str(tools))
    layouts, stereo = map(importlib.import_module, ("kitti_layouts", "run_orbslam3"))
    sequence, turn = layouts.load(folder), np.eye(4)
    turn[:3, :3] = sequence.rectification
    listed = re.search(r"data: *\[(.*?)\]", (folder / "mav0/cam0/sensor.yaml").read_text(), re.S)
    mount = np.array(listed[1].split(","), float).reshape(4, 4) @ turn.T
    samples = np.loadtxt(folder / "mav0/imu0/data.csv", delimiter=",")[:, [4, 5, 6, 1, 2, 3, 0]]
    samples[:, 6] = samples[:, 6] / 1e9 - sequence.stamps[0]
    stamps = sequence.stamps - sequence.stamps[0]
    period = float(np.median(np.diff(stamps)))

    images = (left for left, _ in sequence.pairs[:: len(stamps) // 15 + 1] if left.mean() > 40)
    (out / "vocabulary.txt").write_text(stereo.vocabulary(images))
    (out / "settings.yaml").write_text(stereo.settings(sequence, period) + imu_settings(mount))
    files = (str(out / name) for name in ("vocabulary.txt", "settings.yaml"))
    slam = orbslam3.System(*files, orbslam3.Sensor.IMU_STEREO)
    slam.set_use_viewer(False)
    slam.initialize()
    batches = np.split(samples, np.searchsorted(samples[:, 6], stamps + 1e-4))
    for pair, stamp, batch in zip(sequence.pairs, stamps, batches, strict=False):
        start = time.perf_counter()
        slam.process_stereo_inertial_enhanced(*pair, float(stamp), list(map(tuple, batch.tolist())))
        time.sleep(max(0, period - (time.perf_counter() - start)))
    final = dict(slam.get_trajectory_points())
    poses = turn.T @ np.linalg.inv(np.array(list(final.values()), float)) @ turn
    layouts.write_tum(out / "trajectory.tum", sequence.stamps[0] + np.array(list(final)), poses)
    os._exit(0)  # without waiting for its threads


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
