import shutil
import struct

import cv2
import numpy as np
import pytest
from support import calibration_samples
from support.public_data import DATA

from stereo_motion.errors import InputError
from stereo_motion.geometry import StereoCamera
from stereo_motion.io.formats.images import decode_image
from stereo_motion.io.recordings.sources import open_mono, open_stereo
from stereo_motion.io.recordings.video import VideoWriter
from stereo_motion.io.settings.stereo_nodes import CameraSettings

BY_FLAGS = {"focal": 50, "settings": CameraSettings(baseline=0.2)}
# Four cameras: the grey pair is 0.5 m apart, the colour pair 0.4 m.
KITTI = "".join(
    f"P{i}: 50 0 32 {shift} 0 50 24 0 0 0 1 0\n" for i, shift in enumerate((0, -25, 3, -17))
)


def shade(frame, side):
    return 10 * frame + 100 * side + 20


def fill(left, right, names=("0", "1", "2"), suffix=".png", shape=(48, 64)):
    for side, folder in enumerate((left, right)):
        folder.mkdir(parents=True, exist_ok=True)
        for frame, name in enumerate(names):
            image = np.full(shape, shade(frame, side), np.uint8)
            cv2.imencode(suffix, image)[1].tofile(folder / f"{name}{suffix}")


def assert_frames(recording, stamps, frames=None, tolerance=0):
    found = list(recording)
    assert [frame[0] for frame in found] == pytest.approx(stamps, abs=1e-6)
    shades = [[shade(frame, side) for side in (0, 1)] for frame in frames or range(len(stamps))]
    np.testing.assert_allclose([[i.mean() for i in f[1:]] for f in found], shades, atol=tolerance)


def test_kitti_odometry_prefers_the_grey_cameras(tmp_path):
    fill(tmp_path / "image_0", tmp_path / "image_1")
    fill(tmp_path / "image_3", tmp_path / "image_2")
    (tmp_path / "calib.txt").write_text(KITTI)
    (tmp_path / "times.txt").write_text("0.0e+00\n1.04e-01\n2.07e-01\n")
    recording = open_stereo(tmp_path)
    assert_frames(recording, [0, 0.104, 0.207])
    assert recording.camera == StereoCamera(50, 50, 32, 24, 0.5)


def test_kitti_raw_with_its_calibration_one_folder_up(tmp_path, monkeypatch):
    drive = tmp_path / "2011_09_26_drive_0001_extract"
    fill(drive / "image_00/data", drive / "image_01/data", ["00", "01"], shape=(480, 640))
    (drive / "image_00/timestamps.txt").write_text("1970-01-02 00:00:01.5\n1970-01-02 00:00:02\n")
    calibration_samples.save(tmp_path, calibration_samples.kitti_raw())
    monkeypatch.chdir(drive)
    recording = open_stereo(".")
    assert_frames(recording, [86401.5, 86402])
    assert recording.camera.right.fx == 412.5


def test_kitti_tracking_by_the_left_folder_of_a_sequence(tmp_path):
    (tmp_path / "calib").mkdir()
    for sequence, text in (("0000", KITTI.replace("50", "70")), ("0010", KITTI)):
        fill(tmp_path / "image_02" / sequence, tmp_path / "image_03" / sequence)
        (tmp_path / f"calib/{sequence}.txt").write_text(text)
    with pytest.raises(InputError, match="2 sequences; give one"):
        open_stereo(tmp_path)
    recording = open_stereo(tmp_path / "image_02/0010")
    assert_frames(recording, [0, 0.1, 0.2])
    assert (recording.camera.fx, recording.camera.baseline) == (50, 0.4)


def test_euroc_stamps_come_from_its_index(tmp_path):
    cameras = [tmp_path / "mav0/cam0", tmp_path / "mav0/cam1"]
    fill(*(camera / "data" for camera in cameras), ["5", "6"], shape=(480, 640))
    for camera, text in zip(cameras, calibration_samples.euroc().values(), strict=True):
        (camera / "sensor.yaml").write_text(text)
        (camera / "data.csv").write_text(
            "#timestamp [ns],filename\n5000000,5.png\n55000000,6.png\n"
        )
    (tmp_path / "the_same_flight.bag").touch()
    for path in (tmp_path, tmp_path / "mav0"):
        recording = open_stereo(path)
        assert_frames(recording, [0.005, 0.055])
        assert (recording.camera.left.fx, recording.camera.right.fx) == (410.5, 412.5)


