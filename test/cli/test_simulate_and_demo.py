import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from stereo_motion.cli import demo
from stereo_motion.cli.simulate import write_scene
from stereo_motion.io.recordings.sources import open_stereo
from stereo_motion.io.results.motion_files import read_trajectory, read_true_objects
from stereo_motion.simulate import room


def test_a_simulated_bag_holds_the_scene_and_its_truth(command, tmp_path, capsys):
    words = ("simulate", "room", "-o", tmp_path / "bag", "--frames", 2)
    assert command(*words) == 0
    assert command(*words, "--seed", 3) == 2
    assert "--force" in capsys.readouterr().err
    assert command(*words, "--seed", 3, "--force") == 0

    scene = replace(room(3), frames=2)
    recording, frame = open_stereo(tmp_path / "bag"), scene.frame(1)
    _, (stamp, *pair) = recording
    assert stamp == frame.stamp
    assert vars(recording.camera) == pytest.approx(vars(scene.camera))
    np.testing.assert_array_equal(pair, [frame.left, frame.right])
    np.testing.assert_allclose(recording.imu_from_left, scene.imu.from_left, atol=1e-9)
    samples = np.column_stack(scene.imu_samples(0.925, stamp + 0.075))
    np.testing.assert_allclose(list(recording.imu()), samples, atol=1e-6)
    pose = read_trajectory(tmp_path / "bag/truth/trajectory.tum").poses[1]
    np.testing.assert_allclose(pose, frame.pose, atol=1e-8)
    boxes = read_true_objects(tmp_path / "bag/truth/objects.csv").poses
    np.testing.assert_allclose(pose @ boxes[-1], frame.objects[-1].pose, atol=1e-5)


@pytest.mark.usefixtures("no_report")
def test_the_demo_prints_its_errors_and_can_be_run_again(command, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for frames in (2, 10):
        monkeypatch.setattr(demo, "write_scene", partial(write_scene, frames=frames))
        assert command("demo") == 0
    stereo, yard, aerial = (
        json.loads((tmp_path / "out/demo" / name / "summary.json").read_text())
        for name in ("street", "yard", "aerial")
    )
    assert (stereo["frames"], aerial["frames"]) == (10, 10)
    assert stereo["error"]["drift_percent"] < 0.5
    assert yard["error"]["object_precision"] == 1
    assert aerial["error"]["success_auc"] > 0.5
    printed = capsys.readouterr().out
    for words in (f"{stereo['error']['drift_percent']:.2f}%", "street/report", "aerial/report"):
        assert words in printed
