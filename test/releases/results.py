"""Short runs of every command that writes results, on the built-in scenes."""

import os
from pathlib import Path

from stereo_motion.cli.main import main

COMMANDS = (
    "simulate room --frames 10 -o room",
    "run room -o run --truth room/truth --kitti --tracks",
    "smooth run/tracks.csv -o smooth/tracks.csv",
    "simulate aerial --frames 4 -o aerial",
    "track aerial -o track --truth aerial/truth --box {box}",
    "track aerial -o ellipse --model ellipse --box {box}",
)
SUFFIXES = (".csv", ".json", ".kitti", ".tum", ".txt")


def write_results(folder):
    """Run the commands in `folder`, and return the names of the text files that they wrote."""
    before, boxes = Path.cwd(), Path("aerial/truth/groundtruth.txt")
    os.chdir(folder)  # so that the summaries name no path of this machine
    try:
        for command in COMMANDS:
            box = boxes.read_text().split()[0] if boxes.exists() else ""
            assert main(command.format(box=box).split()) == 0, command
    finally:
        os.chdir(before)
    return sorted(path.relative_to(folder) for path in folder.rglob("*") if path.suffix in SUFFIXES)
