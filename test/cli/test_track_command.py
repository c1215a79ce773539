"""``stereo-motion track``, from its input to its files."""

import csv
import json
import re
import runpy

import cv2
import numpy as np
import pytest
from support.aerial_flights import SCENE, flight
from support.aerial_street import BLUE, WEST, Car, Street, steady
from support.public_data import TOOLS

pytest.importorskip("rosbags")  # the estimators' own environment has none of the command's needs
pytest.importorskip("matplotlib")

from stereo_motion.cli.main import main
from stereo_motion.io.recordings.video import VideoWriter
from stereo_motion.simulate.aerial_bag import write_aerial_bag

SCORER = TOOLS / "score.py"


def track(source, out, *flags, boxes=None):
    boxes = flight()[0].boxes[:1] if boxes is None else boxes
    words = [f"--box={','.join(map(str, box))}" for box in boxes]
    return main(["track", str(source), "-o", str(out), *words, *map(str, flags)])


def rows(out):
    return list(csv.DictReader((out / "track.csv").read_text().splitlines()))


def summary(out):
    return json.loads((out / "summary.json").read_text())


@pytest.fixture(scope="module")
def scored(tmp_path_factory):
    folder, frames = tmp_path_factory.mktemp("track"), flight()[50:104]
    bag, out = folder / "bag <b>", folder / "out"
    write_aerial_bag(bag, SCENE, frames)
    assert track(bag, out, "--truth", bag / "truth", "--video", boxes=[frames[0].box]) == 0
    return bag, out


@pytest.fixture
def images(tmp_path, monkeypatch):
    monkeypatch.setattr("stereo_motion.cli.track_job.write_report", lambda *_: None)
    (tmp_path / "images").mkdir()
    for number, frame in enumerate(flight()[:5]):
        cv2.imwrite(str(tmp_path / f"images/{number}.bmp"), frame.image)
    return tmp_path / "images"


def test_bag_gives_rows_summary_and_report(scored):
    out, table = scored[1], rows(scored[1])
    assert ",".join(table[0]) == (
        "frame,stamp,id,state,x,y,w,h,heading,speed,sigma_x,sigma_y,latitude,longitude,speed_m_s"
    )
    assert [(int(row["frame"]), float(row["stamp"])) for row in table] == [
        (number, pytest.approx(6 + number / 10)) for number in range(54)
    ]
    assert [float(table[-1][name]) for name in "xywh"] == pytest.approx(flight()[103].box, abs=4)
    facts = summary(out)
    assert facts["complete"] and (facts["frames"], facts["lost_frames"]) == (54, 0)
    assert facts["error"]["recovered"] == facts["error"]["returns"] == 1
    page = (out / "report.html").read_text()
    assert "bag &lt;b&gt;" in page and "1 of 1 returns" in page and "<b>" not in page


def test_a_bags_camera_pose_gives_metres_a_second_but_no_place_on_earth(scored):
    pairs = zip(rows(scored[1]), flight()[50:104], strict=True)
    seen = [(row, frame) for row, frame in pairs if row["state"] == "visible"]
    errors = [float(row["speed_m_s"]) - np.linalg.norm(frame.velocity) for row, frame in seen]
    assert np.median(np.abs(errors)) < 0.6 and not any(row["latitude"] for row, _ in seen)


def test_video_shows_the_car_in_the_margin(scored):
    video, number = cv2.VideoCapture(str(scored[1] / "video.mp4")), 30
    pictures = [video.read()[1] for _ in range(54)]
    assert flight()[50 + number].in_view == 0 and not video.read()[0]
    margin, box = (pictures[0].shape[1] - 480) // 2, flight()[50 + number].box
    x, y = (box[:2] + box[2:] / 2 + margin).astype(int)
    assert pictures[number][y - 25 : y + 25, x - 25 : x + 25].max() > 180


@pytest.mark.skipif(not SCORER.exists(), reason="needs ../shared/tools")
def test_figures_agree_with_the_independent_scorer(scored):
    bag, out = scored
    theirs = runpy.run_path(str(SCORER))["score_aerial"](out, bag / "truth")
    ours = summary(out)["error"]
    assert ours == pytest.approx({name: theirs[name] for name in ours}, abs=0.003)
    assert {"success_auc", "unseen_error_lengths", "recovered"} <= ours.keys()


def test_video_file_with_two_targets(images, tmp_path):
    video = VideoWriter(tmp_path / "flight.mp4", 10)
    for frame in flight()[:5]:
        video.write(frame.image)
    video.close()
    assert track(tmp_path / "flight.mp4", tmp_path / "out", boxes=flight()[0].boxes[:2]) == 0
    last = rows(tmp_path / "out")[-2:]
    assert [(row["frame"], row["id"]) for row in last] == [("4", "1"), ("4", "2")]
    boxes = np.array([[float(row[name]) for name in "xywh"] for row in last])
    assert boxes == pytest.approx(flight()[4].boxes[:2], abs=3)


