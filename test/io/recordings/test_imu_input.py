"""IMU samples and their mount, out of bags and out of tables beside the images."""

import cv2
import numpy as np
import pytest
from rosbags.typesys import Stores
from support import bag_samples as bags
from support import calibration_samples as calibrations

from stereo_motion.errors import InputError
from stereo_motion.geometry import se3
from stereo_motion.io.messages.blank import blank_factory
from stereo_motion.io.messages.imu import make_imu
from stereo_motion.io.messages.standard import make_transforms
from stereo_motion.io.recordings.feed import Feed
from stereo_motion.io.recordings.sources import open_stereo

new = blank_factory(bags.store(Stores.ROS2_HUMBLE))
MOUNT = se3.exp(np.array([0.1, -0.2, 0.05, 1.0, 0.5, -2]))
TIMES = np.arange(40) / 128
ROWS = np.c_[bags.stamp(0) + TIMES, np.arange(1, 7) * (1 + TIMES[:, None])]
EUROC = "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y,w_RS_S_z,a_RS_S_x [m s^-2],a_RS_S_y,a_RS_S_z"
PX4 = (
    "timestamp,gyro_rad[0],gyro_rad[1],gyro_rad[2],gyro_integral_dt,"
    "accelerometer_timestamp_relative,accelerometer_m_s2[0],accelerometer_m_s2[1],"
    "accelerometer_m_s2[2],accelerometer_integral_dt"
)


def imu(topic, rows=ROWS, frame="imu"):
    return [(topic, make_imu(new, frame, row)) for row in rows]


def bag(folder, *more, storage="mcap", joined=("imu",)):
    links = [(frame, "camera_0", MOUNT) for frame in joined]
    static = [("/tf_static", make_transforms(new, 0.0, links))] * bool(links)
    return bags.write(folder / "bag", storage, [*static, *bags.messages(range(2)), *more])


@pytest.mark.parametrize("storage", ["mcap", "sqlite"])
def test_a_bags_imu_comes_with_its_mount_and_zeros_for_what_it_lacks(tmp_path, storage):
    messages, expected = imu("/imu"), ROWS.copy()
    messages[3][1].linear_acceleration_covariance[0], expected[3, 4:] = -1, 0
    path = bag(tmp_path, *messages, storage=storage)
    recording = open_stereo(path)
    np.testing.assert_allclose(list(recording.imu()), expected, rtol=0, atol=1e-6)
    np.testing.assert_allclose(recording.imu_from_left, MOUNT, atol=1e-9)
    assert recording.notes == []
    assert open_stereo(path, use_imu=False).imu is None


def test_of_several_imus_the_mounted_one_beside_the_camera_is_taken(tmp_path):
    others = [*imu("/base/imu", ROWS[:3]), *imu("/stereo/aux", ROWS[:2], "loose")]
    path = bag(tmp_path, *others, *imu("/stereo/imu"))
    recording = open_stereo(path)
    assert len(list(recording.imu())) == len(ROWS)
    assert "/stereo/imu was taken" in recording.notes[0]
    assert len(list(open_stereo(path, imu_topic="base/imu").imu())) == 3
    with pytest.raises(InputError, match=r"no Imu messages on /nope.*/base/imu, /stereo/aux"):
        open_stereo(path, imu_topic="/nope")


def test_a_gyro_and_a_slower_accelerometer_on_two_topics_are_joined(tmp_path):
    gyro = imu("/stereo/gyro/sample", ROWS * [1, 1, 1, 1, 0, 0, 0])
    accelerometer = imu("/stereo/accel/sample", (ROWS * [1, 0, 0, 0, 1, 1, 1])[::3])
    both = sorted(gyro + accelerometer, key=lambda each: each[1].header.stamp.nanosec)
    joined = list(open_stereo(bag(tmp_path, *both)).imu())
    np.testing.assert_allclose(joined, ROWS, rtol=0, atol=1e-6)


def test_a_bags_imu_with_no_mount_is_named_and_left_out(tmp_path):
    recording = open_stereo(bag(tmp_path, *imu("/imu"), joined=["lidar"]))
    assert recording.imu is None
    assert "join its frame 'imu' to the camera's 'camera_0'" in recording.warnings["imu_ignored"]


@pytest.fixture
def folder(tmp_path):
    for side in ("left", "right"):
        (tmp_path / side).mkdir()
        cv2.imwrite(str(tmp_path / side / "0.png"), np.zeros(calibrations.SIZE[::-1], np.uint8))
    calibrations.save(tmp_path, calibrations.kalibr_through_imu())
    return tmp_path


