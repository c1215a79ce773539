"""Drift and objects on real and rendered sequences, and what each part of the method adds.

Rendered scenes are the mean over seeds. NEES is the mean normalised squared error per degree of
freedom, which is 1 for an honest covariance.
"""

import dataclasses
import importlib
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import stereo_data

from stereo_motion.geometry import se3
from stereo_motion.io.recordings.sources import open_stereo
from stereo_motion.io.results.motion_files import OBJECTS_HEADER, object_row, tum_row
from stereo_motion.stereo import FeatureTracker, MotionEstimator

REAL = ("kitti_06", "kitti_0039_unrectified", "kitti_0001_cyclists", "kitti_0010_traffic")
FIGURES = {
    "drift_percent": ("Drift %", ".3f"),
    "peer": ("ORB-SLAM3 drift %", ".2f"),
    "end_error_m": ("End error m", ".4f"),
    "recall": ("Recall", ".3f"),
    "precision": ("Precision", ".3f"),
    "false_per_frame": ("False a frame", ".3f"),
    "id_switches": ("Id switches", ".1f"),
    "velocity_error_m_s": ("m/s", ".3f"),
    "spin_error_deg_s": ("deg/s", ".1f"),
    "twist_nees": ("Twist NEES", ".2f"),
    "velocity_nees": ("Velocity NEES", ".2f"),
}
FALSE_MATCHES = {"false_share": 0.06}
VARIANTS = {
    "default": ({}, {}),
    "t-tests off": ({"significance": 0.0}, {}),
    "multiplicity 1": ({"multiplicity": 1}, {}),
    "filter_tracks": ({"filter_tracks": True}, {}),
    "6% false matches": ({}, FALSE_MATCHES),
    "6% false matches, t-tests off": ({"significance": 0.0}, FALSE_MATCHES),
    "6% false matches, filter_tracks": ({"filter_tracks": True}, FALSE_MATCHES),
}


def estimate(sequence, config, disparity_shift=0, false_share=0.0):
    recording, rng = open_stereo(sequence), np.random.default_rng(0)
    tracker = FeatureTracker(recording.camera, config)
    estimator = MotionEstimator(recording.camera, config)
    for stamp, left, right in recording:
        right = np.roll(right, -disparity_shift, axis=1)
        features = tracker.update(left, right, stamp, estimator.guidance)
        false = rng.random(len(features.points)) < false_share
        for axis in "uv":
            features.points[axis][false] += rng.normal(0, 5, false.sum())
        yield estimator.update(features)


def scored(scorer, results, truth):
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        (out / "trajectory.tum").write_text("".join(tum_row(r.stamp, r.pose) for r in results))
        rows = (
            object_row(r.stamp, (o.id, o.state, o.points), *box, r.closest_approach(o))
            for r in results
            for o in r.objects
            for box in [(o.pose, o.size, o.velocity, o.spin)]
        )
        (out / "objects.csv").write_text(OBJECTS_HEADER + "\n" + "".join(rows))
        return scorer.score_stereo(out, truth)


def squared_error(error, covariance):
    return error @ np.linalg.solve(covariance, error) / len(error)


def honesty(scorer, results, truth):
    stamps, poses = scorer.read_tum(truth / "trajectory.tum")
    twists = se3.log(se3.invert(poses[:-1]) @ poses[1:]) / np.diff(stamps)[:, None]
    pairs = zip(results[1:], twists, strict=True)
    figures = {
        "twist_nees": np.mean([squared_error(r.twist - t, r.twist_covariance) for r, t in pairs])
    }
    velocities = []
    for box in scorer.read_rows(truth / "objects.csv"):
        result = results[scorer.nearest(stamps, float(box["stamp"]))]
        for found in result.objects:
            point, turn = se3.apply(se3.invert(result.pose), found.pose[:3, 3]), result.pose[:3, :3]
            if (
                box["kind"] == "moving"
                and found.state == "tracked"
                and scorer.distance_outside(point, box) <= 1
            ):
                centre, velocity, spin = (
                    scorer.columns(box, n) for n in ("x y z", "vx vy vz", "wx wy wz")
                )
                error = found.velocity - turn @ (velocity + np.cross(spin, point - centre))
                velocities.append(squared_error(error, found.twist_covariance[:3, :3]))
    return figures | ({"velocity_nees": np.mean(velocities)} if velocities else {})


def row(args, scorer, name, seeds, config, peer=False, **spoiled):
    values = defaultdict(list)
    for seed in range(seeds if name in stereo_data.RENDERED else 1):
        sequence = stereo_data.folder(args, name, seed)
        results, truth = list(estimate(sequence, config, **spoiled)), sequence / "truth"
        figures = scored(scorer, results, truth)
        if name in stereo_data.RENDERED:
            figures |= honesty(scorer, results, truth)
        else:
            figures.pop("spin_error_deg_s", None)  # the labels have none
        if peer and "drift_percent" in figures:
            with tempfile.TemporaryDirectory() as out:
                stereo_data.run_peer(args, sequence, Path(out))
                figures["peer"] = scorer.score_stereo(Path(out), truth)["drift_percent"]
        for key, (heading, _) in FIGURES.items():
            if figures.get(key) is not None:
                values[heading].append(figures[key])
    return {heading: np.mean(each) for heading, each in values.items()}


def main():
    parser = stereo_data.parser(__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--no-variants", action="store_true", help="print only the first table")
    args = parser.parse_args()
    sys.dont_write_bytecode = True
    sys.path.append(str(args.tools))
    scorer, config = importlib.import_module("score"), stereo_data.config(args)

    names = (*REAL, "euroc_at_rest", *stereo_data.RENDERED)
    rows = {n: row(args, scorer, n, args.seeds, config, bool(args.peer_python)) for n in names}
    rows["street, disparity +1 px"] = row(
        args, scorer, "street", args.seeds, config, disparity_shift=1
    )
    stereo_data.print_table(rows, dict(FIGURES.values()))
    if args.no_variants:
        return

    shown = {
        "kitti_06": ("drift_percent",),
        "kitti_0001_cyclists": ("recall", "precision"),
        "kitti_0010_traffic": ("recall", "precision"),
        "room": ("drift_percent", "recall", "precision", "id_switches"),
    }
    rows, columns = defaultdict(dict), {}
    for variant, (settings, spoiled) in VARIANTS.items():
        for name, keys in shown.items():
            figures = row(
                args,
                scorer,
                name,
                min(args.seeds, 2),
                dataclasses.replace(config, **settings),
                **spoiled,
            )
            for heading, form in (FIGURES[key] for key in keys):
                column = f"{name.removeprefix('kitti_')}: {heading}"
                columns[column], rows[variant][column] = form, figures.get(heading, np.nan)
    stereo_data.print_table(rows, columns)


if __name__ == "__main__":
    main()
