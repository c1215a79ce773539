"""A depth camera's accuracy and cost, and the classes that real detections give.

DATA is the folder that holds depth/, stereo/ and detections/. The first table has each recording
at several values of `features`, as one run of a short recording says little.
"""

import csv
import importlib
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import stereo_data

from stereo_motion.io.recordings.detections import TableFeed
from stereo_motion.io.recordings.sources import open_stereo
from stereo_motion.io.results import motion_files
from stereo_motion.stereo import StereoMotion

FEATURES = (1, 0.94, 0.97, 1.03, 1.06)  # times the setting
# The class of everything that moves in each.
DETECTED = {
    "depth/classroom_walkers": "person",
    "stereo/eth_walkers": "person",
    "stereo/kitti_0010_traffic": "car",
}


def scored(args, folder, config, boxes=None, label=""):
    """One run's figures."""
    score, recording = stereo_data.scorer(args), open_stereo(folder, use_imu=False)
    estimator, results = StereoMotion(recording.camera, config), []
    feed = TableFeed(recording, boxes) if boxes else None
    for stamp, left, right in recording:
        for found in feed.for_frame(stamp) if feed else ():
            estimator.add_detections(*found)
        results.append(estimator.update(left, right, stamp))
    with tempfile.TemporaryDirectory() as name:
        out = Path(name)
        poses = (motion_files.tum_row(each.stamp, each.pose) for each in results)
        (out / motion_files.TRAJECTORY).write_text("".join(poses))
        rows = "".join(
            [motion_files.OBJECTS_HEADER, "\n", *map(motion_files.reported_rows, results)]
        )
        (out / motion_files.OBJECTS).write_text(rows)
        figures = score.score_stereo(out, folder / "truth")
        if (folder / "truth/people.csv").exists():
            figures |= importlib.import_module("score_people").main(out, folder)
    reports = [row for row in csv.DictReader(rows.splitlines()) if row["state"] == "tracked"]
    figures |= {"reports": len(reports), "ids": len({row["id"] for row in reports})}
    figures["lost"] = sum(each.state in ("lost", "coasting") for each in results)
    if boxes:
        figures["right_class"] = np.mean([row["class"] == label for row in reports])
        figures["wrong_class"] = np.mean([row["class"] not in ("", label) for row in reports])
    return {name: value for name, value in figures.items() if value is not None}


def rendered(args, name, seed):
    words = name, f"--seed={seed}", "--depth"
    return stereo_data.made(args, f"{name}_{seed}_depth", "render_robot.py", *words)


def mean(runs):
    return {name: np.mean([run[name] for run in runs if name in run]) for name in runs[0]}


def accuracy(args, config):
    rows = {}
    for name in ("tum_fr1_rpy", "classroom_walkers"):
        configs = [replace(config, features=round(share * config.features)) for share in FEATURES]
        runs = [scored(args, args.data / "depth" / name, each) for each in configs]
        rows |= {name: runs[0], f"{name}, mean of {len(runs)}": mean(runs)}
    for name in ("lobby", "crowd"):
        rows[name] = mean([scored(args, rendered(args, name, seed), config) for seed in range(3)])
    columns = {"end_error_m": ".4f", "drift_percent": ".2f", "lost": ".1f", "recall": ".3f"}
    stereo_data.print_table(rows, columns | {"precision": ".3f", "ids": ".1f"})


def cost(args, config):
    """CPU ms a frame. The two cameras take turns frame by frame, so both meet the same load."""
    rows = {}
    for name in ("lobby", "crowd"):
        folders = stereo_data.folder(args, name), rendered(args, name, 0)
        recordings = [open_stereo(folder, use_imu=False) for folder in folders]
        estimators = [StereoMotion(each.camera, replace(config, threads=1)) for each in recordings]
        times = [], []
        for frames in zip(*recordings, strict=True):
            for estimator, (stamp, left, right), kept in zip(
                estimators, frames, times, strict=True
            ):
                start = time.process_time()
                estimator.update(left, right, stamp)
                kept.append(1e3 * (time.process_time() - start))
        stereo, depth = np.mean(times, axis=1)
        rows[name] = {"stereo_ms": stereo, "depth_ms": depth, "ratio": depth / stereo}
    stereo_data.print_table(rows, {"stereo_ms": ".1f", "depth_ms": ".1f", "ratio": ".2f"})


def classes(args, config):
    rows = {}
    for name, label in DETECTED.items():
        folder = args.data / name
        boxes = args.data / "detections" / f"{folder.name}.csv"
        rows[folder.name] = scored(args, folder, config)
        rows[f"{folder.name}, with boxes"] = scored(args, folder, config, boxes, label)
    shares = dict.fromkeys(("right_class", "wrong_class", "recall", "precision"), ".3f")
    stereo_data.print_table(rows, shares | {"reports": "d", "ids": "d"})


if __name__ == "__main__":
    tables = {each.__name__: each for each in (accuracy, cost, classes)}
    parser = stereo_data.parser(__doc__)
    parser.add_argument("--only", choices=tables, nargs="+", default=[*tables])
    given = parser.parse_args()
    for chosen in given.only:
        tables[chosen](given, stereo_data.config(given))
