"""Time and memory of the stereo estimator, beside ORB-SLAM3's time in the same run.

Each figure comes from a fresh process, without image decoding. Frames are fed at the sequence's
own rate, as they are to the peer. Run it on a quiet machine.
"""

import dataclasses
import multiprocessing
import resource
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import cv2
import numpy as np
import stereo_data

from stereo_motion.geometry import StereoCamera
from stereo_motion.io.recordings.sources import open_stereo
from stereo_motion.stereo import FeatureTracker, MotionEstimator, StereoMotion
from stereo_motion.stereo.filtering import consistency, local_filters
from stereo_motion.stereo.motion_filter import MotionFilter
from stereo_motion.stereo.objects import bodies
from stereo_motion.stereo.tracking import alignment, frame, rivals

SEQUENCES = ("kitti_06", "kitti_0001_cyclists", "room", "lobby", "crowd")
FILTERS = "Filters and tests"
STAGES = {
    "Images": [(frame.FrameMaker, "make")],
    "Tracking": [(FeatureTracker, "_follow")],
    "Stereo and rig": [(alignment.Alignment, "match")],
    "Rivals": [(rivals.Rivals, "challenge")],
    "Vectors": [(MotionFilter, "_observe")],
    FILTERS: [
        *((local_filters.LocalFilters, name) for name in ("regroup", "predict", "update")),
        (consistency, "judge"),
    ],
    "Fusion": [(MotionFilter, "_fuse"), (MotionFilter, "_move_camera")],
    "Surfaces": [(MotionFilter, "_survey")],
    "Bodies": [(bodies.Bodies, name) for name in ("predict", "update")],
    "All features": [(FeatureTracker, "update")],
    "All motion": [(MotionEstimator, "update")],
}


def timed(function, spent, stage):
    def wrapper(*args, **keywords):
        start = time.perf_counter()
        result = function(*args, **keywords)
        spent[stage] += time.perf_counter() - start
        return result

    return wrapper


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


def measure(sequence, config, enlarge=False, passes=0):
    spent = defaultdict(float)
    for stage, places in STAGES.items():
        for owner, name in places:
            setattr(owner, name, timed(getattr(owner, name), spent, stage))
    recording = open_stereo(sequence)
    camera, frames = full_hd(recording) if enlarge else (recording.camera, recording)
    frames = there_and_back(recording, passes) if passes else list(frames)
    estimator, walls, vectors, last = StereoMotion(camera, config), [], [], None
    cpu = time.process_time()
    for stamp, left, right in frames:
        if last is not None and not passes:
            time.sleep(max(stamp - last - walls[-1], 0))
        last, start = stamp, time.perf_counter()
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


def afresh(*args, **keywords):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(measure, args, keywords)


def beside_peer(args, sequence, config):
    figures = afresh(sequence, config)
    if args.peer_python:
        with tempfile.TemporaryDirectory() as out:
            peer = stereo_data.run_peer(args, sequence, Path(out))
        figures["Peer ms"], figures["Peer CPU ms"] = peer["ms_per_frame"], peer["cpu_ms_per_frame"]
        figures["Wall ratio"] = figures["Median ms"] / figures["Peer ms"]
        figures["CPU ratio"] = figures["CPU ms"] / figures["Peer CPU ms"]
    return figures


def main():
    parser = stereo_data.parser(__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="the median of this many is shown")
    args = parser.parse_args()
    config, rows = stereo_data.config(args), {}
    for name in SEQUENCES:
        runs = [
            beside_peer(args, stereo_data.folder(args, name), config) for _ in range(args.repeats)
        ]
        rows[name] = {key: np.median([run[key] for run in runs]) for key in runs[0]}
    times = dict.fromkeys(("Median ms", "CPU ms", "Peer ms", "Peer CPU ms"), ".1f")
    stereo_data.print_table(
        rows, times | dict.fromkeys(("Wall ratio", "CPU ratio", "99th / median"), ".2f")
    )
    stereo_data.print_table(rows, {f"{stage} ms": ".1f" for stage in STAGES})

    room, hd = stereo_data.folder(args, "room"), {"enlarge": True}
    rows = {
        "room, 1 thread": afresh(room, dataclasses.replace(config, threads=1)),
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
