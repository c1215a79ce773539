import pickle
from dataclasses import replace

import numpy as np
import pytest

from stereo_motion.geometry import StereoCamera, se3
from stereo_motion.geometry.rectify import Rectifier
from stereo_motion.io.colours import body_colour
from stereo_motion.io.results import motion_files
from stereo_motion.report.accuracy import Accuracy
from stereo_motion.report.motion_history import MotionHistory
from stereo_motion.report.overlay import draw_motion
from stereo_motion.report.sampling import EvenSample
from stereo_motion.stereo.result import POINT_DTYPE, MotionResult, MovingObject

ZERO, SIX = np.zeros(3), np.zeros((6, 6))


def at(x=0, y=0, z=0):
    return se3.rigid(np.eye(3), np.array([x, y, z]))


def body(number, pose, velocity=ZERO):
    return MovingObject(number, "tracked", 9, pose, SIX, np.ones(3), np.array(velocity), ZERO, SIX)


def result(stamp, pose, objects=(), state="tracking"):
    points = np.zeros(0, POINT_DTYPE)
    return MotionResult(stamp, state, pose, SIX, np.zeros(6), SIX, objects, points, {})


@pytest.mark.parametrize("form", ["tum", "tum_faster", "kitti"])
def test_a_two_percent_scale_error_is_two_percent_of_drift(form, tmp_path):
    elsewhere = se3.exp(np.array([5, 6, 7, 0.3, -0.2, 1]))
    times = np.arange(-0.01, 4.1, 0.03) if form == "tum_faster" else np.arange(41) / 10
    row = (
        (lambda _, pose: motion_files.kitti_row(pose)) if form == "kitti" else motion_files.tum_row
    )
    (tmp_path / "truth").write_text("".join(row(t, elsewhere @ at(z=10 * t)) for t in times))
    accuracy = Accuracy(tmp_path / "truth")
    for number in range(41):
        accuracy.add(result(number / 10, at(z=1.02 * number)))
    figures = accuracy.figures()
    assert [figures[name] for name in ("path_m", "drift_percent", "end_error_m")] == pytest.approx(
        [40, 2, 0.8], abs=1e-3
    )
    assert accuracy.warning(skipped_frames=0) is None
    assert bool(accuracy.warning(skipped_frames=1)) == (form == "kitti")


def test_a_truth_of_another_time_gets_a_warning(tmp_path):
    (tmp_path / "truth").write_text(motion_files.tum_row(50, at()))
    accuracy = Accuracy(tmp_path / "truth")
    accuracy.add(result(0, at()))
    assert "shares no stamps" in accuracy.warning(0)


def test_objects_are_found_missed_doubled_and_ignored(tmp_path):
    kinds = {0: "moving", 5: "moving", 10: "ignore"}
    rows = [
        motion_files.object_row(1, (x, kind), at(x, 0, 9), np.ones(3), (1, 0, 0), ZERO)
        for x, kind in kinds.items()
    ]
    (tmp_path / "objects.csv").write_text(motion_files.TRUE_OBJECTS_HEADER + "\n" + "".join(rows))
    accuracy = Accuracy(tmp_path)
    reports = [body(n, at(x, 0, 109), (1.25, 0, 0)) for n, x in enumerate((0, 0.2, 10, 30))]
    accuracy.add(result(1, at(z=100), reports))
    assert accuracy.figures() == pytest.approx(
        {"object_recall": 1 / 2, "object_precision": 1 / 3, "object_velocity_error_m_s": 0.25},
        abs=1e-4,
    )


@pytest.mark.parametrize("expected", [None, 1000, 30])
def test_a_sample_is_even_and_bounded_whatever_length_was_expected(expected):
    sample = EvenSample(10, expected)
    for number in range(1000):
        sample.offer(lambda number=number: number)
    assert 5 <= len(sample.items) <= 10
    assert sample.items == list(range(0, 1000, sample.items[1]))


def test_the_history_of_a_long_run_stops_growing():
    history, sizes, picture = MotionHistory(None), [], np.zeros((8, 8, 3), np.uint8)
    for number in range(8000):
        state = "lost" if 10 <= number < 20 else "tracking"
        objects = (body(1 + number // 10, at()),)
        history.add(result(number / 10, at(z=number), objects, state), 1, lambda: picture)
        if number % 4000 == 3999:
            sizes.append(len(pickle.dumps(history)))
    assert sizes[1] < 1.05 * sizes[0]
    assert (history.distance, history.object_count) == (7999, 800)
    assert history.spells == [["lost", 0.9, 1.9]]


def test_the_overlay_puts_points_and_boxes_where_the_camera_sees_them():
    points = np.zeros(1, POINT_DTYPE)
    points["u"], points["v"] = 30, 200
    objects = (body(3, at(11, 0, 4.5)), body(4, at(10, 0, -3)))
    frame = replace(result(0, at(x=10), objects), points=points)
    rectifier = Rectifier(StereoCamera(200, 200, 160, 120, 0.1))
    picture = draw_motion(np.zeros((240, 320), np.uint16), frame, rectifier).astype(int)
    assert picture[200, 30] == pytest.approx(body_colour(0), abs=10)
    assert picture[130, 160 + 75] == pytest.approx(body_colour(3), abs=10)  # the near right edge
    assert not picture[30:, 40:170].any()