def test_plain_folders_in_any_case_with_strays_and_gaps(tmp_path):
    left, right = tmp_path / "Links ä/LEFT", tmp_path / "Links ä/Right"
    fill(left, right, [f"frame{number}" for number in range(12)], ".PNG")
    for stray in ("Thumbs.db", "._frame3.PNG", "preview.png", "frame3 (copy).PNG", "shot 1.jpg"):
        (left / stray).write_text("not a frame")
    (left / "frame4.PNG").unlink()
    (right / "frame9.PNG").unlink()
    recording = open_stereo(left.parent, rate=20, **BY_FLAGS)
    frames = [0, 1, 2, 3, 5, 6, 7, 8, 10, 11]
    assert_frames(recording, [frame / 20 for frame in frames], frames)
    assert recording.skipped == 2
    assert recording.camera == StereoCamera(50, 50, 31.5, 23.5, 0.2)


def test_a_ros_calibration_beside_the_images_says_what_it_takes_them_for(tmp_path):
    fill(tmp_path / "left", tmp_path / "right", ["0"], shape=(480, 640))
    calibration_samples.save(tmp_path, calibration_samples.ros())
    unsaid = open_stereo(tmp_path)
    assert unsaid.camera.left.fx == 410.5
    assert "--images rectified" in unsaid.notes[0]
    said = open_stereo(tmp_path, settings=CameraSettings(images="rectified"))
    assert (said.camera.fx, said.notes) == (pytest.approx(calibration_samples.P[0][0, 0]), [])


def test_left_and_right_files_in_one_folder(tmp_path):
    fill(tmp_path / "left", tmp_path / "right")
    (tmp_path / "flat").mkdir()
    for file in tmp_path.glob("*t/*.png"):
        shutil.copy(file, tmp_path / "flat" / f"{file.parent.name}-cam7-{file.name}")
    assert_frames(open_stereo(tmp_path / "flat", **BY_FLAGS), [0, 0.1, 0.2])


@pytest.mark.parametrize("form", ["1700000000{:03}", "1700000000{:03}000000", "1700000000.{:03}"])
def test_names_that_are_times_pair_within_a_tolerance(form, tmp_path):
    fill(tmp_path / "left", tmp_path / "unused", [form.format(ms) for ms in (0, 50, 100)])
    fill(tmp_path / "unused", tmp_path / "right", [form.format(ms) for ms in (1, 51, 102)])
    assert_frames(open_stereo(tmp_path, **BY_FLAGS), 1.7e9 + np.array([0, 0.05, 0.1]))


@pytest.mark.parametrize("names", [("0", "1", "2"), ("1", "2", "3"), ("70", "71", "72")])
def test_a_stamp_file_wherever_the_numbers_start(names, tmp_path):
    fill(tmp_path / "left", tmp_path / "right", names)
    (tmp_path / "times.txt").write_text("time\r\n5,5\r\n5,75\r\n6\r\n", encoding="utf-16")
    assert_frames(open_stereo(tmp_path, **BY_FLAGS), [5.5, 5.75, 6])


@pytest.mark.parametrize("zeros", ["", "000", "000000"])
def test_a_stamp_file_in_fractions_of_a_second_since_1970(zeros, tmp_path):
    fill(tmp_path / "left", tmp_path / "right")
    (tmp_path / "times.txt").write_text("".join(f"1700000000{n}00{zeros}\n" for n in range(3)))
    assert_frames(open_stereo(tmp_path, **BY_FLAGS), 1.7e9 + np.array([0, 0.1, 0.2]))


def test_a_stamp_that_goes_back_is_skipped(tmp_path):
    fill(tmp_path / "left", tmp_path / "right")
    (tmp_path / "times.txt").write_text("1\n0.5\n2\n")
    recording = open_stereo(tmp_path, **BY_FLAGS)
    assert_frames(recording, [1, 2], [0, 2])
    assert recording.skipped == 1


