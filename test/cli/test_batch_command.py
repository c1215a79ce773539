import csv
import json
import os
import re
import shutil
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

import cv2
import numpy as np
import pytest
from distributed import LocalCluster

from stereo_motion.cli.batch.lock import locked
from stereo_motion.io.recordings.collection import recordings_in

FLAGS = ("--kitti", "--tracks", "--rate", 20)
TIMES = ("ms_per_frame", "cpu_ms_per_frame")


def rows(out):
    return list(csv.DictReader((out / "batch.csv").read_text().splitlines()))


def results(folder):
    """Every file, less what depends on the clock."""
    files = {path.name: path.read_bytes() for path in folder.iterdir()}
    summary = {k: v for k, v in json.loads(files["summary.json"]).items() if k not in TIMES}
    return files | {
        "summary.json": summary,
        "report.html": b"Tracking health" in files["report.html"],
    }


@pytest.fixture
def expected(command, room_folder, no_report, tmp_path):
    assert command("run", room_folder, "-o", tmp_path / "run", *FLAGS) == 0
    (tmp_path / "run/report.html").write_text("Tracking health")
    return results(tmp_path / "run")


def children(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for each in lists for child in each.read_text().split()]


def holds(pid, folder):
    with suppress(OSError):  # it may be ending
        return folder.resolve() in map(Path.resolve, Path(f"/proc/{pid}/fd").iterdir())


def kill_when_writing(folder, parents, whole_worker):
    """In a thread: kill the child of `parents()` that writes into the folder, or its parent."""
    killed = []

    def watch():
        deadline = time.monotonic() + 120
        while not killed and time.monotonic() < deadline:
            time.sleep(0.01)
            if (folder / "trajectory.tum").exists():
                for parent in parents():
                    for child in children(parent):
                        if holds(child, folder):
                            killed.append(parent if whole_worker else child)
                            os.kill(killed[0], signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()
    return killed


def test_a_week_with_a_bad_recording_a_dead_worker_and_a_second_call(
    command, room_folder, expected, tmp_path, capsys
):
    week, out = tmp_path / "week", tmp_path / "week/out"
    dark, broken = shutil.copytree(room_folder, week / "=mon #1/input"), week / "tue/cut.bag"
    for image in dark.glob("*/[345].pgm"):
        cv2.imwrite(str(image), np.zeros((250, 400), np.uint8))
    broken.parent.mkdir()
    broken.write_text("not a bag")
    call = ("batch", room_folder, week, "-o", out, "--jobs", 2, *FLAGS)
    killed = kill_when_writing(out / "input", lambda: [os.getpid()], whole_worker=False)
    before = children(os.getpid())
    assert command(*call) == 2
    assert killed and children(os.getpid()) == before
    assert results(out / "input") == expected
    assert "[3/3]" in capsys.readouterr().err

    table = rows(out)
    assert [(row["recording"], row["state"], row["lost_frames"]) for row in table] == [
        (str(broken), "failed", ""),
        (str(dark), "done", "3"),
        (str(room_folder), "done", "0"),
    ]
    assert "is not a bag" in table[0]["error"]
    links = re.findall(r'href="([^"]*)"', (out / "index.html").read_text())
    assert links == ["%3Dmon%20%231_input/report.html", "input/report.html"]
    assert all((out / unquote(link)).exists() for link in links)
    assert table[1]["report"] == "'=mon #1_input/report.html"

    # The finished ones stay as they are, even without the bad one and in another order.
    written = {path: path.stat().st_mtime_ns for path in out.glob("*/*")}
    assert command("batch", dark, room_folder, "-o", out, *FLAGS) == 0
    assert command("batch", dark, "-o", out, "--rate", 5) == 2
    assert "was made with other flags" in capsys.readouterr().err
    assert written == {path: path.stat().st_mtime_ns for path in out.glob("*/*")}
    assert rows(out) == table

    # One whose recording has changed is run again, and its earlier result no longer counts.
    (dark / "calib.txt").write_text("")
    broken.unlink()
    assert command("batch", dark, room_folder, "-o", out, *FLAGS) == 2
    assert "[1/1]" in capsys.readouterr().err
    assert [(row["state"], row["frames"]) for row in rows(out)] == [("failed", ""), ("done", "6")]
    assert not (out / "cut").exists()


def test_a_dask_cluster_whose_worker_is_killed_gives_the_same_files(
    command, room_folder, expected, tmp_path
):
    out = tmp_path / "out"
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        (nanny,) = cluster.workers.values()
        first = nanny.pid
        killed = kill_when_writing(out / "input", lambda: [first], whole_worker=True)
        address = cluster.scheduler_address
        assert command("batch", room_folder, "-o", out, "--scheduler", address, *FLAGS) == 0
        assert killed == [first] and nanny.pid != first
    assert results(out / "input") == expected
    assert [row["state"] for row in rows(out)] == ["done"]


def test_what_cannot_work_is_refused_before_any_run(
    command, room_folder, tmp_path, capsys, monkeypatch
):
    out = tmp_path / "out"

    def refusal(*flags):
        assert command("batch", room_folder, "-o", out, *flags) == 2
        assert not list(out.glob("*/*"))
        return capsys.readouterr().err

    assert "typo.yaml: no such file" in refusal("--calibration", tmp_path / "typo.yaml")
    out.mkdir()
    with locked(out, wait=False):
        assert "another batch is at work" in refusal()
    (out / "index.html").write_text("someone's page")
    assert "index.html: exists already" in refusal()
    (out / "index.html").unlink()
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install distributed" in refusal("--scheduler", "inproc://unused")
    (out / ".batch.json").write_text('{"recordings": {"a": {"input": "a", "folder": "../b"}}}')
    assert "is damaged" in refusal()


def test_recordings_are_found_at_any_depth(tmp_path):
    files = (
        "a/split/metadata.yaml a/split/split_0.mcap a/split/split_1.mcap a/one.bag a/two.bag "
        "b/turn_left/metadata.yaml b/turn_left/0.db3 b/turn_right/metadata.yaml b/turn_right/0.db3 "
        "c/06/image_0/0.png c/06/image_1/0.png c/flight/mav0/cam0/data.csv c/film/left.mp4 "
        "c/film/right.mp4 d/joined.mp4 d/photos/0.png d/photos/1.png out/x/bag/bag.mcap .old/a.bag"
    )
    for name in files.split():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "a/loop").symlink_to(tmp_path)

    def found(folder, joined=False):
        paths = recordings_in(tmp_path / folder, joined, tmp_path / "out")
        return " ".join(str(path.relative_to(tmp_path)) for path in paths)

    assert found(".") == "a/one.bag a/split a/two.bag b/turn_left b/turn_right c/06 c/film c/flight"
    assert found("d", joined=True) == "d/joined.mp4 d/photos"
    assert (found("d"), found("a/split"), found("typo")) == ("d", "a/split", "typo")


