"""When the images of a folder were taken."""

import cv2
import numpy as np
import pytest

from stereo_motion.errors import InputError
from stereo_motion.io.recordings.sources import open_mono, open_stereo
from stereo_motion.io.settings.stereo_nodes import CameraSettings

SECONDS = np.array([0, 0.033, 0.067, 0.1, 0.167])  # 30 Hz, and one frame lost
UNITS = {"milliseconds": 10**3, "microseconds": 10**6, "nanoseconds": 10**9}


@pytest.fixture
def recording(tmp_path):
    def make(left, right=None, lists=None, **options):
        for side, names in {"left": left, "right": right or left}.items():
            (tmp_path / side).mkdir(exist_ok=True)
            for number, name in enumerate(names):
                cv2.imwrite(str(tmp_path / side / f"{name}.pgm"), np.full((4, 4), number, np.uint8))
        for name, lines in (lists or {}).items():
            (tmp_path / name).write_text("\n".join(map(str, lines)) + "\n")
        return open_stereo(tmp_path, focal=50, settings=CameraSettings(baseline=0.2), **options)

    return make


def assert_stamps(recording, stamps, note=None):
    frames = list(recording)
    assert [frame[0] for frame in frames] == pytest.approx(list(stamps), abs=1e-6, rel=0)
    assert [[image.max() for image in f[1:]] for f in frames] == [
        [n, n] for n in range(len(stamps))
    ]
    assert note in " ".join(recording.notes) if note else not recording.notes


def ticks(seconds, unit):
    return [round(each * UNITS[unit]) for each in seconds]


# After 20 minutes, nanoseconds have the 13 digits of milliseconds since 1970.
@pytest.mark.parametrize("uptime", [0, 1700.5, 1.7e6])
@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("listed", [False, True])
def test_the_unit_of_stamps_since_boot_is_inferred_and_said(uptime, unit, listed, recording):
    seconds = uptime + SECONDS
    if listed:
        found = recording(range(5), lists={"times.txt": ticks(seconds, unit)})
    else:
        found = recording(ticks(seconds, unit), ticks(seconds + 0.002, unit))
    assert_stamps(found, seconds, f"taken to be {unit}, which makes 30.3 frames a second")


@pytest.mark.parametrize(
    ("names", "rate", "stamps", "note"),
    [
        ([7, 8, 9, 11], None, [0.7, 0.8, 0.9, 1.1], None),
        ([0, 10, 20, 40], None, [0, 1, 2, 4], "10 apart, are taken for frame numbers at 10 Hz"),
        ([0, 30, 60], 30, [0, 1, 2], "frame numbers at 30 Hz"),
        ([0, 6, 20, 29, 48], None, [0, 0.6, 2, 2.9, 4.8], "frame numbers"),
        ([0, 8, 17, 25, 33], None, [0, 0.008, 0.017, 0.025, 0.033], "milliseconds"),
        ([0, 40, 80], 25, [0, 0.04, 0.08], "--rate sets their pace"),
        ([0, 100, 200, 400], 2, [0, 0.5, 1, 2], "--rate sets their pace"),
        (["f1_t9950", "f2_t10000", "f3_t10051"], None, [9.95, 10, 10.051], "milliseconds"),
        (["58_900", "59_000", "59_100"], None, [0, 0.1, 0.2], None),
        (["10.500", "10.600"], 2, [10.5, 10.6], "--rate is not used"),
        (["1000.500", "1100.500"], None, [1.0005, 1.1005], "milliseconds"),
        ([1700000000000, 1700000008000], 2, [1.7e9, 1.7e9 + 8], "--rate is not used"),
    ],
)
def test_frame_numbers_are_told_from_times_and_a_rate_acts_or_is_answered(
    names, rate, stamps, note, recording
):
    assert_stamps(recording(names, rate=rate), stamps, note)


def test_a_list_goes_before_a_guess_and_a_rate_and_may_state_its_unit(recording):
    found = recording([0, 100, 200], lists={"times.txt": ["# time [s]", 0, 20, 40]}, rate=3)
    assert_stamps(found, [0, 20, 40], "--rate is not used, as the stamps come from")


@pytest.mark.parametrize(
    "line",
    [
        "{t} {n}.pgm",
        "{n}.PGM,{t}",
        '"{t}";"left\\{n}.pgm"',
        "{t} left/{n}.pgm right/{n}.pgm",
        "{t} left/{n}.pgm {t}1 right/{n}.pgm",
        "{t}1 right/{n}.pgm\n{t} left/{n}.pgm",
    ],
)
def test_lists_of_stamps_and_file_names_in_any_order(line, recording, tmp_path):
    seconds = 12 + SECONDS
    lines = [line.format(t=f"{stamp:.3f}", n=n) for n, stamp in enumerate(seconds)]
    found = recording(range(5), lists={"timestamps.txt": ["# timestamp filename", *lines[::-1]]})
    assert_stamps(found, seconds)


def test_a_list_for_each_camera_pairs_by_time_and_may_leave_images_out(recording, tmp_path):
    lists = {
        "left.txt": [f"{tick} left/{n}.pgm" for n, tick in enumerate([500, 550, 600])],
        "right.txt": [f"{tick} right/{n + 7}.pgm" for n, tick in enumerate([501, 551, 601, 651])],
    }
    found = recording(range(4), range(7, 11), lists)
    assert_stamps(found, [0.5, 0.55, 0.6], "1 image(s) of")
    alone = open_mono(tmp_path / "left")
    assert ([stamp for stamp, _ in alone], alone.skipped) == ([0.5, 0.55, 0.6], 1)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["1 a.pgm", "2 b.pgm"], "lists images such as a.pgm, but none of these"),
        (["1 0.pgm", "2"], "line 2: '2' is not a time; .* on every line or on none"),
        (["<<<<<<< HEAD", "1", "=======", "2", ">>>>>>> b"], "Git conflict markers"),
    ],
)
def test_a_faulty_list_is_named(lines, cause, recording):
    with pytest.raises(InputError, match=cause):
        recording(range(2), lists={"times.txt": lines})