def test_sixteen_bits_are_kept_for_stereo_and_scaled_for_colour(tmp_path):
    ramp = np.arange(4096, dtype=np.uint16).reshape(64, 64)
    for side in ("left", "right"):
        (tmp_path / side).mkdir()
        cv2.imwrite(str(tmp_path / side / "0.png"), ramp)
    np.testing.assert_array_equal(next(iter(open_stereo(tmp_path, **BY_FLAGS)))[2], ramp)
    np.testing.assert_array_equal(next(iter(open_mono(tmp_path / "left")))[1][..., 1], ramp // 16)


def write_video(path, sides, frames=4):
    writer = VideoWriter(path, 25)
    for frame in range(frames):
        writer.write(np.hstack([np.full((48, 64, 3), shade(frame, s), np.uint8) for s in sides]))
    writer.close()
    return path


def test_two_videos_or_one_side_by_side(tmp_path):
    left, right = (
        write_video(tmp_path / "left.mp4", [0]),
        write_video(tmp_path / "right.mp4", [1], 5),
    )
    both = write_video(tmp_path / "both.mp4", [0, 1])
    with pytest.raises(InputError, match=r"--right.*--side-by-side"):
        open_stereo(both, **BY_FLAGS)
    for path, options in ((left, {"right": right}), (tmp_path, {}), (both, {"side_by_side": True})):
        recording = open_stereo(path, **options, **BY_FLAGS)
        assert_frames(recording, [0, 0.04, 0.08, 0.12], tolerance=4.5)
        assert (recording.size, recording.skipped) == ((64, 48), path != both)
        assert recording.rate == pytest.approx(25)
    assert [stamp for stamp, _ in open_mono(left, rate=2)] == [0, 0.5, 1, 1.5]


def test_a_video_that_is_broken_or_oddly_named_gets_a_message(tmp_path):
    for name, cause in (("cut.mp4", "cannot be opened as a video"), ("caf\udce9.mp4", "not UTF-8")):
        (tmp_path / name).write_bytes(write_video(tmp_path / "whole.mp4", [0]).read_bytes()[:200])
        with pytest.raises(InputError, match=cause):
            open_mono(tmp_path / name)


def resize(path):
    cv2.imwrite(str(path), np.zeros((24, 32), np.uint8))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda p: shutil.rmtree(p), "no such file or folder"),
        (lambda p: shutil.rmtree(p) or p.mkdir(), "the folder is empty"),
        (lambda p: shutil.rmtree(p / "right"), "no stereo pair among calib.txt, left"),
        (lambda p: [f.unlink() for f in p.glob("right/*")], "right: the folder is empty"),
        (lambda p: (p / "calib.txt").unlink(), "no calibration.*--calibration.*--focal"),
        (lambda p: (p / "calib.txt").write_text(KITTI.replace("-25", "25")), "swapped"),
        (
            lambda p: (p / "right/1.png").write_text("?"),
            r"right/1\.png: the image cannot be decoded",
        ),
        (lambda p: resize(p / "right/0.png"), "left image is 64x48 but the right one is 32x24"),
        (lambda p: [resize(f) for f in p.glob("*/2.png")], r"2\.png.*32x24 but those before"),
        (lambda p: (p / "times.txt").write_text("0\n1\n"), "has 2 stamps"),
        (lambda p: (p / "times.txt").write_text("0\nsoon\n2\n"), "line 2: 'soon' is not a time"),
    ],
)
def test_a_fault_is_named_with_its_place(spoil, cause, tmp_path):
    fill(tmp_path / "left", tmp_path / "right")
    (tmp_path / "calib.txt").write_text(KITTI)
    spoil(tmp_path)
    with pytest.raises(InputError, match=cause) as error:
        list(open_stereo(tmp_path))
    assert str(tmp_path) in str(error.value)


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif", ".bmp", ".pgm"])
def test_a_huge_image_is_refused_by_its_header_alone(suffix):
    data = cv2.imencode(suffix, np.zeros((1, 20_000), np.uint8))[1].tobytes()
    if suffix != ".tif":  # which keeps its header at the end
        data = data[:110] + b"\xff\xd9"
    with pytest.raises(InputError, match="20000x1, over the limit of 16384"):
        decode_image(data)


@pytest.mark.parametrize(("quality", "channels"), [(80, 3), (101, 3), (80, 4)])
def test_the_three_kinds_of_webp_state_their_size(quality, channels, monkeypatch):
    image = np.full((30, 50, channels), 99, np.uint8)
    data = cv2.imencode(".webp", image, [cv2.IMWRITE_WEBP_QUALITY, quality])[1].tobytes()
    assert decode_image(data).shape == (30, 50)
    monkeypatch.setattr("stereo_motion.io.formats.images.MAX_IMAGE_SIDE", 40)
    with pytest.raises(InputError, match="50x30, over the limit"):
        decode_image(data[:30])


def test_too_many_pixels_and_a_cut_off_jpeg():
    with pytest.raises(InputError, match="64 megapixels"):
        decode_image(b"\x89PNG" + bytes(12) + struct.pack(">II", 9000, 9000))
    noise = np.random.default_rng(0).integers(0, 256, (64, 64), np.uint8)
    with pytest.raises(InputError, match="cut off"):
        decode_image(cv2.imencode(".jpg", noise)[1].tobytes()[:-500])


@pytest.mark.skipif(not DATA.exists(), reason="no evaluation data")
@pytest.mark.parametrize(
    ("name", "pairs", "first_stamp", "baseline"),
    [
        ("kitti_06", 51, 0, 0.5372),
        ("kitti_0039_unrectified", 118, 1317045935.500923, 0.5372),
        ("kitti_0001_cyclists", 108, 1317042145.967791, 0.5372),
        ("kitti_0010_traffic", 21, 0, 0.5327),
        ("euroc_at_rest", 20, 1403715273.262143, 0.1101),
    ],
)
def test_the_evaluation_data_opens_as_it_is(name, pairs, first_stamp, baseline):
    recording = open_stereo(DATA / "stereo" / name)
    assert (recording.length, recording.notes) == (pairs, [])
    assert next(iter(recording))[0] == pytest.approx(first_stamp, abs=1e-6)
    assert recording.camera.baseline == pytest.approx(baseline, abs=1e-4)
