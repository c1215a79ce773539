"""Faulty rigs: the drift, the lost frames and the warnings, and that sound rigs draw none.

Drift is the mean over seeds, where a case has them. Objects are those that are false by the truth,
a frame; kitti_06 has no such truth, so there they are all that are reported.
"""

import subprocess
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import stereo_data
from stereo_accuracy import REAL, scored

from stereo_motion.geometry import se3
from stereo_motion.io.recordings.sources import open_stereo
from stereo_motion.io.results.motion_files import tum_row
from stereo_motion.simulate import Box, Scene, steady, street
from stereo_motion.stereo import StereoMotion

SPOILED = ("knocked", "bumped", "bonnet", "lagging", "thermal")
SPOILED += ("frozen", "repeated", "held_up", "ahead", "rolled", "blind", "twins")
SEEDED = ("knocked", "bumped", "body", "dots", "late", "rolling")
RENDERED = {
    "body": ["lobby"],
    "dots": ["lobby"],
    "late": ["shaken", "--frames=80"],
    "rolling": ["shaken", "--frames=80"],
}
SOUND = (*REAL, "eth_walkers", *stereo_data.SPOILED, *stereo_data.RENDERED)


def faulty(args, fault, seed):
    """The folder of a case, which is made on first use."""
    folder = args.scenes / f"{fault}_{seed}"
    if fault in SPOILED:
        tool, words = "spoil.py", [args.data / "kitti_06", fault]
    else:
        tool, words = "render_robot.py", [*RENDERED[fault], f"--fault={fault}"]
    if not any(folder.glob("truth/*")):
        command = [args.render_python, "-B", args.tools / tool, *words, folder, f"--seed={seed}"]
        subprocess.run(command, check=True)
    return folder


def motorway(verge):
    """Five seconds at 25 m/s, with nothing nearer than `verge` metres to either side."""
    rng = np.random.default_rng(0)
    blocks = [
        Box((30, rng.uniform(15, 35), 40), steady((x, -8, z)), texel=0.15)
        for side in (-1, 1)
        for z in range(40, 600, 55)
        for x in [side * (verge + rng.uniform(15, 40))]
    ]
    return Scene(steady(velocity=(0, 0, 25)), blocks, size=(768, 320), baseline=0.5)


def yawed(degrees, camera):
    lens = np.array([[camera.fx, 0, camera.cx], [0, camera.fy, camera.cy], [0, 0, 1]])
    return lens @ se3.rotation_matrix(np.radians([0, degrees, 0])) @ np.linalg.inv(lens)


def shifted(px, _):
    return np.array([[1.0, 0, -px], [0, 1, 0], [0, 0, 1]])


def estimate(camera, pairs, config, warp):
    estimator = StereoMotion(camera, config)
    for stamp, left, right in pairs:
        if warp:
            size, border = right.shape[::-1], cv2.BORDER_REPLICATE
            right = cv2.warpPerspective(right, warp(camera), size, None, cv2.INTER_CUBIC, border)
        yield estimator.update(left, right, stamp)


def of_folder(scorer, config, folder, warp=None):
    recording = open_stereo(folder)
    results = list(estimate(recording.camera, recording, config, warp))
    truth = folder / "truth"
    return results, scored(scorer, results, truth) if truth.exists() else {}


def of_scene(scorer, config, scene, warp):
    frames = list(scene)
    pairs = ((frame.stamp, frame.left, frame.right) for frame in frames)
    results = list(estimate(scene.camera, pairs, config, warp))
    with tempfile.TemporaryDirectory() as scratch:
        truth = Path(scratch)
        (truth / "trajectory.tum").write_text("".join(tum_row(f.stamp, f.pose) for f in frames))
        return results, scored(scorer, results, truth)


def print_row(name, runs):
    drifts = [figures["drift_percent"] for _, figures in runs if "drift_percent" in figures]
    drift = f"{np.mean(drifts):.2f}" if drifts else ""
    drift += f" ({min(drifts):.2f}-{max(drifts):.2f})" if len(drifts) > 1 else ""
    results = [result for each, _ in runs for result in each]
    lost = sum(result.state == "lost" for result in results)
    objects = np.mean(
        [f.get("false_per_frame", np.mean([len(r.objects) for r in each])) for each, f in runs]
    )
    codes = ", ".join(sorted({f"`{code}`" for result in results for code in result.warnings}))
    print(f"| {name} | {drift} | {lost} of {len(results)} | {objects:.2f} | {codes} |", flush=True)


def main():
    parser = stereo_data.parser(__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--only", choices=("faulty", "sound"))
    args = parser.parse_args()
    context = stereo_data.scorer(args), stereo_data.config(args)
    folder, scene = partial(of_folder, *context), partial(of_scene, *context)
    print("| | Drift % | Lost | Objects | Warnings |\n" + "|---" * 5 + "|")
    if args.only != "sound":
        for fault in (*SPOILED, *RENDERED):
            seeds = range(args.seeds if fault in SEEDED else 1)
            print_row(fault, [folder(faulty(args, fault, seed)) for seed in seeds])
        for name in ("rover_misaligned", "gazebo_plain"):
            print_row(name, [folder(args.data / name)])
        scenes = [
            stereo_data.made(args, f"plain_{n}", "render_robot.py", "plain", f"--seed={n}")
            for n in range(3)
        ]
        print_row("plain", [*map(folder, scenes)])
        yaws = [partial(yawed, degrees) for degrees in (0.8, -0.8)]
        print_row("kitti_06, yaw ±0.8°", [folder(args.data / "kitti_06", yaw) for yaw in yaws])
        empty = replace(street(), moving=(), frames=37)
        print_row("street, yaw ±0.8°", [scene(empty, yaw) for yaw in yaws])
        for verge in (30, 70):
            runs = [scene(motorway(verge), partial(shifted, px)) for px in (1.1, -1.1)]
            print_row(f"motorway, {verge} m clear, ±1.1 px", runs)
    if args.only != "faulty":
        for name in SOUND:
            print_row(name, [folder(stereo_data.folder(args, name))])


if __name__ == "__main__":
    main()
