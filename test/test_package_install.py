"""A wheel and a git URL each install into a new environment, and work there without ROS."""

import json
import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import stereo_motion

ROOT = Path(__file__).parents[1]
KITTI = ROOT.parent / "shared/data/stereo/kitti_06"


def test_the_manifest_and_the_module_have_one_version():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == stereo_motion.__version__


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git", "git, with no compiler"])
def test_the_committed_package_installs_and_runs(source, tmp_path):
    plain = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "LD_LIBRARY_PATH")}

    if "no compiler" in source:
        plain["CC"] = "false"

    def run(*command, expect=0):
        done = subprocess.run(command, cwd=tmp_path, env=plain, capture_output=True, text=True)
        assert done.returncode == expect, done.stdout + done.stderr
        return done.stdout + done.stderr

    run(sys.executable, "-m", "venv", "environment")
    programs, url = tmp_path / "environment/bin", f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(programs / "pip", "wheel", "--no-deps", url)
    run(programs / "pip", "install", next(tmp_path.glob("*.whl"), url))

    assert "Drift" in run(programs / "stereo-motion", "demo")
    summary = json.loads((tmp_path / "out/demo/yard/summary.json").read_text())
    assert summary["kernels"] == ("no compiler" not in source)
    assert "No module named 'rclpy'" in run(programs / "stereo_motion_node", expect=2)
    assert (tmp_path / "environment/share/stereo_motion/launch/stereo.launch.xml").is_file()
    if KITTI.exists():
        run(programs / "stereo-motion", "run", KITTI, "-o", "kitti", "--truth", KITTI / "truth")
        summary = json.loads((tmp_path / "kitti/summary.json").read_text())
        assert summary["frames"] == 51 and summary["error"]["drift_percent"] <= 1
