"""The nodes with an IMU."""

import signal
from dataclasses import replace

import numpy as np
import pytest
import yaml
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu
from stereo_rig import FORWARD_FROM_OPTICAL, Rig, assert_moved_truly, matrix
from support.inertial_scene import SWAYING, swaying

from stereo_motion.io.messages.imu import make_imu
from stereo_motion.io.messages.standard import seconds
from stereo_motion.ros.conversion import new
from stereo_motion.simulate.bag import write_stereo_bag

MOUNT = ("imu_link", "left_optical", SWAYING.imu.from_left)
BLACK = np.zeros(SWAYING.size[::-1], np.uint8)


@pytest.fixture(scope="module")
def swayed():
    return list(SWAYING)


class InertialRig(Rig):
    def __init__(self, ros, delay=0.0):
        super().__init__(ros)
        self._delay = delay * np.eye(7)[0]
        self.imu, self._sent = ros.publisher(Imu, "imu"), SWAYING.first_stamp - 0.1

    def send_imu(self, until):
        for row in np.column_stack(SWAYING.imu_samples(self._sent, until)):
            self.imu.publish(make_imu(new, "imu_link", row + self._delay))
        self._sent = until

    def take(self, frame):
        """Send a frame after its samples, and wait until the node is through with it."""
        before = int(self.ros.status().get("frames", 0))
        self.send_imu(frame.stamp + 0.02)
        if self.odometry:
            self.step(frame)
        else:
            self.send(frame)
            self.count("frames", before + 1)


def assert_true_and_level(message, within=0.035):
    """The scene's own axes are level, and the camera's heading at the start is all but theirs."""
    start, now = (
        FORWARD_FROM_OPTICAL @ swaying(t) @ FORWARD_FROM_OPTICAL.T
        for t in (0, seconds(message.header.stamp) - SWAYING.first_stamp)
    )
    heading, turn = np.arctan2(start[1, 0], start[0, 0]), np.eye(4)
    turn[:2, :2] = [[np.cos(heading), np.sin(heading)], [-np.sin(heading), np.cos(heading)]]
    np.testing.assert_allclose(matrix(message), turn @ now, atol=within)


def test_odom_is_level_lasts_through_the_dark_and_comes_at_the_imus_rate(ros, swayed):
    rig, fast = InertialRig(ros), ros.collect(Odometry, "imu_odom")
    rig.join(MOUNT)
    rig.start({"use_imu": True, "queue_size": 20})
    ros.connect(rig.imu)
    rig.send_imu(swayed[0].stamp)
    rig.take(swayed[0])
    for frame in swayed[1:12]:
        rig.send_imu(frame.stamp + 0.02)
        rig.send(frame)
    rig.answer(swayed[11].stamp)
    for frame in swayed[12:17]:
        rig.take(frame)
    for frame in swayed[17:22]:
        rig.take(replace(frame, left=BLACK, right=BLACK))
    rig.take(swayed[22])
    assert len(rig.odometry) == 23
    for until in swayed[22].stamp + np.array([0.04, 0.06, 0.08, 0.1]):  # with no frame after them
        rig.send_imu(until)
        ros.wait(lambda until=until: fast and seconds(fast[-1].header.stamp) > until - 0.003)

    stamps = np.array([seconds(message.header.stamp) for message in fast])
    assert (np.diff(stamps) > 0).all() and (stamps > swayed[22].stamp + 0.025).sum() >= 13
    for message in rig.odometry + fast:
        assert_true_and_level(message)
    ros.next_report()
    assert ros.status()["warnings"] == "" and "gyro_bias_x" in ros.status()


def test_the_mount_and_the_delay_are_those_of_the_calibration_file(ros, swayed, tmp_path):
    view, chain = SWAYING.camera, {}
    for side in (0, 1):
        mount = np.linalg.inv(SWAYING.imu.from_left)
        mount[0, 3] -= side * view.baseline
        chain[f"cam{side}"] = {
            "intrinsics": [float(value) for value in (view.fx, view.fy, view.cx, view.cy)],
            "resolution": list(SWAYING.size),
            "distortion_model": "radtan",
            "distortion_coeffs": [0.0] * 4,
            "T_cam_imu": mount.tolist(),
            "timeshift_cam_imu": 0.2,
        }
    (tmp_path / "chain.yaml").write_text(yaml.safe_dump(chain))
    rig = InertialRig(ros, delay=0.2)
    rig.start({"use_imu": True, "calibration_files": str(tmp_path / "chain.yaml")})
    ros.connect(rig.imu)
    for frame in swayed[:16]:
        rig.take(frame)
    assert_true_and_level(rig.answer(swayed[15].stamp))
    ros.next_report()
    assert abs(float(ros.status()["imu_delay_s"])) < 0.01


