import csv
import json
import re
from html.parser import HTMLParser

import cv2
import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from support.public_data import DATA

from stereo_motion.io.calibration.document import Images
from stereo_motion.io.calibration.load import load_calibration
from stereo_motion.io.formats.table import read_table
from stereo_motion.io.messages.motion import TOPICS
from stereo_motion.io.recordings.sources import open_stereo
from stereo_motion.io.results.motion_files import read_trajectory, read_true_objects
from stereo_motion.stereo import StereoConfig, StereoMotion


@pytest.fixture(scope="module")
def out(command, room_bag, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    extras = ("--video", "--bag", "--kitti", "--tracks", "--truth", room_bag / "truth")
    assert command("run", room_bag, "-o", out, *extras) == 0
    return out


def summary_of(out):
    return json.loads((out / "summary.json").read_text())


def test_the_trajectory_is_the_true_one(out, room_frames):
    stamps, poses = read_trajectory(out / "trajectory.tum")
    assert stamps == pytest.approx([frame.stamp for frame in room_frames])
    np.testing.assert_allclose(poses, [frame.pose for frame in room_frames], atol=0.02)


def test_evo_reads_both_trajectory_formats(out, room_frames):
    files = pytest.importorskip("evo.tools.file_interface")
    tum = files.read_tum_trajectory_file(str(out / "trajectory.tum"))
    kitti = files.read_kitti_poses_file(str(out / "trajectory.kitti"))
    assert tum.check()[0]
    assert kitti.check()[0]
    np.testing.assert_allclose(tum.poses_se3, kitti.poses_se3, atol=1e-7)
    np.testing.assert_allclose(tum.poses_se3[-1], room_frames[-1].pose, atol=0.02)


def test_the_sliding_box_is_in_objects_csv_in_the_first_frames_axes(out, room_frames):
    with open(out / "objects.csv") as file:
        rows = list(csv.DictReader(file))
    assert ",".join(rows[0]) == (
        "stamp,id,state,points,x,y,z,qx,qy,qz,qw,size_x,size_y,size_z,vx,vy,vz,wx,wy,wz,"
        "approach_time,approach_distance,standing,class"
    )
    last, box = room_frames[-1], room_frames[-1].objects[0]
    names = ("x", "y", "z", "vx", "vy", "vz", "approach_time", "approach_distance")
    now = np.array(
        [[float(r[n]) for n in names] for r in rows if r["stamp"] == f"{last.stamp:.6f}"]
    )
    nearest = now[np.linalg.norm(now[:, :3] - box.pose[:3, 3], axis=1).argmin()]
    np.testing.assert_allclose(nearest[:3], box.pose[:3, 3], atol=0.5)
    np.testing.assert_allclose(nearest[3:6], box.velocity, atol=0.1)
    times = np.linspace(0, 20, 2001)
    drift = last.pose[:3, :3] @ last.twist[:3] - box.velocity
    way = (last.pose[:3, 3] - box.pose[:3, 3] + times[:, None] * drift) @ box.pose[:3, :3]
    gaps = np.linalg.norm(way - way.clip(-box.size / 2, box.size / 2), axis=1)
    assert np.interp(nearest[6], times, gaps) < gaps.min() + 0.03 < gaps[0]
    misplaced = np.linalg.norm(nearest[:3] - box.pose[:3, 3])  # only its near sides are seen
    assert nearest[7] == pytest.approx(gaps.min(), abs=misplaced + 0.05 * nearest[6])


def test_a_truth_in_which_nothing_moves_needs_no_boxes(tmp_path):
    (tmp_path / "objects.csv").write_text("stamp,id,kind\n")
    assert read_true_objects(tmp_path / "objects.csv").poses.shape == (0, 4, 4)


def test_the_summary(out):
    summary = summary_of(out)
    counts = ("format", "complete", "frames", "lost_frames", "skipped_frames")
    assert [summary[name] for name in counts] == [1, True, 14, 0, 0]
    assert summary["notes"] == []
    assert summary["kernels"] is True
    assert min(summary["ms_per_frame"], summary["cpu_ms_per_frame"]) > 0
    assert StereoConfig(**summary["settings"]) == StereoConfig()
    assert summary["error"]["end_error_m"] < 0.02
    assert summary["error"]["object_recall"] > 0.5


def test_the_report_is_self_contained_and_names_stay_text(out):
    tags, links, text = set(), [], []

    class Parser(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.add(tag)
            links.extend(value for name, value in attributes if name in ("src", "href"))

        def handle_data(self, data):
            text.append(data)

    Parser().feed((out / "report.html").read_text())
    assert len(links) >= 9
    assert all(link.startswith("data:image/") for link in links)
    assert not tags & {"b", "script"}
    for words in ("room <b>&", "Error against the truth", "Speeds", "Tracking health", "Timing"):
        assert words in "".join(text)


def test_the_video_has_every_frame_at_the_inputs_rate(out):
    video = cv2.VideoCapture(str(out / "video.mp4"))
    assert [video.get(cv2.CAP_PROP_FRAME_COUNT), video.get(cv2.CAP_PROP_FPS)] == [14, 10]
    assert video.read()[1].shape == (250, 400, 3)


def test_the_result_bag_has_the_nodes_topics_with_x_forward(out, room_frames):
    with AnyReader([out / "bag"]) as bag:
        last = {c.topic: bag.deserialize(data, c.msgtype) for c, _, data in bag.messages()}
    assert last.keys() == {"/" + name.lstrip("/") for name in (*TOPICS, "tf_static", "debug_image")}
    position, (x, y, z) = last["/odom"].pose.pose.position, room_frames[-1].pose[:3, 3]
    assert [position.x, position.y, position.z] == pytest.approx([z, -x, -y], abs=0.02)
    assert last["/tf_static"].transforms[0].child_frame_id == last["/features"].header.frame_id


def test_the_tracks_follow_features_from_frame_to_frame(out):
    columns = ("frame", "id", "x", "y")
    rows = read_table(out / "tracks.csv", columns).numbers(*columns)
    before, after = ({i: (x, y) for f, i, x, y in rows if f == frame} for frame in (12, 13))
    steps = [np.subtract(after[key], before[key]) for key in before.keys() & after.keys()]
    assert len(steps) > 100
    assert 0.5 < np.median(np.linalg.norm(steps, axis=1)) < 8


@pytest.mark.usefixtures("no_report")
def test_a_folder_with_flags_and_the_nodes_yaml(command, room_folder, small_room, room_frames):
    out, config, camera = room_folder.parent / "out", room_folder / "calib.txt", small_room.camera
    config.write_text("stereo_motion_node:\n ros__parameters:\n  group_size: 6\n  odom_frame: o\n")
    flags = ("--focal", camera.fx, "--baseline", 2 * camera.baseline, "--rate", 20)
    assert command("run", room_folder, "-o", out, "--config", config, *flags) == 0
    stamps, poses = read_trajectory(out / "trajectory.tum")
    assert stamps[-1] == 0.25
    np.testing.assert_allclose(poses[-1, :3, 3], 2 * room_frames[5].pose[:3, 3], atol=0.02)
    assert summary_of(out)["settings"]["group_size"] == 6


@pytest.mark.usefixtures("no_report")
def test_a_blank_frame_is_lost_and_tracking_resumes(command, room_folder, room_frames, tmp_path):
    for path in room_folder.glob("*/3.pgm"):
        cv2.imwrite(str(path), np.full((250, 400), 90, np.uint8))
    assert command("run", room_folder, "-o", tmp_path / "out") == 0
    assert summary_of(tmp_path / "out")["lost_frames"] in (1, 2)
    poses = read_trajectory(tmp_path / "out/trajectory.tum").poses
    np.testing.assert_allclose(poses[-1], room_frames[5].pose, atol=0.05)


@pytest.mark.usefixtures("no_report")
def test_after_a_long_pause_tracking_goes_on_from_the_last_pose(
    command, room_folder, room_frames, capsys
):
    out = room_folder.parent / "out"
    (room_folder / "times.txt").write_text("0\n0.1\n0.2\n900\n900.1\n900.2\n")
    assert command("run", room_folder, "-o", out, "--tracks") == 0
    assert re.search("note: after a pause.*max_gap", capsys.readouterr().err)
    true = [frame.pose for frame in room_frames]
    expected = true[2] @ np.linalg.inv(true[3]) @ true[5]
    np.testing.assert_allclose(
        read_trajectory(out / "trajectory.tum").poses[-1], expected, atol=0.01
    )
    frames, ids = read_table(out / "tracks.csv", ("frame", "id")).numbers("frame", "id").T
    assert ids[frames < 3].max() < ids[frames >= 3].min()


@pytest.mark.skipif(not DATA.exists(), reason="no evaluation data")
def test_euroc_gives_the_same_depths_from_all_three_calibrations():
    recording = open_stereo(DATA / "stereo/euroc_at_rest")
    stamp, left, right = next(iter(recording))
    others = [
        load_calibration([DATA / "calibration" / name], Images(recording.size)).camera
        for name in ("ros_stereo_euroc", "kalibr_euroc")
    ]
    depths = [
        np.percentile(StereoMotion(camera).update(left, right, stamp).points["z"], [25, 50, 75])
        for camera in (recording.camera, *others)
    ]
    assert 1 < depths[0][1] < 4
    np.testing.assert_allclose(depths[1:], [depths[0]] * 2, rtol=0.01)
