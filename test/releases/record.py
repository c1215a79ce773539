"""Record the package that is imported as a release: ``make record-release RELEASE=TAG``."""

import json
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import rclpy
from ros_harness import Harness, stay_on_loopback

from releases.nodes import start_nodes
from releases.results import write_results
from releases.surface import ROOT, surface

OWN_CONFIGS = "light.yaml", "stereo_motion.yaml", "vehicle_tracker.yaml"  # the rest are for others
CSV_LINES = 30  # a format shows in a few rows
DISCOVERY_TIME = 10  # seconds; nodes subscribe late, and nothing says that they have finished


def write_entries(path, entries):
    lines = (f"{json.dumps(name)}: {json.dumps(entries[name])}" for name in sorted(entries))
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record(release, scratch):
    (release / "config").mkdir(parents=True)
    for path in (ROOT / "config" / name for name in OWN_CONFIGS):
        shutil.copy(path, release / "config")

    for name in write_results(scratch):
        lines = (scratch / name).read_bytes().splitlines(keepends=True)
        kept = release / "results" / name
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_bytes(b"".join(lines[:CSV_LINES] if name.suffix == ".csv" else lines))

    stay_on_loopback()
    os.environ["ROS_LOG_DIR"] = str(scratch)
    rclpy.init()
    with Harness(scratch) as ros:
        discovered = start_nodes(ros)
        ros.spin_until(time.time() + DISCOVERY_TIME)
        write_entries(release / "nodes.json", discovered())
    rclpy.shutdown()
    write_entries(release / "surface.json", surface())


if __name__ == "__main__":
    assert ROOT.samefile(Path.cwd()), f"the package comes from {ROOT}, not from the release"
    with tempfile.TemporaryDirectory() as folder:
        record(Path(__file__).parent / sys.argv[1], Path(folder))