def test_frames_that_there_is_no_time_for_are_answered_by_the_imu(ros, swayed):
    rig = InertialRig(ros)
    rig.join(MOUNT)
    node = rig.start({"use_imu": True})
    ros.connect(rig.imu)
    rig.send_imu(swayed[0].stamp)
    for frame in swayed[:12]:
        rig.take(frame)
    rig.send_imu(swayed[15].stamp + 0.02)
    node.process.send_signal(signal.SIGSTOP)
    for frame in swayed[12:16]:
        rig.send(frame)
    node.process.send_signal(signal.SIGCONT)
    rig.answer(swayed[15].stamp)

    stamps = [seconds(message.header.stamp) for message in rig.odometry]
    assert stamps == pytest.approx([frame.stamp for frame in swayed[:16]], rel=0, abs=1e-6)
    for message in rig.odometry:
        assert_true_and_level(message)
    ros.next_report()
    assert int(ros.status()["bridged"]) == int(ros.status()["overtaken"]) > 0


def test_a_frame_waits_for_a_late_imu_but_not_beyond_its_period(ros, swayed):
    rig, still = InertialRig(ros), [0, 0, 0, 0, 0, 9.8]
    rig.join(MOUNT)
    rig.start({"use_imu": True, "max_gap": 3600.0, "planar": True})
    ros.connect(rig.imu)

    def send_sample(stamp):
        rig.imu.publish(make_imu(new, "imu_link", [stamp, *still]))

    # With frames this far apart, no wait in this test can end by the clock.
    send_sample(1000.1)
    ros.next_report()
    rig.step(swayed[0], 1000)
    rig.send(swayed[0], 2000)
    rig.count("pairs", 2)
    ros.next_report()
    assert len(rig.odometry) == 1
    send_sample(2000.1)
    rig.answer(2000)
    rig.send(swayed[0], 3000)
    rig.count("pairs", 3)
    rig.send(swayed[0], 3000.1)  # ends the wait; this one's period is short, and its IMU silent
    rig.answer(3000)
    rig.answer(3000.1)
    send_sample(3000.15)
    ros.next_report()
    rig.step(swayed[0], 3000.2)
    assert rig.count("imu_late", 2) == 2
    assert len(rig.odometry) == 5 and "overtaken" not in ros.status()


def test_the_imu_is_subscribed_to_only_if_wanted_and_a_missing_mount_is_named(ros, swayed):
    rig = InertialRig(ros)
    rig.start()
    assert_moved_truly(rig.play(swayed[:4]), swayed[:4])
    assert not rig.imu.get_subscription_count()

    assert ros.set_parameter("stereo_motion_node", "use_imu", True).successful
    ros.connect(rig.imu)
    for frame in swayed[4:]:
        rig.take(frame)
    status = ros.wait_for_status("imu_ignored: the IMU is not used, as /tf_static does not join")
    assert status["warnings"] == "imu_ignored"
    assert_moved_truly(rig.odometry[4:], swayed[4:], within=0.03)

    assert ros.set_parameter("stereo_motion_node", "use_imu", False).successful
    ros.wait(lambda: not rig.imu.get_subscription_count())


def test_the_player_gives_a_bags_imu_to_the_split_nodes(ros, swayed, tmp_path):
    write_stereo_bag(tmp_path / "bag", SWAYING, swayed, imu=True)
    odometry = ros.collect(Odometry, "odom")
    for name in ("feature_node", "motion_node"):
        ros.start(name, {"use_imu": True, "queue_size": 100})
        ros.wait(lambda name=name: ros.status(name))
    ros.start("player_node", {"input": str(tmp_path / "bag")})
    ros.wait(lambda: odometry and seconds(odometry[-1].header.stamp) > swayed[-1].stamp - 0.01)
    first, last = (matrix(each) for each in (odometry[0], odometry[-1]))
    true = FORWARD_FROM_OPTICAL @ swaying(2.3) @ FORWARD_FROM_OPTICAL.T
    np.testing.assert_allclose(last[2, :3], true[2, :3], atol=0.02)
    assert abs(last[2, 3] - first[2, 3]) < 0.03 < 0.3 < np.linalg.norm((last - first)[:2, 3])
