"""`vehicle_tracker_node` with the messages that autopilots and gimbals send, over DDS."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, TwistStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, Image, NavSatFix, NavSatStatus
from support import ring_road
from support.ring_road import LENS, car, gimbal, level_pose
from tf2_msgs.msg import TFMessage
from vision_msgs.msg import Detection2DArray

from stereo_motion.geometry import Lens
from stereo_motion.io.messages.camera_info import info_from_lens
from stereo_motion.io.messages.standard import (
    fill_pose,
    make_header,
    make_image,
    make_transforms,
    seconds,
)
from stereo_motion.ros.conversion import new

NODE, START = "vehicle_tracker_node", 100.0
DOWN = gimbal(np.pi / 2, 0)


def level(vector):
    return complex(vector.x, vector.y)


def above(time):
    place, velocity = car(time)
    return level_pose(place, 50, np.angle(velocity))


class Flight:
    """The node on a simulated clock, which moves on only when the last step has been answered."""

    def __init__(self, ros, camera, lens=LENS, kind=Odometry, remaps=None, **parameters):
        self.ros, self.lens, self.kind, self.time, self.world = ros, lens, kind, 0.0, "map"
        remaps = remaps or {}
        topic = "camera_odom" if kind is Odometry else "camera_pose"
        self.poses = ros.publisher(kind, remaps.get(topic, topic), reliable=kind is Odometry)
        self.images, self.joints = ros.publisher(Image, "image"), ros.publisher(TFMessage, "/tf")
        self.static = ros.publisher(TFMessage, "/tf_static", latched=True)
        self.clock = ros.publisher(Clock, "/clock")
        info = ros.publisher(CameraInfo, "camera_info", latched=True)
        info.publish(info_from_lens(new, lens))
        self.commands = ros.collect(TwistStamped, remaps.get("follow_cmd", "follow_cmd"))
        self.angles = ros.collect(Vector3Stamped, "gimbal_cmd")
        self.tracks = ros.collect(Detection2DArray, "tracks")
        self.vehicles = ros.collect(Odometry, "track_odom")
        box = ",".join(map(str, ring_road.render(0, camera, lens=lens)[1]))
        ros.start(NODE, {"box": box, "use_sim_time": True, **parameters}, remaps)
        ros.connect(self.poses, self.images, self.joints, self.static, self.clock, info)
        self.set_clock()
        ros.next_report()

    def header(self, frame, later=0.0):
        return make_header(new, START + self.time + later, frame)

    def set_clock(self):
        self.clock.publish(Clock(clock=self.header("").stamp))

    def mount(self, motion):
        self.static.publish(make_transforms(new, 0.0, [("base_link", "camera", motion)]))
        self.ros.next_report()

    def turn_gimbal(self, motion, later=0.0):
        links = [("base_link", "camera", motion)]
        self.joints.publish(make_transforms(new, START + self.time + later, links))

    def place(self, body):
        message = self.kind(header=self.header(self.world))
        pose = message.pose.pose if self.kind is Odometry else message.pose
        fill_pose(pose.position, pose.orientation, body)
        if self.kind is Odometry:
            message.child_frame_id = "base_link"
        self.poses.publish(message)

    def show(self, camera, at=None):
        """Send the camera's image of the scene, now or `at` another time; return the state."""
        image = ring_road.render(self.time if at is None else at, camera, lens=self.lens)[0]
        count = len(self.tracks)
        self.images.publish(make_image(new, self.header("camera"), image))
        self.ros.wait(lambda: len(self.tracks) > count, "tracks")
        return self.tracks[-1].detections[0].results[0].hypothesis.class_id

    def tick(self):
        """Let 0.1 s pass, and return the command of that moment."""
        self.ros.wait(lambda: self.commands, "the first follow_cmd")
        self.time += 0.1
        self.latest(self.commands, self.set_clock)
        return self.commands[-1].twist

    def latest(self, messages, each_time=None):
        """The message of this moment."""
        now = START + self.time - 1e-6
        self.ros.wait(
            lambda: messages and seconds(messages[-1].header.stamp) > now, "a message", each_time
        )
        return messages[-1]

    def miss(self):
        """Metres from `track_odom` to the car."""
        return abs(level(self.latest(self.vehicles).pose.pose.position) - car(self.time)[0])

    def hover_above(self, steps):
        """Keep a fixed camera over the car."""
        for _ in range(steps):
            self.place(above(self.time))
            self.show(above(self.time) @ DOWN)
            command = self.tick()
        return command


