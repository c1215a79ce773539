"""What the stereo benchmarks share: where the sequences are, and the peer."""

import argparse
import importlib
import json
import subprocess
import sys
from pathlib import Path
from types import ModuleType

from stereo_motion.io.settings.config import read_config
from stereo_motion.stereo import StereoConfig

BOXES, INDOORS = (
    ("room", "street", "truck", "still"),
    ("lobby", "crowd", "racks", "waiting", "plain"),
)
RENDERED = BOXES + INDOORS
SPOILED = {"sparse": "kitti_0001_cyclists", "reversed": "kitti_0010_traffic"}


def parser(description: str) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = result.add_argument
    add("data", type=Path, help="the folder that holds kitti_06 and the other real sequences")
    add("tools", type=Path, help="the folder of the scorer, the renderers and the peer")
    add("--scenes", type=Path, default=Path("out/scenes"), help="where rendered scenes are kept")
    add("--render-python", default=sys.executable, help="a Python with MuJoCo, to render them")
    add("--peer-python", help="a Python with orbslam3-python; without it the peer is left out")
    add("--config", type=Path, help="settings other than the defaults")
    return result


def config(args: argparse.Namespace) -> StereoConfig:
    return read_config(args.config, ["stereo_motion_node"], StereoConfig)[0]


def scorer(args: argparse.Namespace) -> ModuleType:
    sys.dont_write_bytecode = True
    sys.path.append(str(args.tools))
    return importlib.import_module("score")


def folder(args: argparse.Namespace, name: str, seed: int = 0) -> Path:
    """A sequence's folder. One that is rendered or spoiled is made on first use."""
    if name in SPOILED:
        return made(args, name, "spoil.py", args.data / SPOILED[name], name)
    if name in RENDERED:
        script = "render_stereo.py" if name in BOXES else "render_robot.py"
        return made(args, f"{name}_{seed}", script, name, f"--seed={seed}")
    return args.data / name


def made(args: argparse.Namespace, name: str, script: str, *words: object) -> Path:
    """The folder of that name among the scenes, which the script writes if it is not there."""
    scene = args.scenes / name
    if not any(scene.glob("truth/*")):
        command = [args.render_python, "-B", args.tools / script, *map(str, words), scene]
        subprocess.run(command, check=True)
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
