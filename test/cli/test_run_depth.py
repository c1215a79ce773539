"""The commands with a depth camera."""

import csv
import json

import numpy as np
import pytest
from support.depth_samples import SCENE, frames, write_tum

from stereo_motion.simulate.bag import write_stereo_bag


def summary_of(out):
    return json.loads((out / "summary.json").read_text())


def test_a_bag_with_an_imu_gives_every_result(command, tmp_path):
    bag, out = tmp_path / "bag", tmp_path / "out"
    write_stereo_bag(bag, SCENE, frames(), imu=True)
    assert command("run", bag, "-o", out, "--truth", bag / "truth", "--video", "--bag") == 0
    summary = summary_of(out)
    assert summary["error"]["end_error_m"] < 0.01 and summary["error"]["object_precision"] == 1
    assert summary["up"] == pytest.approx([0, -1, 0], abs=0.05) and not summary["warnings"]
    camera = summary["camera"]
    assert (camera["depth_from"], camera["depth_scale"]) == ("depth", 1000)
    assert "baseline" not in camera and "depth_registered" in (out / "report.html").read_text()


def test_simulate_renders_depth_where_that_is_in_range(command, tmp_path, no_report, capsys):
    bag, out = tmp_path / "bag", tmp_path / "out"
    assert command("simulate", "room", "--depth", "--frames", 3, "-o", bag) == 0
    assert command("run", bag, "-o", out, "--truth", bag / "truth") == 0
    assert summary_of(out)["camera"]["depth_from"] == "depth"
    assert summary_of(out)["error"]["end_error_m"] < 0.005
    assert command("run", bag, "-o", out, "--force", "--save-calibration") == 2
    assert command("simulate", "street", "--depth", "-o", tmp_path / "far") == 2
    assert "beyond a depth camera's range" in capsys.readouterr().err


def test_a_wrong_scale_is_named_and_the_flag_mends_it(command, tmp_path, no_report):
    folder = write_tum(tmp_path / "tum", frames()[:4], scale=100)
    assert command("run", folder, "-o", tmp_path / "wrong") == 0
    assert "depth_scale" in summary_of(tmp_path / "wrong")["warnings"]
    assert command("run", folder, "-o", tmp_path / "right", "--depth-scale", 100) == 0
    end = np.loadtxt(tmp_path / "right/trajectory.tum")[-1, 1:4]
    assert end == pytest.approx(frames()[3].pose[:3, 3], abs=0.01)


def test_batch_finds_a_depth_folder_and_notices_a_missing_image(command, tmp_path):
    folder, out = write_tum(tmp_path / "all/desk", frames()[:3]), tmp_path / "out"

    def frames_done():
        assert command("batch", tmp_path / "all", "-o", out, "--jobs", 1) == 0
        (row,) = csv.DictReader((out / "batch.csv").read_text().splitlines())
        return row["frames"]

    assert frames_done() == "3"
    max((folder / "depth").iterdir()).unlink()
    assert frames_done() == "2"
