"""``run --map`` and ``--localize``."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support.hall_drive import FIXED, HEIGHT, true_pose

from stereo_motion.simulate import Scene
from stereo_motion.simulate.bag import write_stereo_bag

SCENE = Scene(lambda t: true_pose(5 * t), FIXED, size=(320, 200), baseline=0.2, frames=14)


@pytest.fixture(scope="module")
def bags(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bags")
    visit = replace(SCENE, camera_path=lambda t: true_pose(5 * t, 2.0))
    for name, scene in (
        ("first", SCENE),
        ("visit", visit),
        ("other", replace(SCENE, seed=1, frames=7)),
    ):
        write_stereo_bag(folder / name, scene, list(scene))
    return folder


def summary_of(out):
    return json.loads((out / "summary.json").read_text())


def test_a_map_is_made_and_a_later_visit_is_placed_in_it(command, bags, tmp_path, request, capsys):
    first, visit, plain = tmp_path / "first", tmp_path / "visit", tmp_path / "plain"
    assert command("run", bags / "first", "-o", first, "--map") == 0
    assert "<h2>Map</h2>" in (first / "report.html").read_text()
    path = np.loadtxt(first / "map/trajectory.tum")
    assert path[:, 3] == pytest.approx([HEIGHT] * SCENE.frames, abs=0.05)

    request.getfixturevalue("no_report")
    assert command("run", bags / "first", "-o", plain) == 0
    assert (plain / "trajectory.tum").read_text() == (first / "trajectory.tum").read_text()
    assert not (plain / "map").exists() and "map" not in summary_of(plain)

    assert command("run", bags / "visit", "-o", visit, "--localize", first) == 0
    found = np.loadtxt(visit / "map/trajectory.tum")
    assert summary_of(visit)["map"]["first_fix_s"] == 1 and len(found) == 4
    assert np.linalg.norm(found - path[-4:], axis=1) == pytest.approx([0.2] * 4, abs=0.03)

    other = ("run", bags / "other", "--force", "-o")
    assert command(*other, visit, "--localize", first / "map") == 0
    assert not (visit / "map/trajectory.tum").read_text()
    assert "never localised" in capsys.readouterr().err

    assert command(*other, first, "--localize", first / "map") == 2
    assert "is an input of this run" in capsys.readouterr().err
    assert command(*other, first, "--localize", plain) == 2
    assert "holds no places.npz" in capsys.readouterr().err and summary_of(first)["complete"]
    assert command(*other, first) == 0 and not list((first / "map").iterdir())
