"""`run` on a recording with an IMU."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from scipy.spatial.transform import Rotation
from support.inertial_scene import SWAYING, TRUE_UP

from stereo_motion.io.results.motion_files import read_trajectory
from stereo_motion.report.motion_plots import plan_axes
from stereo_motion.simulate.bag import write_stereo_bag

DARK = range(16, 22)


@pytest.fixture(scope="module")
def frames():
    black = np.zeros(SWAYING.size[::-1], np.uint8)
    return [replace(f, left=black, right=black) if n in DARK else f for n, f in enumerate(SWAYING)]


@pytest.fixture(scope="module")
def bag(frames, tmp_path_factory):
    path = tmp_path_factory.mktemp("swaying") / "bag"
    write_stereo_bag(path, SWAYING, frames, imu=True)
    return path


@pytest.fixture(scope="module")
def out(command, bag):
    assert command("run", bag, "-o", bag.parent / "out", "--bag") == 0
    return bag.parent / "out"


def worst_error(out, frames):
    poses = read_trajectory(out / "trajectory.tum").poses
    return np.abs(poses - [frame.pose for frame in frames]).max()


def test_the_imu_carries_the_pose_through_the_dark_and_finds_the_vertical(out, frames):
    summary = json.loads((out / "summary.json").read_text())
    assert worst_error(out, frames) < 0.03
    assert np.degrees(np.arccos(TRUE_UP @ summary["up"])) < 1
    assert summary["warnings"] == []
    learnt = [summary["learnt"][f"gyro_bias_{axis}"] for axis in "xyz"]
    assert learnt == pytest.approx(SWAYING.imu.gyro_bias, abs=0.003)


@pytest.mark.usefixtures("no_report")
def test_no_imu_leaves_it_out(command, bag, frames, tmp_path):
    assert command("run", bag, "-o", tmp_path, "--no-imu") == 0
    assert json.loads((tmp_path / "summary.json").read_text())["up"] is None
    assert worst_error(tmp_path, frames) > 0.06


def test_frames_csv_tells_measured_poses_from_predicted_ones(out, frames):
    with open(out / "frames.csv") as file:
        rows = list(csv.DictReader(file))
    assert ",".join(rows[0]).startswith("stamp,state,vx,vy,vz,wx,wy,wz,")
    assert [float(row["stamp"]) for row in rows] == pytest.approx(
        [f.stamp for f in frames], abs=1e-6
    )
    assert [row["state"] for row in rows[:22]] == ["starting", *["tracking"] * 15, *["lost"] * 6]
    for number in (10, 18):
        twist = [float(value) for value in list(rows[number].values())[2:8]]
        assert twist == pytest.approx(frames[number].twist, abs=0.05)
    assert int(rows[10]["static_points"]) > 50
    assert rows[0]["gyro_bias_x"] == "" != rows[-1]["gyro_bias_x"]


def test_the_report_has_the_biases_and_a_level_plan(out):
    text = (out / "report.html").read_text()
    assert "Level, by the IMU" in text and "s biases" in text
    right, down, ahead = plan_axes(TRUE_UP)
    np.testing.assert_allclose([down, np.cross(right, down)], [-TRUE_UP, ahead], atol=1e-9)
    assert abs(right[2]) < 1e-9 < ahead[2]


def test_the_result_bag_is_level_from_the_first_frame(out, frames):
    with AnyReader([out / "bag"]) as bag:
        odometry = [
            bag.deserialize(d, c.msgtype) for c, _, d in bag.messages() if c.topic == "/odom"
        ]
    assert len(odometry) == len(frames)
    q = odometry[0].pose.pose.orientation
    up = Rotation.from_quat([q.x, q.y, q.z, q.w]).as_matrix()[2]
    np.testing.assert_allclose(up, [TRUE_UP[2], -TRUE_UP[0], -TRUE_UP[1]], atol=0.03)
    assert abs(odometry[-1].pose.pose.position.z) < 0.04