@pytest.mark.parametrize(
    ("name", "header", "delimiter", "order", "unit"),
    [
        ("imu0/data.csv", EUROC, ",", range(7), 1e9),
        (
            "imu0.csv",
            "timestamp,omega_x,omega_y,omega_z,alpha_x,alpha_y,alpha_z",
            ",",
            range(7),
            1e6,
        ),
        ("imu.txt", "# timestamp[ms] w.x w.y w.z a.x a.y a.z", " ", range(7), 1e3),
        ("imu.csv", "t,wx,wy,wz,ax,ay,az\ns,rad/s,rad/s,rad/s,m/s²,m/s²,m/s²", ",", range(7), 1),
        ("log_7_sensor_combined_0.csv", PX4, ",", [0, 1, 2, 3, 0, 0, 4, 5, 6, 0], 1e6),
        ("IMU.csv", "My log\nAx;Ay;Az;Time (s);Gx;Gy;Gz", ";", [4, 5, 6, 0, 1, 2, 3], 1),
    ],
)
def test_a_table_beside_the_images_is_read_by_its_names(
    folder, name, header, delimiter, order, unit
):
    (folder / name).parent.mkdir(exist_ok=True)
    rows = (ROWS * [unit, 1, 1, 1, 1, 1, 1])[::-1, list(order)]
    np.savetxt(folder / name, rows, "%.7f", delimiter, header=header, comments="")
    recording = open_stereo(folder)
    np.testing.assert_allclose(list(recording.imu()), ROWS, rtol=0, atol=1e-6)
    np.testing.assert_allclose(recording.imu_from_left, calibrations.BODY_FROM[0], atol=1e-9)


@pytest.mark.parametrize("stamped", [True, False])
def test_rostopics_table_goes_by_the_headers_stamps_if_they_are_set(folder, stamped):
    names, triads = ["header.seq", "header.stamp", "header.frame_id"], ("xyzw", "xyz", "xyz")
    parts = ("orientation", "angular_velocity", "linear_acceleration")
    for part, axes in zip(parts, triads, strict=True):
        names += [f"{part}.{axis}" for axis in axes] + [f"{part}_covariance{n}" for n in range(9)]
    lines = [["%time", *(f"field.{name}" for name in names)]]
    for number, (stamp, *values) in enumerate(ROWS):
        taken, zeros = round(1e9 * stamp), [0.0] * 9
        header = [taken + 3_000_000 * stamped, number, taken * stamped, "imu"]
        lines.append([*header, 0, 0, 0, 1, *zeros, *values[:3], *zeros, *values[3:], *zeros])
    (folder / "imu.csv").write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    np.testing.assert_allclose(list(open_stereo(folder).imu()), ROWS, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    "header",
    [
        "t,gx,gy,gz,ax,ay,az\ns,deg/s,deg/s,deg/s,g,g,g",
        "t (s),gx (°/s),gy (°/s),gz (°/s),ax [G],ay [G],az [G]",
    ],
)
def test_degrees_and_gravities_are_converted_where_the_table_states_them(folder, header):
    rows = np.c_[ROWS[:, 0], np.degrees(ROWS[:, 1:4]), ROWS[:, 4:] / 9.80665]
    np.savetxt(folder / "imu.csv", rows, "%.9f", ",", header=header, comments="")
    np.testing.assert_allclose(list(open_stereo(folder).imu()), ROWS, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "mounted", "cause"),
    [
        ("1,0,0,0,0,0,9.8\n", True, "has no header"),
        ("t,wx,wy,wz,ax,ay,az\n1,0,0,0,0,0,9.8\n2,0,0\n", True, "line 3: 3 fields"),
        ("t,wx,wy,wz,ax,ay,az\n", True, "no two samples"),
        ("t,wx,wy,wz,ax,ay,az\n", False, "does not say how the IMU"),
    ],
)
def test_a_table_that_cannot_be_used_is_named_and_the_images_are_read(folder, text, mounted, cause):
    (folder / "imu.csv").write_text(text)
    if not mounted:
        calibrations.save(folder, calibrations.kalibr())
    recording = open_stereo(folder)
    assert recording.imu is None and len(list(recording)) == 1
    assert cause in recording.warnings["imu_ignored"]
    assert open_stereo(folder, use_imu=False).warnings == {}


def test_a_wild_stamp_holds_no_sample_back():
    stamps = [-100, 0.0, 0.1, 1e9, 0.2, np.nan, 0.3, 0.4, 0.5, 0.6, 0.7]
    feed = Feed([stamp] for stamp in stamps)
    taken = [[each[0] for each in feed.for_frame(stamp)] for stamp in (0.35, 0.36, 0.7)]
    assert taken == [[0, 0.1, 0.2, 0.3, 0.4], [], [0.5, 0.6, 0.7]]


def test_a_calibrations_delay_is_taken_out_of_the_stamps(folder):
    chain = folder / "camchain.yaml"
    chain.write_text(chain.read_text().replace("cam0:\n", "cam0:\n  timeshift_cam_imu: 0.1\n"))
    late = ROWS + 0.1 * np.eye(7)[0]
    np.savetxt(folder / "imu.csv", late, "%.7f", ",", header="t,wx,wy,wz,ax,ay,az", comments="")
    np.testing.assert_allclose(list(open_stereo(folder).imu()), ROWS, rtol=0, atol=1e-6)