def test_all_needs_no_box_and_shows_every_path_and_speed(tmp_path, capsys):
    street, out = Street((Car(steady(60, 60)), Car(steady(340, -40), WEST, BLUE))), tmp_path / "out"
    (tmp_path / "street").mkdir()
    for number, (_, image, _) in enumerate(street.film(2.0)):
        cv2.imwrite(str(tmp_path / f"street/{number:02}.bmp"), image)
    assert track(tmp_path / "street", out, "--all", "--video", boxes=[]) == 0
    last = sorted(rows(out)[-2:], key=lambda row: float(row["x"]))
    figures = np.array([[float(row[name]) for name in (*"xywh", "speed")] for row in last])
    assert figures == pytest.approx(np.c_[street.boxes(1.9), [60, 40]], abs=4)
    assert summary(out)["targets"] == {} and summary(out)["vehicles"].keys() == {"1", "2"}
    assert re.search(r"Vehicles\W+2\n", capsys.readouterr().out)
    means = re.findall(r"<td>(\d+)</td><td>\d+</td></tr>", (out / "report.html").read_text())
    assert sorted(map(int, means)) == pytest.approx([40, 60], abs=3)
    video = cv2.VideoCapture(str(out / "video.mp4"))
    *_, picture = (video.read()[1] for _ in range(20))
    assert picture.shape == (240, 400, 3)
    assert picture[134:141, 120:150, 1].max(0).min() > 150  # its path, on a road of 96


def test_all_where_nothing_drives_says_so(tmp_path):
    (tmp_path / "street").mkdir()
    for number, (_, image, _) in enumerate(Street((Car(steady(60, 0)),)).film(0.4)):
        cv2.imwrite(str(tmp_path / f"street/{number}.bmp"), image)
    assert track(tmp_path / "street", tmp_path / "out", "--all", boxes=[]) == 0
    assert not rows(tmp_path / "out")
    assert "No vehicle was seen to drive" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(("--model", "ellipse"), "leave out --model"), (("--truth", "truth.txt"), "give its --box")],
)
def test_all_refuses_what_needs_a_box(images, tmp_path, capsys, flags, cause):
    assert track(images, tmp_path / "out", "--all", *flags, boxes=[]) == 2
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_the_nodes_own_file_gives_settings_and_the_box(images, tmp_path):
    config = tmp_path / "node.yaml"
    config.write_text(
        "vehicle_tracker_node:\n  ros__parameters:\n"
        "    particles: 100\n    follow_gain: 1.0\n    box: 200,150,30,20\n"
    )
    assert track(images, tmp_path / "out", "--config", config, boxes=[]) == 0
    assert summary(tmp_path / "out")["settings"]["particles"] == 100
    assert summary(tmp_path / "out")["boxes"] == [[200, 150, 30, 20]]


def test_ellipse_model_writes_the_same_files(images, tmp_path):
    assert track(images, tmp_path / "out", "--model", "ellipse") == 0
    assert (
        len(rows(tmp_path / "out")) == 5 and "use_road" not in summary(tmp_path / "out")["settings"]
    )


@pytest.mark.parametrize(
    ("boxes", "cause"),
    [
        ([(700, 10, 20, 20)], "images: the box 700,10,20,20 lies outside the 480x360 image"),
        ([(10, 10, 0, 20)], "has no size"),
        ([(10, 10, 20)], "X,Y,W,H"),
        ([], "--box"),
    ],
)
def test_bad_box_exits_2_and_writes_nothing(images, tmp_path, capsys, boxes, cause):
    assert track(images, tmp_path / "out", boxes=boxes) == 2
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_unreadable_video_and_truth_are_named(images, tmp_path, capsys):
    (tmp_path / "cut.mp4").write_bytes(b"not a video")
    assert track(tmp_path / "cut.mp4", tmp_path / "out") == 2
    assert "cut.mp4: cannot be opened as a video" in capsys.readouterr().err
    (tmp_path / "truth.txt").write_text("1,2,3,4\nNaN,NaN,NaN,NaN\n1,2,3\n")
    assert track(images, tmp_path / "out", "--truth", tmp_path / "truth.txt") == 2
    assert "truth.txt, line 3: must be x,y,w,h" in capsys.readouterr().err


def test_bad_frame_keeps_what_was_done_and_only_force_replaces_it(images, tmp_path, capsys):
    out = tmp_path / "out"
    (images / "3.bmp").write_bytes(b"BM")
    assert track(images, out) == 2
    assert len(rows(out)) == 3 and summary(out)["complete"] is False
    assert track(images, out, "--skip-bad-frames") == 2
    assert "--force" in capsys.readouterr().err and len(rows(out)) == 3
    assert track(images, out, "--skip-bad-frames", "--force") == 0
    assert len(rows(out)) == 4 and summary(out)["skipped_frames"] == 1
