"""The traffic survey: `stereo-motion track --all` on real clips and on rendered flights.

    python benchmarks/traffic_survey.py ../shared/data ../shared/tools

The figures are those of the tools' score.py and score_survey.py. CPU time is the whole command's,
with decoding and the report.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

from vehicle_tracker import heading, show

PARTS = ("real", "hover", "along")
COLUMNS = {
    "recall": "Recall",
    "precision": "Precision",
    "ids_per_vehicle": "Ids a vehicle",
    "position_median_m": "Position, m",
    "speed_median_km_h": "Speed, km/h",
    "count_error": "Count error",
    "cpu_ms": "CPU ms a frame",
}


def printed(*words):
    return subprocess.run(
        [sys.executable, *map(str, words)], check=True, stdout=subprocess.PIPE
    ).stdout


def surveyed(video, truth, out, tools, *flags):
    """The scorers' figures for one run of the command."""
    before = os.times().children_user + os.times().children_system
    command = "import sys; from stereo_motion.cli.main import main; sys.exit(main(sys.argv[1:]))"
    printed("-c", command, "track", video, "--all", "-o", out, "--force", *flags)
    seconds = os.times().children_user + os.times().children_system - before
    figures = json.loads(printed(tools / "score.py", "traffic", out, truth))
    if (truth / "ground.csv").exists():
        figures |= json.loads(printed(tools / "score_survey.py", out, truth))
    frames = json.loads((out / "summary.json").read_text())["frames"]
    return figures | {"cpu_ms": 1000 * seconds / frames}


def flight(scene, seed, tools, work, gimbal):
    """Without the gimbal's angles in the subtitles, flags give the true pitch and heading."""
    folder, camera = work / f"{scene}{seed}", work / f"{scene}{seed}.json"
    if not camera.exists():
        camera.write_bytes(printed(tools / "render_survey.py", scene, folder, "--seed", seed))
    video, flags = folder / "DJI_0001.MP4", ["--gates", folder / "truth/gates.geojson"]
    if not gimbal:
        true, cues = json.loads(camera.read_text()), video.with_suffix(".SRT").read_text()
        flags += [f"--pitch={true['pitch']}", f"--heading={true['first_heading']}"]
        (video := folder / "no_gimbal.MP4").write_bytes((folder / "DJI_0001.MP4").read_bytes())
        video.with_suffix(".SRT").write_text(cues.replace("gb_", "no_"))
    return surveyed(video, folder / "truth", folder / f"out_{video.stem}", tools, *flags)


def row(name, *runs):
    means = {key: sum(run[key] for run in runs) / len(runs) for key in COLUMNS if key in runs[0]}
    show(name, *(f"{means[key]:.3f}" if key in means else "" for key in COLUMNS))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="folder with traffic/")
    parser.add_argument("tools", type=Path, help="folder with the scorers and render_survey.py")
    parser.add_argument("--work", type=Path, default=Path("out/survey"), help="for the flights")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(3))
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--no-gimbal", action="store_true")
    args = parser.parse_args()
    args.work.mkdir(parents=True, exist_ok=True)
    heading("Data", *COLUMNS.values())
    for part in args.parts:
        if part == "real":
            for clip in (args.data / "traffic" / name for name in ("M0703_a", "M1003_a")):
                row(
                    clip.name, surveyed(clip / "video.mp4", clip, args.work / clip.name, args.tools)
                )
            continue
        runs = []
        for seed in args.seeds:
            runs.append(flight(part, seed, args.tools, args.work, not args.no_gimbal))
            row(f"{part} {seed}", runs[-1])
        row(f"{part}, mean", *runs)


if __name__ == "__main__":
    main()
