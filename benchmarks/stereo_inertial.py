"""The estimator with and without its IMU, beside ORB-SLAM3's stereo-inertial mode.

Rendered scenes are the mean over seeds; the peer runs on the first. NEES is that of the twist, per
degree of freedom. The flights' samples and paths are looked for in DATA/../flights.
"""

import subprocess
import tempfile
import time
from collections import defaultdict
from itertools import chain
from pathlib import Path

import numpy as np
import stereo_accuracy
import stereo_data

from stereo_motion.geometry import se3
from stereo_motion.io.recordings.sources import open_stereo
from stereo_motion.stereo import StereoMotion
from stereo_motion.stereo.inertial.fusion import Inertial

COLUMNS = {
    "Drift %": ".2f",
    "Without": ".2f",
    "Peer": ".2f",
    "Peer's share of frames": ".2f",
    "End cm": ".1f",
    "Tilt deg": ".2f",
    "NEES, tracking": ".2f",
    "NEES, dark": ".2f",
    "Share of time": ".3f",
}
SPENT = [0.0]


def clocked(method):
    def wrapper(*args, **keywords):
        start = time.thread_time()
        result = method(*args, **keywords)
        SPENT[0] += time.thread_time() - start
        return result

    return wrapper


def estimate(sequence, config, use_imu, late=0.0, dark=()):
    """The results, and the fusion's share of the main thread's time."""
    recording, results, SPENT[0] = open_stereo(sequence), [], 0.0
    estimator = StereoMotion(recording.camera, config, recording.imu_from_left if use_imu else None)
    if use_imu:
        samples = np.array(list(recording.imu()))
        estimator.add_imu(samples[:, 0] + late, samples[:, 1:4], samples[:, 4:])
    total = 0.0
    for number, (stamp, *pair) in enumerate(recording):
        pair, start = [image * 0 if number in dark else image for image in pair], time.thread_time()
        results.append(estimator.update(*pair, stamp))
        total += time.thread_time() - start
    return results, SPENT[0] / total


def honesty(scorer, results, truth):
    stamps, poses = scorer.read_tum(truth / "trajectory.tum")
    poses = poses[[scorer.nearest(stamps, result.stamp) for result in results]]
    twists = se3.log(se3.invert(poses[:-1]) @ poses[1:])
    twists /= np.diff([result.stamp for result in results])[:, None]
    for result, true in zip(results[1:], twists, strict=True):
        error = stereo_accuracy.squared_error(result.twist - true, result.twist_covariance)
        yield "NEES, tracking" if result.state == "tracking" else "NEES, dark", error


def peer(args, scorer, sequence):
    """Its figures, or none where it does not start, or crashes."""
    with tempfile.TemporaryDirectory() as scratch:
        script, out = Path(__file__).with_name("peer_inertial.py"), Path(scratch)
        command = [args.peer_python, "-B", script, args.tools, sequence, out]
        if subprocess.run(command, capture_output=True).returncode == 0:
            figures = scorer.score_stereo(out, sequence / "truth")
            yield "Peer", figures.get("drift_percent", np.nan)
            yield "Peer's share of frames", figures["posed"]


def measures(args, scorer, sequence, **spoiled):
    config, truth = stereo_data.config(args), sequence / "truth"
    results, share = estimate(sequence, config, True, **spoiled)
    figures = stereo_accuracy.scored(scorer, results, truth)
    yield from {"Drift %": figures["drift_percent"], "Share of time": share}.items()
    yield "End cm", 100 * figures["end_error_m"]
    yield from honesty(scorer, results, truth)
    if (truth / "up.txt").exists():
        yield "Tilt deg", np.degrees(np.arccos(np.loadtxt(truth / "up.txt") @ results[-1].up))
    if "late" not in spoiled:
        alone = estimate(sequence, config, False, **spoiled)[0]
        yield "Without", stereo_accuracy.scored(scorer, alone, truth)["drift_percent"]


def main():
    parser = stereo_data.parser(__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    scorer, waved = stereo_data.scorer(args), [args.data / "euroc_mh01_waved"]
    Inertial.foresee, Inertial.take = clocked(Inertial.foresee), clocked(Inertial.take)

    def scenes(name, scene, *words):
        return [
            stereo_data.made(args, f"{name}_{n}", "render_robot.py", scene, f"--seed={n}", *words)
            for n in range(args.seeds)
        ]

    cases = {name: (scenes(name, name), {}) for name in ("shaken", "corridor", "lobby")}
    for flight in sorted(args.data.parent.glob("flights/*")):
        rendered = scenes(flight.name, "flight", f"--along={flight}")
        cases |= {flight.name: (rendered, {}), f"{flight.name}, late": (rendered, {"late": 0.015})}
    cases |= {"waved": (waved, {}), "waved, 1 s black": (waved, {"dark": range(80, 100)})}
    rows = {}
    for name, (sequences, spoiled) in cases.items():
        values = defaultdict(list)
        runs = [measures(args, scorer, sequence, **spoiled) for sequence in sequences]
        if args.peer_python and not spoiled:
            runs.append(peer(args, scorer, sequences[0]))
        for heading, value in chain(*runs):
            values[heading].append(value)
        rows[name] = {heading: np.mean(each) for heading, each in values.items()}
    stereo_data.print_table(rows, COLUMNS)


if __name__ == "__main__":
    main()
