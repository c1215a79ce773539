"""Drift and objects on real and rendered sequences.

Rendered scenes are the mean over seeds. NEES is the mean normalised squared error per degree of
freedom, which is 1 for an honest covariance.
"""

import dataclasses
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import stereo_data

from stereo_motion.geometry import se3
from stereo_motion.io.recordings.sources import open_stereo
from stereo_motion.io.results.motion_files import OBJECTS_HEADER, reported_rows, tum_row
from stereo_motion.stereo import StereoMotion

REAL = (
    "kitti_06",
    "kitti_0039_unrectified",
    "kitti_0001_cyclists",
    "kitti_0010_traffic",
    "kitti_05_fence",
    "euroc_mh01_waved",
    "euroc_at_rest",
    "gazebo_plain",
)
FIGURES = {
    "drift_percent": ("Drift %", ".3f"),
    "peer": ("ORB-SLAM3 drift %", ".2f"),
    "end_error_m": ("End error m", ".4f"),
    "recall": ("Recall", ".3f"),
    "precision": ("Precision", ".3f"),
    "false_per_frame": ("False a frame", ".3f"),
    "ghosts_per_frame": ("Ghosts a frame", ".3f"),
    "standing": ("Standing", ".3f"),
    "outline_iou": ("Outline IoU", ".2f"),
    "id_switches": ("Id switches", ".1f"),
    "velocity_error_m_s": ("m/s", ".3f"),
    "spin_error_deg_s": ("deg/s", ".1f"),
    "twist_nees": ("Twist NEES", ".2f"),
    "velocity_nees": ("Velocity NEES", ".2f"),
}


def estimate(sequence, config, disparity_shift=0):
    recording = open_stereo(sequence)
    estimator = StereoMotion(recording.camera, config)
    for stamp, left, right in recording:
        yield estimator.update(left, np.roll(right, -disparity_shift, axis=1), stamp)


def scored(scorer, results, truth):
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        (out / "trajectory.tum").write_text("".join(tum_row(r.stamp, r.pose) for r in results))
        rows = map(reported_rows, results)
        (out / "objects.csv").write_text(OBJECTS_HEADER + "\n" + "".join(rows))
        return scorer.score_stereo(out, truth)


def squared_error(error, covariance):
    return error @ np.linalg.solve(covariance, error) / len(error)


def true_twists(scorer, truth):
    stamps, poses = scorer.read_tum(truth / "trajectory.tum")
    return se3.log(se3.invert(poses[:-1]) @ poses[1:]) / np.diff(stamps)[:, None]


def honesty(scorer, results, truth):
    stamps, _ = scorer.read_tum(truth / "trajectory.tum")
    pairs = zip(results[1:], true_twists(scorer, truth), strict=True)
    figures = {
        "twist_nees": np.mean([squared_error(r.twist - t, r.twist_covariance) for r, t in pairs])
    }
    velocities, boxes = [], defaultdict(list)
    for box in scorer.read_rows(truth / "objects.csv"):
        boxes[scorer.nearest(stamps, float(box["stamp"]))].append(box)
    for frame, present in boxes.items():
        result = results[frame]
        for found in (each for each in result.objects if each.state == "tracked"):
            point, turn = se3.apply(se3.invert(result.pose), found.pose[:3, 3]), result.pose[:3, :3]
            box = min(present, key=lambda each: scorer.distance_outside(point, each))
            if box["kind"] == "moving" and scorer.distance_outside(point, box) <= 1:
                centre, velocity, spin = (
                    scorer.columns(box, n) for n in ("x y z", "vx vy vz", "wx wy wz")
                )
                error = found.velocity - turn @ (velocity + np.cross(spin, point - centre))
                velocities.append(squared_error(error, found.twist_covariance[:3, :3]))
    return figures | ({"velocity_nees": np.mean(velocities)} if velocities else {})


def standing(scorer, results, truth):
    """The share of the truth's standing bodies that are reported so, if it has any."""
    stamps, found = np.array([result.stamp for result in results]), []
    for box in scorer.read_rows(truth / "objects.csv"):
        if box["kind"] == "standing":
            result = results[scorer.nearest(stamps, float(box["stamp"]))]
            poses = [o.pose for o in result.objects if o.standing and o.state == "tracked"]
            places = ((se3.invert(result.pose) @ pose)[:3, 3] for pose in poses)
            found.append(any(scorer.distance_outside(place, box) <= 1 for place in places))
    return {"standing": np.mean(found)} if found else {}


def row(args, scorer, name, seeds, config, peer=False, **spoiled):
    values = defaultdict(list)
    for seed in range(seeds if name in stereo_data.RENDERED else 1):
        sequence = stereo_data.folder(args, name, seed)
        results, truth = list(estimate(sequence, config, **spoiled)), sequence / "truth"
        figures = scored(scorer, results, truth)
        if name in stereo_data.RENDERED:
            figures |= honesty(scorer, results, truth) | standing(scorer, results, truth)
        elif name.startswith("kitti") or name in stereo_data.SPOILED:
            figures.pop("ghosts_per_frame", None)  # the labels end at the image's rim
        if name not in stereo_data.BOXES:
            figures.pop("spin_error_deg_s", None)  # the truth has none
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
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    scorer, config = stereo_data.scorer(args), stereo_data.config(args)
    config = dataclasses.replace(config, calibration_error=0.0)  # rendered cameras have none
    names = (*REAL, *stereo_data.SPOILED, *stereo_data.RENDERED)
    rows = {n: row(args, scorer, n, args.seeds, config, bool(args.peer_python)) for n in names}
    rows["street, disparity +1 px"] = row(
        args, scorer, "street", args.seeds, config, disparity_shift=1
    )
    stereo_data.print_table(rows, dict(FIGURES.values()))


if __name__ == "__main__":
    main()
