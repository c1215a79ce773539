"""`stereo_motion_node` on streams as they come: any QoS, ragged, looping, dark, fast or silent."""

import signal
import time
from dataclasses import replace

import numpy as np
import pytest
import rclpy
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import ReliabilityPolicy
from ros_harness import claim_domain
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Image
from stereo_rig import Rig, assert_moved_truly, matrix, xyz

from stereo_motion.ros.base import BaseNode


def asked_reliability(rig):
    (subscription,) = rig.ros.node.get_subscriptions_info_by_topic(rig.images[0].topic_name)
    return subscription.qos_profile.reliability


def test_reliability_follows_a_publisher_that_is_replaced(ros, frames):
    rig = Rig(ros)
    rig.start()
    assert asked_reliability(rig) == ReliabilityPolicy.RELIABLE
    rig.step(frames[0], 0.5)
    for publisher in (*rig.images, *rig.info_publishers):
        ros.node.destroy_publisher(publisher)
    rig = Rig(ros, reliable=False)
    rig.insist(frames[0], lambda: len(rig.odometry) > 2)
    assert asked_reliability(rig) == ReliabilityPolicy.BEST_EFFORT


def test_qos_can_be_overridden(ros, frames):
    rig = Rig(ros)
    topic = f"{ros.namespace}/left/image_rect"
    rig.start({f"qos_overrides.{topic}.subscription.reliability": "best_effort"})
    assert asked_reliability(rig) == ReliabilityPolicy.BEST_EFFORT
    rig.insist(frames[0], lambda: rig.odometry)


def test_skewed_stamps_pair_and_a_dropped_side_is_counted(ros, frames):
    rig = Rig(ros)
    rig.start({"pair_tolerance": 0.3})  # wider than the period, which still holds it back
    odometry = rig.play(frames[:3], skew=0.003)
    rig.send(frames[3], sides=[0])
    rig.send(frames[4], sides=[1])
    odometry += rig.play(frames[5:8], skew=-0.004)
    assert_moved_truly(odometry, frames[:8])
    assert rig.count("pairs", 6) == len(rig.odometry) == 6
    status = ros.status()
    assert (status["unpaired_left"], status["unpaired_right"]) == ("1", "1")
    assert float(status["skew_ms"]) == pytest.approx(-4, abs=0.01)

    assert ros.set_parameter("stereo_motion_node", "pair_tolerance", 0.01).successful
    for number in range(9):
        rig.send(frames[8], frames[8].stamp + number / 10, skew=0.025)
    assert "25 ms apart" in ros.wait_for_status("do not pair")["message"]


@pytest.mark.parametrize("simulated", [False, True])
def test_output_goes_on_through_loops_jumps_and_repeats(ros, frames, simulated):
    rig = Rig(ros)
    rig.start({"use_sim_time": simulated})
    first = rig.play(frames[:8])
    rig.send(frames[7])
    assert rig.count("repeated_stamps", 2) == 2
    rig.send(frames[6])
    assert rig.count("out_of_order", 1) == 1 and len(rig.odometry) == 8

    looped = rig.play(frames[:4])
    start = np.eye(4) if simulated else matrix(first[-1])
    np.testing.assert_allclose(matrix(looped[0]), start, atol=1e-9)
    assert_moved_truly(looped, frames[:4])

    later = rig.play(frames[4:8], shift=1000)
    np.testing.assert_allclose(matrix(later[0]), matrix(looped[-1]), atol=1e-9)
    assert_moved_truly(later, frames[4:8])
    assert rig.count("time_jumps", 2) == 2


def test_a_covered_lens_is_lost_and_then_recovers_with_no_jump(ros, frames):
    rig = Rig(ros)
    rig.start()
    before = rig.play(frames[:5])
    dark = np.full_like(frames[0].left, 3)
    covered = rig.play([replace(frame, left=dark, right=dark) for frame in frames[5:8]])
    assert ros.wait_for_status("lost")["level"] == 2
    for part in ("pose", "twist"):
        lost, known = (getattr(each[-1], part).covariance[0] for each in (covered, before))
        assert lost > 100 * known
    after = rig.play(frames[8:])
    ros.wait(lambda: ros.status()["level"] == 0 and ros.status()["state"] == "tracking")
    path = np.array([xyz(each.pose.pose.position) for each in before + covered + after])
    true_step = np.linalg.norm(frames[1].pose[:3, 3])
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).max() < 1.5 * true_step
    assert_moved_truly(after[1:], frames[9:])


