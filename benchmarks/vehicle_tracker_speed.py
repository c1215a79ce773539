"""CPU time of the vehicle tracker against OpenCV's CSRT, frame by frame in one run.

    python -m venv out/csrt && out/csrt/bin/pip install opencv-contrib-python-headless scipy pyyaml
    PYTHONPATH=. out/csrt/bin/python benchmarks/vehicle_tracker_speed.py ../shared/data/aerial

CSRT is in OpenCV's contrib build, which cannot share an environment with the plain one.
"""

import argparse
import os
import sys
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import cv2
import numpy as np

from stereo_motion.aerial import VehicleTracker
from stereo_motion.io.recordings.sources import open_mono
from stereo_motion.io.results.track_results import read_truth


def milliseconds(folder):
    """Ours and CSRT's, (frames, 2), on one thread and without decoding."""
    box = read_truth(folder)[0][0]
    ours, peer, times = VehicleTracker(), cv2.TrackerCSRT_create(), []
    ours.add_target(box)
    for stamp, image in open_mono(folder):
        start = time.process_time()
        ours.update(image, stamp)
        between = time.process_time()
        if times:
            peer.update(image)
        else:
            peer.init(image, tuple(box.round().astype(int).tolist()))
        times.append((between - start, time.process_time() - between))
    return 1000 * np.array(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="folder of sequences")
    args = parser.parse_args()
    if not hasattr(cv2, "TrackerCSRT_create"):
        sys.exit(f"This OpenCV has no CSRT.\n\n{__doc__}")
    cv2.setNumThreads(1)
    times = {folder.name: milliseconds(folder) for folder in sorted(args.data.iterdir())}
    print("| Video | Ours, ms | CSRT, ms | Ratio |\n|---|---|---|---|")
    for name, each in {**times, "All frames": np.vstack(list(times.values()))}.items():
        ours, peer = each.mean(0)
        print(f"| {name} | {ours:.1f} | {peer:.1f} | {ours / peer:.2f} |")


if __name__ == "__main__":
    main()