def test_a_result_is_done_only_while_what_it_read_and_wrote_is_as_it_was(
    command, room_folder, tmp_path, capsys
):
    """Laid out as KITTI's raw drives are, with the calibration one folder up."""
    drive, out, other = tmp_path / "day/drive", tmp_path / "out", tmp_path / "other.bag"
    drive.mkdir(parents=True)
    calibration = (room_folder / "calib.txt").rename(drive.parent / "calib_cam_to_cam.txt")
    for side in ("left", "right"):
        (drive / side).symlink_to(room_folder / side)

    def runs():
        assert command("batch", drive, "-o", out, "--kitti") == 0
        return int(re.search(r"Run now\D*(\d+)", capsys.readouterr().out)[1])

    assert (runs(), runs()) == (1, 0)
    (before,) = rows(out)

    # The baseline is doubled, and a frame behind the links goes. The table knows of it even when
    # the call names another recording.
    left, right = np.loadtxt(calibration)
    np.savetxt(calibration, [left, 2 * right - left])
    assert command("batch", other, "-o", out) == 2
    assert [row["state"] for row in rows(out)] == ["failed", "unfinished"]
    assert runs() == 1
    distance = float(rows(out)[0]["distance_m"])
    assert distance == pytest.approx(2 * float(before["distance_m"]), rel=0.1)
    (room_folder / "left/5.pgm").unlink()
    assert runs() == 1 and rows(out)[0]["frames"] == "5"

    (out / "drive/trajectory.kitti").unlink()
    assert runs() == 1 and len(np.loadtxt(out / "drive/trajectory.kitti")) == 5

    # An earlier release's ledger lists neither, and its results still count.
    ledger = json.loads((out / ".batch.json").read_text())
    for entry in ledger["recordings"].values():
        del entry["read"], entry["written"]
    (out / ".batch.json").write_text(json.dumps(ledger))
    assert runs() == 0


def test_the_table_says_unfinished_before_a_result_is_replaced(
    command, room_folder, tmp_path, monkeypatch
):
    out, seen = tmp_path / "out", []
    assert command("batch", room_folder, "-o", out) == 0

    def killed(*_):
        seen.extend([rows(out)[0]["state"], "unfinished" in (out / "index.html").read_text()])
        raise KeyboardInterrupt

    monkeypatch.setattr("stereo_motion.cli.batch.pools.outcomes", killed)
    assert command("batch", room_folder, "-o", out, "--force") != 0
    assert seen == ["unfinished", True]
