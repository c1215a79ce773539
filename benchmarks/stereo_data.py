"""What the stereo benchmarks share: where the sequences are, and the peer."""

import argparse
import json
import subprocess
import sys
from pathlib import Path

from stereo_motion.io.settings.config import read_config
from stereo_motion.stereo import StereoConfig

RENDERED = ("room", "street", "truck", "still")


def parser(description: str) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = result.add_argument
    add("data", type=Path, help="the folder that holds kitti_06 and the other real sequences")
    add("tools", type=Path, help="the folder of score.py, render_stereo.py and run_orbslam3.py")
    add("--scenes", type=Path, default=Path("out/scenes"), help="where rendered scenes are kept")
    add("--render-python", default=sys.executable, help="a Python with MuJoCo, to render them")
    add("--peer-python", help="a Python with orbslam3-python; without it the peer is left out")
    add("--config", type=Path, help="settings other than the defaults")
    return result


def config(args: argparse.Namespace) -> StereoConfig:
    return read_config(args.config, ["stereo_motion_node"], StereoConfig)[0]


def folder(args: argparse.Namespace, name: str, seed: int = 0) -> Path:
    """A sequence's folder. A scene is rendered on first use."""
    if name not in RENDERED:
        return args.data / name
    scene = args.scenes / f"{name}_{seed}"
    if not (scene / "truth" / "trajectory.tum").exists():
        script = args.tools / "render_stereo.py"
        subprocess.run([args.render_python, script, name, scene, f"--seed={seed}"], check=True)
    return scene


def run_peer(args: argparse.Namespace, sequence: Path, out: Path) -> dict[str, float]:
    """Run ORB-SLAM3 into `out`, and return its times."""
    command = [args.peer_python, "-B", args.tools / "run_orbslam3.py", sequence, out]
    subprocess.run(command, check=True, capture_output=True)
    return json.loads((out / "summary.json").read_text())


def print_table(rows: dict[str, dict[str, float]], columns: dict[str, str]) -> None:
    """A Markdown table. `columns` maps each heading to its number format."""
    print("| | " + " | ".join(columns) + " |\n" + "|---" * (len(columns) + 1) + "|")
    for name, row in rows.items():
        cells = (format(row[key], form) if key in row else "" for key, form in columns.items())
        print(f"| {name} | " + " | ".join(cells) + " |")
    print(flush=True)
