"""`run` with a detector's boxes."""

import csv

import pytest
from rosbags.highlevel import AnyReader
from support.depth_samples import SCENE, frames, write_tum
from support.detection_samples import true_box

from stereo_motion.report import overlay

LABEL = 'crate, "tea" <b>箱'


@pytest.fixture
def folder(tmp_path):
    return write_tum(tmp_path / "tum", frames())


def table(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["frame", "class", "score", "x", "y", "w", "h"], *rows])
    return path


def test_the_class_is_in_every_result(command, folder, tmp_path, monkeypatch):
    camera, out, drawn = SCENE.camera.as_stereo(), tmp_path / "out", []
    rows = [[n, LABEL, 0.9, *true_box(camera, frame)] for n, frame in enumerate(frames())]
    draw = overlay._label
    monkeypatch.setattr(overlay, "_label", lambda *given: (drawn.append(given[1]), draw(*given)))
    boxes = table(tmp_path / "boxes.csv", rows)
    assert command("run", folder, "-o", out, "--detections", boxes, "--video", "--bag") == 0

    with open(out / "objects.csv", encoding="utf-8") as file:
        last = [*csv.DictReader(file)][-1]
    assert [*last.items()][-2:] == [("standing", "0"), ("class", LABEL)]
    assert "&lt;b&gt;箱" in (out / "report.html").read_text(encoding="utf-8")
    assert any(text.startswith('crate, "tea" <b>? 1: ') for text in drawn)
    with AnyReader([out / "bag"]) as bag:
        latest = {each.topic: (data, each.msgtype) for each, _, data in bag.messages()}
        objects, markers = (bag.deserialize(*latest[name]) for name in ("/objects", "/markers"))
    assert [each.hypothesis.class_id for each in objects.detections[0].results] == ["moving", LABEL]
    assert any(each.text.startswith(f"{LABEL} 1: ") for each in markers.markers)


def test_false_boxes_change_no_file_and_bad_ones_leave_the_results(
    command, folder, tmp_path, no_report, capsys
):
    def results(*flags, status=0):
        assert command("run", folder, "-o", tmp_path / "out", "--force", *flags) == status
        return [(tmp_path / "out" / name).read_text() for name in ("objects.csv", "trajectory.tum")]

    plain = results()
    false = table(tmp_path / "false.csv", [[n, "person", 0.9, 10, 20, 50, 150] for n in range(10)])
    assert results("--detections", false) == plain
    bad = table(tmp_path / "bad.csv", [[0, "person", "high", 1, 2, 3, 4]])
    assert results("--detections", bad, status=2) == plain
    assert "bad.csv, line 2: in column 'score'" in capsys.readouterr().err