def test_the_newest_pair_is_taken_when_images_outrun_the_estimator(ros, frames):
    rig = Rig(ros)
    node = rig.start()
    rig.play(frames[:2])
    # A stopped process stands for an estimator that is busy for as long as the test likes.
    node.process.send_signal(signal.SIGSTOP)
    for frame in frames[2:8]:
        rig.send(frame)
    node.process.send_signal(signal.SIGCONT)
    rig.answer(frames[7].stamp)
    assert len(rig.odometry) < 8
    assert rig.count("overtaken", 8 - len(rig.odometry)) == 8 - len(rig.odometry)
    assert_moved_truly(rig.odometry, frames[:8], within=0.03)


def test_silence_names_the_silent_topics_and_those_that_exist(ros):
    ros.publisher(Image, "camera/infra1/image_rect_raw")
    started, node = time.monotonic(), ros.start("stereo_motion_node")
    # The node may warn before it has discovered the publisher.
    message = ros.wait_for_status("Published topics")["message"]
    silent, existing = message.split("Published topics")
    for topic in ("left/image_rect", "right/image_rect", "left/camera_info", "right/camera_info"):
        assert f"{ros.namespace}/{topic}" in silent
    assert "camera/infra1/image_rect_raw" in existing and "debug_image" not in existing
    ros.next_report()
    assert 1 <= node.log.count("nothing arrives") <= 1 + (time.monotonic() - started) / 10


def test_a_slow_node_names_its_silent_topics_together_and_loses_no_problem(ros):
    node = BaseNode("slow")
    reports = []
    node.create_subscription(DiagnosticArray, "/diagnostics", reports.append, 10)
    node.listen(Image, "early", print)
    node.problem("brief", "a brief problem")
    time.sleep(2.1)  # longer than a problem is shown
    node.listen(Image, "late", print)

    def said(text):
        rclpy.spin_once(node, timeout_sec=0)
        return [each.status[0].message for each in reports if text in each.status[0].message]

    try:
        assert "/early, /late" in ros.wait(lambda: said("nothing arrives"))[0]
        assert said("a brief problem")
    finally:
        node.destroy_node()


def test_in_a_simulation_silence_is_measured_on_its_clock(ros, frames):
    rig, clock = Rig(ros), ros.publisher(Clock, "/clock")
    node = rig.start({"use_sim_time": True})
    ticks = (Clock(clock=Time(sec=each)) for each in range(0, 10**4, 5))
    # Gazebo's time runs while its renderer loads.
    ros.wait_for_status("waiting for the simulation")
    for _ in range(3):
        clock.publish(next(ticks))
        ros.next_report()
    rig.step(frames[0])
    ros.wait_for_status("starting; waiting for the simulation")  # a pause
    assert "nothing arrives" not in node.log
    ros.wait_for_status("nothing arrives", each_time=lambda: clock.publish(next(ticks)))


def test_a_domain_that_is_in_use_is_not_given_out_again(ros):
    domain, claim = claim_domain()
    claim.close()
    assert domain != ros.node.context.get_domain_id()


def test_one_camera_that_falls_silent_is_the_only_one_named(ros, frames):
    rig, stamps = Rig(ros), iter(np.arange(10**4))
    rig.start()
    rig.step(frames[0])
    ros.wait_for_status(
        f"nothing arrives on {ros.namespace}/right/image_rect.",
        each_time=lambda: rig.send(frames[0], next(stamps), sides=[0]),
    )


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_busy_node_quietly(ros, frames, how):
    rig = Rig(ros)
    node = rig.start({"queue_size": 10})
    for frame in frames[:8]:
        rig.send(frame)
    ros.wait(lambda: rig.odometry)
    node.process.send_signal(how)  # launch and the terminal each send one
    assert node.stop(how) == 0
    assert "Traceback" not in node.log and "Error" not in node.log


def test_a_bad_parameter_at_the_start_is_refused_with_its_reason(ros):
    node = ros.start("stereo_motion_node", {"significance": 7.0})
    assert node.process.wait(60) == 2
    assert "'significance' must be between" in node.log


def test_a_failing_callback_restarts_the_work_and_the_node_goes_on(ros):
    events, publisher = [], ros.publisher(Image, "image")
    node = BaseNode("fragile")
    node.restart = lambda: events.append("restart")
    node.listen(Image, publisher.topic_name, lambda image: events.append(10 // image.width))

    def spin():
        rclpy.spin_once(node, timeout_sec=0)

    ros.wait(lambda: spin() or publisher.get_subscription_count())
    for width in (5, 0, 2):
        publisher.publish(Image(width=width))
    ros.wait(lambda: spin() or len(events) == 3)
    assert events == [2, "restart", 5] and node.counts["internal_errors"] == 1
    node.destroy_node()
