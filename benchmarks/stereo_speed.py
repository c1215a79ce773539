"""Time and memory of the stereo estimator, beside ORB-SLAM3's time in the same run.

Each figure comes from a fresh process, without image decoding. Frames are fed at the sequence's
own rate, as they are to the peer. Run it on a quiet machine.
"""

import dataclasses
import multiprocessing
import os
import resource
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import cv2
import numpy as np
import stereo_data

from stereo_motion.geometry import StereoCamera
from stereo_motion.io.recordings.feed import Feed
from stereo_motion.io.recordings.sources import open_stereo
from stereo_motion.stereo import FeatureTracker, StereoMotion
from stereo_motion.stereo.inertial.fusion import Inertial
from stereo_motion.stereo.motion_filter import MotionFilter
from stereo_motion.stereo.objects import proof
from stereo_motion.stereo.objects.tracker import ObjectTracker
from stereo_motion.stereo.tracking import across, alignment, corners, dense, frame, leaps

SEQUENCES = ("kitti_06", "kitti_0001_cyclists", "euroc_mh01_waved", "lobby", "crowd")
WITH_IMU = ("euroc_mh01_waved", "lobby")
FILTERS = "Filters and tests"
STAGES = {
    "Images": [(frame.FrameMaker, "make")],
    "Depth map": [(dense, "match")],
    "Corners": [(corners, "detect")],
    "Tracking": [(FeatureTracker, "_follow")],
    "Stereo": [(across, "match")],
    "Rig": [(alignment.Alignment, "_learn")],
    "Leaps": [(leaps, "recover")],
    "Vectors": [(MotionFilter, "_observe")],
    FILTERS: [(MotionFilter, "_run_local_filters")],
    "Fusion": [(MotionFilter, "_fuse"), (MotionFilter, "_move_camera")],
    "Surfaces": [(MotionFilter, "_survey")],
    "Bodies": [(ObjectTracker, name) for name in ("predict", "step")],
    "Proof": [(proof, "lead")],
    "IMU": [(Inertial, name) for name in ("foresee", "take")],
    "Other": [(StereoMotion, "update")],
}


def time_stages():
    """From now on, sum up each stage's time, less that of the stages within it. For one thread."""
    spent, within = dict.fromkeys(STAGES, 0.0), [0.0]

    def timed(function, stage):
        def wrapper(*args, **keywords):
            within.append(0.0)
            start = time.perf_counter()
            result = function(*args, **keywords)
            whole = time.perf_counter() - start
            spent[stage] += whole - within.pop()
            within[-1] += whole
            return result

        return wrapper

    for stage, places in STAGES.items():
        for owner, name in places:
            setattr(owner, name, timed(getattr(owner, name), stage))
    return spent


def full_hd(recording):
    """The middle 16:9 of the pairs, enlarged to 1920x1080."""
    camera, (width, height) = recording.camera, recording.size
    scale = 1920 / width
    matrix = np.array([[scale, 0, 0], [0, scale, (1080 - scale * height) / 2]])
    cx, cy = matrix @ (camera.cx, camera.cy, 1)
    pairs = (
        (t, *(cv2.warpAffine(each, matrix, (1920, 1080)) for each in pair))
        for t, *pair in recording
    )
    return StereoCamera(scale * camera.fx, scale * camera.fy, cx, cy, camera.baseline), pairs


def there_and_back(recording, passes):
    frames = list(recording)
    period, order = frames[1][0] - frames[0][0], frames + frames[-2:0:-1]
    return ((n * period, *order[n % len(order)][1:]) for n in range(passes * len(frames)))


def measure(sequence, config, use_imu=False, enlarge=False, passes=0):
    spent = time_stages() if config.threads == 1 else {}
    recording = open_stereo(sequence)
    camera, frames = full_hd(recording) if enlarge else (recording.camera, recording)
    frames = there_and_back(recording, passes) if passes else list(frames)
    estimator = StereoMotion(camera, config, recording.imu_from_left if use_imu else None)
    imu, walls, vectors, last = Feed(list(recording.imu()) if use_imu else ()), [], [], None
    cpu = time.process_time()
    for stamp, left, right in frames:
        if last is not None and not passes:
            time.sleep(max(stamp - last - walls[-1], 0))
        samples = np.array(imu.for_frame(stamp))
        last, start = stamp, time.perf_counter()
        if len(samples):
            estimator.add_imu(samples[:, 0], samples[:, 1:4], samples[:, 4:])
        vectors.append(estimator.update(left, right, stamp).health["vectors"])
        walls.append(time.perf_counter() - start)
    return {
        "Median ms": 1e3 * np.median(walls),
        "99th / median": np.percentile(walls, 99) / np.median(walls),
        "CPU ms": 1e3 * (time.process_time() - cpu) / len(walls),
        "Vectors": np.mean(vectors),
        "Frames": len(walls),
        "Peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        **{f"{stage} ms": 1e3 * total / len(walls) for stage, total in spent.items()},
    }


def afresh(*args, kernels=True, **keywords):
    environment = {} if kernels else {"STEREO_MOTION_KERNELS": "0"}
    with patch.dict(os.environ, environment), multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(measure, args, keywords)


def beside_peer(args, name, config):
    sequence = stereo_data.folder(args, name)
    figures = afresh(sequence, config, name in WITH_IMU)
    if args.peer_python:
        with tempfile.TemporaryDirectory() as out:
            peer = stereo_data.run_peer(args, sequence, Path(out))
        figures["Peer ms"], figures["Peer CPU ms"] = peer["ms_per_frame"], peer["cpu_ms_per_frame"]
        figures["Wall ratio"] = figures["Median ms"] / figures["Peer ms"]
        figures["CPU ratio"] = figures["CPU ms"] / figures["Peer CPU ms"]
    return figures


def main():
    parser = stereo_data.parser(__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="the median of this many is shown")
    args = parser.parse_args()
    config, rows = stereo_data.config(args), {}
    for name in SEQUENCES:
        runs = [beside_peer(args, name, config) for _ in range(args.repeats)]
        rows[name] = {key: np.median([run[key] for run in runs]) for key in runs[0]}
    times = dict.fromkeys(("Median ms", "CPU ms", "Peer ms", "Peer CPU ms"), ".1f")
    stereo_data.print_table(
        rows, times | dict.fromkeys(("Wall ratio", "CPU ratio", "99th / median"), ".2f")
    )

    config = dataclasses.replace(config, threads=1)
    rows = {
        name + ("" if kernels else ", no kernels"): afresh(
            stereo_data.folder(args, name), config, name in WITH_IMU, kernels=kernels
        )
        for name in SEQUENCES
        for kernels in (True, False)
    }
    stereo_data.print_table(rows, {f"{stage} ms": ".1f" for stage in (*STAGES, "Median")})

    room, hd = stereo_data.folder(args, "room"), {"enlarge": True}
    rows = {
        "room": afresh(room, config),
        "room at 1920x1080": afresh(room, config, **hd),
        "and 10 times the features": afresh(
            room, dataclasses.replace(config, features=10 * config.features), **hd
        ),
    }
    stereo_data.print_table(
        rows, {"Median ms": ".1f", "CPU ms": ".1f", "Vectors": ".0f", f"{FILTERS} ms": ".1f"}
    )
    drive = stereo_data.folder(args, "kitti_06")
    rows = {f"kitti_06 x {n}, held in memory": afresh(drive, config, passes=n) for n in (2, 20)}
    stereo_data.print_table(rows, {"Frames": ".0f", "Peak MB": ".0f"})


if __name__ == "__main__":
    main()
