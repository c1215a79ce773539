"""The files of every release open, and today's results can be read as that release's were."""

import json
import re
from dataclasses import asdict

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from releases import RELEASES
from releases.results import write_results
from stereo_motion.aerial import VehicleTrackerConfig
from stereo_motion.cli.main import main
from stereo_motion.filters import ContourConfig
from stereo_motion.io.results.motion_files import read_trajectory, read_true_objects
from stereo_motion.io.results.track_results import read_truth
from stereo_motion.io.settings.config import read_config
from stereo_motion.io.settings.stereo_nodes import STEREO_NODE_SETTINGS, STEREO_NODES
from stereo_motion.io.settings.tracker_node import TRACKER_NODE, TRACKER_NODE_SETTINGS
from stereo_motion.stereo import StereoConfig

# The sections and the settings that each job reads.
JOBS = {
    "run": (STEREO_NODES, StereoConfig, *STEREO_NODE_SETTINGS),
    "track": ([TRACKER_NODE], VehicleTrackerConfig, *TRACKER_NODE_SETTINGS),
    "ellipse": ([TRACKER_NODE], ContourConfig, *TRACKER_NODE_SETTINGS),
}


def released(pattern):
    """Run a test on these files of every release."""
    paths = [path for release in RELEASES for path in sorted(release.glob(pattern))]
    paths = [path for path in paths if path.is_file()]
    assert paths, f"no release has {pattern}"
    names = [str(path.relative_to(RELEASES[0].parent)) for path in paths]
    return pytest.mark.parametrize("path", paths, ids=names)


def settings_in(path, job):
    return {k: v for each in read_config(path, *JOBS[job]) for k, v in asdict(each).items()}


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    folder = tmp_path_factory.mktemp("today")
    write_results(folder)
    return folder


@released("config/*.yaml")
def test_a_configuration_file_gives_its_values(path, tmp_path):
    uncommented = tmp_path / path.name
    uncommented.write_text(re.sub(r"(?m)^    # ", "    ", path.read_text()))
    for file in (path, uncommented):
        (section,) = yaml.safe_load(file.read_text()).values()
        written = {k: v for k, v in section["ros__parameters"].items() if k != "use_sim_time"}
        read = settings_in(file, "track" if "tracker" in path.name else "run")
        assert written.items() <= read.items()
    assert written


@released("results/*/summary.json")
def test_the_settings_of_a_summary_configure_a_run(path, tmp_path):
    written = json.loads(path.read_text())["settings"]
    (tmp_path / "again.yaml").write_text(yaml.safe_dump(written))
    read = settings_in(tmp_path / "again.yaml", path.parent.name)
    assert written and written.items() <= read.items()


@released("results/**/trajectory.*")
def test_a_trajectory_opens(path):
    rows, (stamps, poses) = np.loadtxt(path), read_trajectory(path)
    if path.suffix == ".tum":
        assert stamps == pytest.approx(rows[:, 0], abs=1e-6)
        rows = np.dstack([Rotation.from_quat(rows[:, 4:]).as_matrix(), rows[:, 1:4]])
    assert poses[:, :3] == pytest.approx(rows.reshape(-1, 3, 4), abs=1e-6)


@released("results/room/truth/objects.csv")
def test_true_objects_open(path):
    rows, objects = table(path), read_true_objects(path)
    assert objects.wanted.tolist() == (rows["kind"] == "moving").tolist()
    assert objects.poses[:, 2, 3] == pytest.approx(rows["z"])
    assert objects.twists[:, 0] == pytest.approx(rows["vx"])


@released("results/aerial/truth/groundtruth.txt")
def test_true_boxes_open(path):
    boxes, in_view = read_truth(path.parent)
    assert boxes == pytest.approx(np.loadtxt(path, delimiter=","))
    assert in_view == pytest.approx(np.loadtxt(path.with_name("in_view.txt")))


@released("results/*/tracks.csv")
def test_feature_tracks_can_be_smoothed(path, tmp_path):
    assert main(["smooth", str(path), "-o", str(tmp_path / "out.csv")]) == 0
    before, after = table(path), table(tmp_path / "out.csv")
    for column in ("frame", "id", "x", "y"):
        assert after[column] == pytest.approx(before[column], abs=0.5)


def keys_of(tree, above=""):
    """Every key of a JSON document, with the type of its value unless that is null."""
    for key, value in tree.items():
        yield above + key
        if isinstance(value, dict):
            yield from keys_of(value, f"{above}{key}.")
        elif value is not None:
            yield f"{above}{key}: {type(value).__name__.replace('int', 'float')}"


@released("results/**/*")
def test_a_result_of_today_has_the_released_keys_or_begins_with_its_columns(path, today):
    results = next(each for each in path.parents if each.name == "results")
    old, new = path.read_text(), (today / path.relative_to(results)).read_text()
    if path.suffix == ".json":
        assert set(keys_of(json.loads(old))) <= set(keys_of(json.loads(new)))
    elif path.suffix == ".csv":
        old_columns, new_columns = (text.splitlines()[0].split(",") for text in (old, new))
        assert new_columns[: len(old_columns)] == old_columns
    else:  # with no header, other programs count the columns and know the separator
        old_row, new_row = (re.sub(r"[-\d.]+", "0", text.splitlines()[-1]) for text in (old, new))
        assert new_row == old_row