def is_zero(twist):
    return twist == type(twist)()


def test_a_joint_on_tf_is_taken_at_each_images_stamp_and_a_stale_one_stops_the_uav(ros):
    def swung(time):
        return gimbal(1.0, 0.3 * time - 0.2)

    body = level_pose(-30 - 44j, 50, 0)
    flight = Flight(ros, body @ swung(0))
    for _ in range(10):
        flight.place(body)
        # The joint's latest sample is 3.5 m off on the ground.
        for later in (0.1, 0.2) if flight.time else (-0.1, 0.1, 0.2):
            flight.turn_gimbal(swung(flight.time + later), later)
        flight.show(body @ swung(flight.time))
        assert flight.miss() < 1
        command = flight.tick()
    assert command.linear.x > 2 and command.angular.z > 0

    for _ in range(6):
        flight.place(body)
        flight.show(body @ swung(flight.time))
        command = flight.tick()
    assert is_zero(command)
    ros.wait_for_status("nearest 'base_link' -> 'camera' on /tf")


def test_a_standing_car_200_m_away_is_approached_faced_and_looked_at(ros):
    zoom = Lens((480, 360), 2400.0, 2400.0, 239.5, 179.5)
    place, heading, velocity = car(0)[0] - 200 * np.exp(0.4j), -0.1, 0j

    def aimed():
        arm = car(0)[0] - place
        return np.arctan2(50, abs(arm)), np.angle(arm) - heading

    flight = Flight(
        ros, level_pose(place, 50, heading) @ gimbal(*aimed()), zoom, follow_max_speed=6.0
    )
    for _ in range(20):
        body, mount = level_pose(place, 50, heading), gimbal(*aimed())
        flight.place(body)
        flight.turn_gimbal(mount)
        assert flight.show(body @ mount, at=0) == "visible"
        command, angles = flight.tick(), flight.latest(flight.angles).vector
        assert (angles.x, angles.y, angles.z) == pytest.approx((0, *aimed()), abs=0.01)
        assert abs(command.angular.z) <= 1
        velocity = level(command.linear)
        place, heading = place + velocity / 10, heading + command.angular.z / 10
    assert abs(velocity) == pytest.approx(6) and np.angle(velocity) == pytest.approx(0.4, abs=0.1)
    assert np.abs(np.diff([0, *(level(c.twist.linear) for c in flight.commands)])).max() < 0.4001
    assert heading == pytest.approx(0.4, abs=0.03)


def test_commands_keep_to_the_simulated_clock_and_go_on_as_zeros_when_the_video_stalls(ros):
    flight = Flight(ros, above(0) @ DOWN, follow_timeout=0.35)
    flight.mount(DOWN)
    command = flight.hover_above(8)
    assert level(command.linear) == pytest.approx(car(0.7)[1], abs=1.5) and not flight.angles

    count = len(flight.commands)
    ros.next_report()
    ros.next_report()  # a second of the wall clock, and none of the simulation's
    assert len(flight.commands) == count
    assert [is_zero(flight.tick()) for _ in range(8)] == [False] * 2 + [True] * 6
    ros.wait_for_status("follow_cmd is zero")
    assert np.diff([seconds(each.header.stamp) for each in flight.commands]) == pytest.approx(0.1)

    assert not is_zero(flight.hover_above(8))
    frozen = flight.time - 0.1
    for _ in range(4):  # a decoder repeats its last picture
        flight.place(above(flight.time))
        flight.show(above(frozen) @ DOWN, at=frozen)
        command = flight.tick()
    assert is_zero(command)


