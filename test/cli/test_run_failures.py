"""Bad input, interruptions and a full disk lose nothing."""

import json
import os
import resource
import signal

import pytest

from stereo_motion.cli.resuming import ResumingMotion
from stereo_motion.io.formats.table import read_table
from stereo_motion.io.results.motion_files import read_trajectory


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def assert_incomplete(out, frames, reason):
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["complete"], summary["frames"]) == (False, frames)
    assert reason in summary["stopped"]
    assert len(read_trajectory(out / "trajectory.tum").poses) == frames


def test_a_bad_frame_ends_the_run_with_what_was_done(command, room_folder, out, capsys):
    (room_folder / "right/4.pgm").write_bytes(b"P5 400 250 255 ")
    assert command("run", room_folder, "-o", out) == 2
    assert "right/4.pgm: the image cannot be decoded" in capsys.readouterr().err
    assert_incomplete(out, 4, "4.pgm")
    assert "This run is incomplete" in (out / "report.html").read_text()


@pytest.mark.usefixtures("no_report")
def test_a_bad_frame_is_skipped_on_request(command, room_folder, out):
    (room_folder / "left/0.pgm").write_bytes(b"")
    assert command("run", room_folder, "-o", out, "--skip-bad-frames") == 0
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["complete"], summary["frames"], summary["skipped_frames"]) == (True, 5, 1)
    assert "0.pgm" in summary["notes"][0]


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_is_readable(stop, command, room_folder, out, monkeypatch):
    update = ResumingMotion.update

    def interrupted(self, left, right, stamp, *feeds):
        if stamp > 0.25:
            # This is what a run that is killed outright leaves behind.
            assert not json.loads((out / "summary.json").read_text())["complete"]
            assert len(read_trajectory(out / "trajectory.tum").poses) == 3
            os.kill(os.getpid(), stop)
        return update(self, left, right, stamp, *feeds)

    monkeypatch.setattr(ResumingMotion, "update", interrupted)
    # A test run that was started in the background ignores SIGINT.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert command("run", room_folder, "-o", out, "--bag", "--video") == 130
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert_incomplete(out, 3, "interrupted")
    assert (out / "bag/metadata.yaml").exists()


def test_files_that_cannot_grow_end_with_whole_rows(command, room_bag, out, capsys):
    earlier = resource.getrlimit(resource.RLIMIT_FSIZE)
    import stereo_motion.cli.run_job  # noqa: F401  # Matplotlib's first import writes a cache

    resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, earlier[1]))
    try:
        status = command("run", room_bag, "-o", out, "--tracks")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, earlier)
    assert status == 1
    assert "tracks.csv: File too large" in capsys.readouterr().err
    last_whole = read_table(out / "tracks.csv", ("frame", "y")).numbers("frame", "y")[-1, 0]
    assert (out / "tracks.csv").read_text().endswith("\n")
    assert_incomplete(out, last_whole + 2, "File too large")
    assert not (out / "report.html").exists()


@pytest.mark.usefixtures("no_report")
def test_earlier_results_need_force_and_survive_bad_input(command, room_folder, out, capsys):
    out.mkdir()
    for name in ("trajectory.tum", "video.mp4", "mine.txt"):
        (out / name).write_text("earlier")
    assert command("run", room_folder, "-o", out) == 2
    assert "--force" in capsys.readouterr().err
    assert command("run", room_folder / "missing", "-o", out, "--force") == 2
    assert (out / "trajectory.tum").read_text() == "earlier"
    assert command("run", room_folder, "-o", out, "--force") == 0
    assert sorted(os.listdir(out)) == [
        "frames.csv",
        "mine.txt",
        "objects.csv",
        "summary.json",
        "trajectory.tum",
    ]


def test_force_spares_the_truth_and_a_bag_that_is_not_ours(command, room_bag, out, capsys):
    truth = room_bag / "truth"
    assert command("run", room_bag, "-o", truth, "--truth", truth, "--force") == 2
    assert "is an input of this run" in capsys.readouterr().err
    (out / "bag").mkdir(parents=True)
    (out / "bag/bag_0.mcap").write_text("a recording")
    (out / "trajectory.tum").write_text("earlier")
    assert command("run", room_bag, "-o", out, "--force") == 2
    assert command("simulate", "room", "-o", out / "bag", "--force") == 2
    assert (out / "bag/bag_0.mcap").exists()
    assert (out / "trajectory.tum").exists()


def test_force_spares_a_video_that_is_the_input(command, out, capsys):
    out.mkdir()
    (out / "video.mp4").write_text("footage")
    for words in ((out, "--side-by-side"), ("left.mp4", "--right", out / "video.mp4")):
        assert command("run", *words, "-o", out, "--force") == 2
        assert "video.mp4: is an input" in capsys.readouterr().err
    assert (out / "video.mp4").read_text() == "footage"


@pytest.mark.usefixtures("no_report")
def test_swapped_images_are_pointed_out(command, room_folder, out, capsys):
    left, right = room_folder / "left", room_folder / "right"
    assert command("run", right, "--right", left, "-o", out) == 0
    assert "swapped: the left and right images look swapped" in capsys.readouterr().err
    assert json.loads((out / "summary.json").read_text())["warnings"][0] == "swapped"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--focal", "300"], "--baseline METRES"),
        (["--focal", "300", "--baseline", "120"], "between 0 and 100 m"),
        (["--calibration", "absent.yaml"], "absent.yaml: cannot be read"),
        (["--config", "calib.txt"], "calib.txt: must hold 'name: value' lines"),
        (["--truth", "left"], "left: has neither trajectory.tum"),
        (["--left-topic", "/left"], "is not a bag"),
        (["-o", "calib.txt"], "is a file; -o takes a folder"),
    ],
)
def test_bad_arguments_exit_with_2_and_write_nothing(
    flags, cause, command, room_folder, out, capsys, monkeypatch
):
    monkeypatch.chdir(room_folder)
    assert command("run", ".", "-o", out, *flags) == 2
    assert cause in capsys.readouterr().err
    assert not out.exists()
