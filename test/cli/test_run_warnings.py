"""What `run` says about a set-up that is wrong."""

import json

import cv2
import numpy as np
import pytest
from rosbags.typesys import Stores
from support import bag_samples as bags
from support.bad_streams import FAULTS
from support.wrong_calibrations import for_another_size, knocked, with_raw_lenses

from stereo_motion.io.formats.table import read_table
from stereo_motion.io.messages.blank import blank_factory
from stereo_motion.io.messages.camera_info import infos_from_stereo
from stereo_motion.io.messages.standard import make_header, make_image
from stereo_motion.io.results.motion_files import read_trajectory

new = blank_factory(bags.store(Stores.ROS2_HUMBLE))


def summary_of(out):
    return json.loads((out / "summary.json").read_text())


def bag_with(infos, image, frames, folder, without_right=()):
    content = []
    for number, frame in enumerate(frames):
        for side, info in zip(("left", "right"), infos, strict=True):
            picture = make_image(new, make_header(new, frame.stamp, side), getattr(frame, side))
            content += [(f"/{side}/camera_info", info), (f"/{side}/{image}", picture)]
        if number in without_right:
            content.pop()
    return bags.write(folder / "bag", content=content)


@pytest.mark.usefixtures("no_report")
def test_rectified_pixels_with_raw_lenses_are_named_and_the_remedy_works(
    command, small_room, room_frames, tmp_path
):
    bag = bag_with(with_raw_lenses(new, small_room), "image_raw", room_frames[:6], tmp_path)
    out = tmp_path / "out"
    assert command("run", bag, "-o", out) == 0
    assert summary_of(out)["warnings"][0] == "already_rectified"
    assert not {"rig_misaligned", "rig_corrected"} & set(summary_of(out)["warnings"])
    assert "pass --images rectified" in summary_of(out)["notes"][0]

    assert command("run", bag, "-o", out, "--force", "--images", "rectified") == 0
    assert summary_of(out)["warnings"] == []
    poses = read_trajectory(out / "trajectory.tum").poses
    np.testing.assert_allclose(poses[-1], room_frames[5].pose, atol=0.01)


@pytest.mark.parametrize("factor", [1 / 2, 2 / 3, 1.5])
def test_a_calibration_for_another_size_that_states_none_is_refused(
    command, small_room, room_frames, room_folder, tmp_path, capsys, factor
):
    infos = for_another_size(new, small_room, factor)
    (room_folder / "calib.txt").write_text("".join(" ".join(map(str, i.p)) + "\n" for i in infos))
    for recording in (room_folder, bag_with(infos, "image_rect", room_frames[:1], tmp_path)):
        assert command("run", recording, "-o", tmp_path / "out") == 2
        advice = f"does not suit images of 400x250, but ones of about {399 * factor:.0f}x"
        assert advice in capsys.readouterr().err


def test_a_run_that_is_mostly_lost_says_so_everywhere(command, room_folder, tmp_path, capsys):
    for path in room_folder.glob("*/[2-5].pgm"):
        cv2.imwrite(str(path), np.zeros((250, 400), np.uint8))
    assert command("run", room_folder, "-o", tmp_path / "out") == 0
    summary = summary_of(tmp_path / "out")
    assert summary["warnings"] == ["mostly_lost"]
    report = (tmp_path / "out/report.html").read_text()
    for text in (summary["notes"][0], capsys.readouterr().err, report):
        assert "mostly_lost: 4 of 6 frames were lost" in text


@pytest.mark.usefixtures("no_report")
def test_a_knock_is_named_and_the_saved_calibration_ends_the_warning(
    command, small_room, room_frames, room_folder, tmp_path, capsys
):
    for number, frame in enumerate(room_frames[:6]):
        cv2.imwrite(str(room_folder / f"right/{number}.pgm"), knocked(small_room, frame.right))
    first, second = tmp_path / "first", tmp_path / "second"
    assert command("run", room_folder, "-o", first, "--save-calibration") == 0
    summary = summary_of(first)
    assert summary["warnings"] == ["rig_corrected"] and len(summary["notes"]) == 1
    assert abs(summary["learnt"]["rig_pitch_deg"]) == pytest.approx(0.6, abs=0.15)

    learnt = ("--calibration", *sorted(first.glob("learnt_*.yaml")), "--images", "raw")
    assert command("run", room_folder, "-o", second, *learnt) == 0
    assert summary_of(second)["warnings"] == []
    poses = read_trajectory(second / "trajectory.tum").poses
    np.testing.assert_allclose(poses[-1], room_frames[5].pose, atol=0.015)
    assert command("run", room_folder, "-o", first, "--force", *learnt) == 2
    assert "learnt_left.yaml: is an input" in capsys.readouterr().err


@pytest.mark.usefixtures("no_report")
def test_a_mask_keeps_features_out_and_a_wrong_one_is_refused(
    command, room_folder, tmp_path, capsys
):
    path, mask = tmp_path / "mask.jpg", np.full((250, 400), 255, np.uint8)
    words = ("run", room_folder, "-o", tmp_path / "out", "--mask", path, "--tracks")
    for wrong, cause in (
        (mask[1:], "is 400x249 but the left image is 400x250"),
        (0 * mask, "black"),
    ):
        cv2.imwrite(str(path), wrong)
        assert command(*words) == 2 and not (tmp_path / "out").exists()
        assert cause in capsys.readouterr().err
    mask[150:] = 0
    cv2.imwrite(str(path), mask)
    assert command(*words) == 0
    rows = read_table(tmp_path / "out/tracks.csv", ["y"]).numbers("y")
    assert len(rows) > 500 and 130 < rows.max() < 152


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("name", FAULTS)
def test_a_bad_frame_or_stamp_is_named_and_costs_no_travel(
    command, room_frames, room_folder, tmp_path, name
):
    frames = FAULTS[name].frames(room_frames)
    for number, frame in enumerate(frames):
        for side in ("left", "right"):
            cv2.imwrite(str(room_folder / side / f"{number}.pgm"), getattr(frame, side))
    np.savetxt(room_folder / "times.txt", [frame.stamp for frame in frames], "%.6f")
    assert command("run", room_folder, "-o", tmp_path / "out") == 0
    assert summary_of(tmp_path / "out")["warnings"] == [FAULTS[name].code]
    poses = read_trajectory(tmp_path / "out/trajectory.tum").poses
    assert len(poses) == 10 - ("ahead" in name)
    np.testing.assert_allclose(poses[-1], room_frames[9].pose, atol=0.015)


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize(("lost", "warnings"), [((3,), []), ((1, 3, 5, 7, 9), ["images_lost"])])
def test_a_bag_that_has_lost_many_images_says_so(
    command, small_room, room_frames, tmp_path, lost, warnings
):
    infos = infos_from_stereo(new, small_room.camera, small_room.size)
    bag = bag_with(infos, "image_rect", room_frames[:11], tmp_path, lost)
    assert command("run", bag, "-o", tmp_path / "out") == 0
    assert summary_of(tmp_path / "out")["warnings"] == warnings