def test_on_the_wall_clock_zeros_stream_from_the_first_pose_and_a_wrong_type_is_named(ros):
    commands = ros.collect(TwistStamped, "follow_cmd")
    mistaken, poses = (ros.publisher(PoseStamped, f"camera_{end}") for end in ("odom", "pose"))
    ros.start(NODE)
    said = ros.wait_for_status("camera_odom carries geometry_msgs/msg/PoseStamped")["message"]
    assert "PoseStamped on camera_pose" in said and not commands
    ros.node.destroy_publisher(mistaken)
    ros.connect(poses)
    poses.publish(PoseStamped(header=make_header(new, 1.0, "map")))
    ros.wait(lambda: len(commands) > 15, "follow_cmd")
    assert all(is_zero(each.twist) for each in commands)
    assert np.median(np.diff([seconds(each.header.stamp) for each in commands])) < 0.5


def test_the_mavros_launch_files_topics_give_commands_and_the_targets_fix(ros):
    root = ElementTree.parse(Path(__file__).parents[2] / "launch/mavros.launch.xml")
    remaps = {
        each.get("name"): each.get("value").replace("$(var mavros)", "mavros")
        for each in root.iterfind("include/arg")
    }
    own = ros.publisher(NavSatFix, "mavros/global_position/global", reliable=False)
    fixes = ros.collect(NavSatFix, "target_fix")
    body = level_pose(-30 - 44j, 50, 0)
    flight = Flight(ros, body @ gimbal(1, 0), kind=PoseStamped, remaps=remaps)
    assert flight.poses.topic_name.endswith("/mavros/local_position/pose")
    assert remaps["follow_cmd"] == "mavros/setpoint_velocity/cmd_vel"
    ros.connect(own)

    def step(status=NavSatStatus.STATUS_FIX, pose=body):
        fix = NavSatFix(header=flight.header("base_link"), status=NavSatStatus(status=status))
        fix.latitude, fix.longitude, fix.altitude = 60.0, 10.0, 350.0
        own.publish(fix)
        flight.place(pose)
        flight.show(body @ gimbal(1, 0))

    step()
    assert is_zero(flight.tick())
    ros.wait_for_status("describes 'base_link' but the images are in 'camera'")
    flight.mount(gimbal(1, 0))
    for _ in range(8):
        step()
        arm, fix = car(flight.time)[0] - (-30 - 44j), flight.latest(fixes)
        # At 60 degrees north, a degree is 55800 m to the east and 111412 m to the north.
        found = complex((fix.longitude - 10) * 55800, (fix.latitude - 60) * 111412)
        assert abs(found - arm) < 1 and fix.altitude == pytest.approx(300)
        command = flight.tick()
    assert command.linear.x > 8 and fix.header.frame_id == "vehicle_1"

    flight.world, count = "base_link", len(fixes)  # as ArduPilot's own DDS client labels its pose
    step(NavSatStatus.STATUS_NO_FIX)
    assert flight.tick().linear.x > 8 and flight.commands[-1].header.frame_id == "map"
    ros.wait_for_status("the receiver has no fix")
    step(pose=level_pose(-30 - 4j, 50, 0))
    ros.wait_for_status("x must be east and y north")
    assert len(fixes) == count


def test_a_car_that_leaves_the_frame_early_on_the_ring_road_is_predicted_round_the_bend(ros):
    flight = Flight(ros, above(0) @ DOWN, kind=PoseStamped)
    misses = []
    while flight.time < 8:
        # The camera slides towards the middle of the ring, and back.
        place, velocity = car(flight.time)
        inwards = np.interp(flight.time, [2, 3, 5.8, 6.8], [1, 0.25, 0.25, 1])
        camera = level_pose(place * inwards, 50, np.angle(velocity)) @ DOWN
        flight.place(camera)  # a pose of the optical frame needs no transform
        state = flight.show(camera)
        misses += [flight.miss()] * (state != "visible")
        flight.tick()
    assert len(misses) >= 30 and max(misses) < 4
    assert state == "visible" and not is_zero(flight.commands[-1].twist)
