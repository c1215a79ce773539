"""`vehicle_tracker_node` over DDS, against the rendered scene's truth."""

from functools import cache

import cv2
import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, PointCloud2
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from vision_msgs.msg import Detection2D, Detection2DArray
from visualization_msgs.msg import MarkerArray

from stereo_motion.aerial import VehicleTracker
from stereo_motion.geometry import se3
from stereo_motion.io.messages.camera_info import info_from_lens
from stereo_motion.io.messages.standard import (
    make_header,
    make_image,
    make_odometry,
    make_transforms,
    read_cloud,
    read_pose,
    seconds,
)
from stereo_motion.ros.conversion import new, pixels
from stereo_motion.simulate import AerialScene

NODE, SCENE = "vehicle_tracker_node", AerialScene(seed=1)


@cache
def flown(number):
    return SCENE.render(number / 10, SCENE.camera_pose(number / 10))


def text(box):
    return ",".join(map(str, box.tolist()))


def box_of(detection):
    box = detection.bbox
    centre, size = (
        np.array([box.center.position.x, box.center.position.y]),
        [box.size_x, box.size_y],
    )
    return np.r_[centre - np.array(size) / 2, size]


def state_of(detection):
    return detection.results[0].hypothesis.class_id


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


class Uav:
    """The node, a camera that waits for each answer, and optionally its pose."""

    def __init__(self, ros, parameters=None, placed=False, kind=Image, topic="image", **qos):
        self.ros, self.placed = ros, placed
        self.child, self.mount = "camera", np.eye(4)
        self.images, self.targets = (
            ros.publisher(kind, topic, **qos),
            ros.publisher(Detection2D, "target"),
        )
        self.tracks = ros.collect(Detection2DArray, "tracks")
        self.commands = ros.collect(TwistStamped, "follow_cmd")
        self.vehicles = ros.collect(Odometry, "track_odom")
        publishers = [self.images, self.targets]
        if placed:
            self.odometry = ros.publisher(Odometry, "camera_odom")
            info = ros.publisher(CameraInfo, "camera_info", latched=True)
            info.publish(info_from_lens(new, SCENE.lens))  # once, before the node, stamped zero
            publishers += [self.odometry, info]
        ros.start(NODE, parameters)
        ros.connect(*publishers)

    def show(self, frame, message=None, stamp=None):
        """Send a frame, and return its detections."""
        header, count = make_header(new, stamp or frame.stamp, "camera"), len(self.tracks)
        if self.placed:
            pose, exact = frame.camera_pose @ se3.invert(self.mount), np.zeros((6, 6))
            world = make_header(new, header.stamp, "map")
            self.odometry.publish(
                make_odometry(new, world, self.child, pose, exact, np.zeros(6), exact)
            )
        message = message or make_image(new, header, frame.image)
        message.header = header
        self.images.publish(message)
        self.ros.wait(lambda: len(self.tracks) > count, "tracks")
        assert self.tracks[-1].header == header
        return self.tracks[-1].detections

    def command(self):
        """The answer to the last frame."""
        stamp = self.tracks[-1].header.stamp
        found = self.ros.wait(
            lambda: [c for c in self.commands if c.header.stamp == stamp], "follow_cmd"
        )
        assert found[0].header.frame_id == "map"
        return xyz(found[0].twist.linear)

    def aim(self, box, name="", stamp=0.0):
        target = Detection2D(header=make_header(new, stamp, "camera"), id=name)
        centre = target.bbox.center.position
        centre.x, centre.y = (box[:2] + box[2:] / 2).tolist()
        target.bbox.size_x, target.bbox.size_y = box[2:].tolist()
        self.targets.publish(target)
        self.ros.next_report()  # the node has had a turn


def test_uav_steered_by_follow_cmd_regains_the_car_after_a_bend(ros):
    pose, velocity, frames, states = SCENE.camera_pose(3.0), np.zeros(3), [], []
    parameters = {"box": text(flown(30).box), "follow_max_speed": 18.0, "follow_timeout": 600.0}
    uav = Uav(ros, parameters, placed=True)
    for number in range(30, 140):
        frames.append(SCENE.render(number / 10, pose))
        states.append(state_of(uav.show(frames[-1])[0]))
        command = uav.command()
        assert np.linalg.norm(command) < 18.001 and command[2] == 0
        if number > 75:  # until then a head wind holds it
            velocity += 0.25 * (command - velocity)
        pose = se3.rigid(pose[:3, :3], pose[:3, 3] + velocity / 10)
    gone = {state for state, frame in zip(states, frames, strict=True) if frame.in_view == 0}
    assert sum(frame.in_view == 0 for frame in frames) > 25 and "visible" not in gone
    assert states[-1] == "visible" and np.linalg.norm((frames[-1].position - pose[:3, 3])[:2]) < 8

    ros.wait(lambda: uav.vehicles[-1].header.stamp == uav.tracks[-1].header.stamp, "track_odom")
    vehicle = uav.vehicles[-1]
    assert (vehicle.header.frame_id, vehicle.child_frame_id) == ("map", "vehicle_1")
    placed = read_pose(vehicle.pose.pose.position, vehicle.pose.pose.orientation)
    assert placed[:3, 3] == pytest.approx(frames[-1].position, abs=0.4)
    velocity = placed[:3, :3] @ xyz(vehicle.twist.twist.linear)
    assert velocity == pytest.approx(frames[-1].velocity, abs=1.2)
    assert 0 < vehicle.pose.covariance[0] < 1 and 0 < vehicle.twist.covariance[0] < 4


def test_mount_is_waited_for_and_the_command_is_zero_when_blind_or_lost(ros):
    extras = {"particles": PointCloud2, "markers": MarkerArray, "debug_image": Image}
    particles, markers, pictures = (ros.collect(kind, topic) for topic, kind in extras.items())
    static = ros.publisher(TFMessage, "/tf_static", latched=True)
    parameters = {"box": text(flown(0).box), "lost_after": 0.3, "background_from_odom": True}
    uav = Uav(ros, parameters, placed=True)
    uav.child, uav.mount = "base_link", se3.exp(np.array([0.3, 0, -0.2, 2.0, 0.5, 0]))
    uav.show(flown(0))
    assert not uav.command().any() and not uav.vehicles
    ros.wait_for_status("'base_link' but the images are in 'camera'")

    static.publish(make_transforms(new, 0.0, [("base_link", "camera", uav.mount)]))
    ros.connect(static)
    for number in range(1, 12):
        uav.show(flown(number))
    assert uav.command() == pytest.approx(flown(11).velocity, abs=3)
    last = flown(11).stamp
    ros.wait(
        lambda: all(m and seconds(m[-1].header.stamp) > last - 0.01 for m in (particles, pictures))
    )
    ros.wait(lambda: seconds(markers[-1].markers[0].header.stamp) > last - 0.01, "markers")
    cloud = read_cloud(particles[-1], np.dtype([("x", float), ("y", float)]))
    assert [cloud["x"].mean(), cloud["y"].mean()] == pytest.approx(flown(11).position[:2], abs=0.5)
    assert {"velocity", "name", "road"} <= {each.ns for each in markers[-1].markers}
    assert pixels(pictures[-1], colour=True).shape == (360 + 288, 480 + 288, 3)

    ros.wait(lambda: not xyz(uav.commands[-1].twist.linear).any(), "a stop once the images end")
    dark = np.zeros_like(flown(0).image)
    for number in range(12, 18):
        (detection,) = uav.show(flown(number), make_image(new, make_header(new, 0, ""), dark))
    assert state_of(detection) == "lost" and not uav.command().any()
    assert ros.wait_for_status("lost 1")["level"] == 1


def test_targets_by_topic_bad_messages_and_jumps(ros):
    uav = Uav(ros, {"box": text(flown(0).box)})
    offline = VehicleTracker()
    offline.add_target(flown(0).box)
    for frame in map(flown, range(4)):
        expected = offline.update(frame.image, frame.stamp).tracks[0].box
        assert box_of(uav.show(frame)[0]) == pytest.approx(expected, abs=1e-3)
    assert not uav.commands

    uav.aim(flown(2).boxes[1], "blue", stamp=flown(2).stamp)  # as a slow detector would
    red, blue = uav.show(flown(4))
    assert (red.id, blue.id) == ("1", "blue")
    assert box_of(blue) == pytest.approx(flown(4).boxes[1], abs=3)

    for box, cause in [((900, 5, 9, 9), "outside the 480x360"), ((5, 5, np.nan, 9), "finite")]:
        uav.aim(np.array(box, float), "blue")
        ros.wait_for_status(cause)
    cut = make_image(new, make_header(new, flown(5).stamp, "camera"), flown(5).image)
    cut.data = cut.data[:1000]
    uav.images.publish(cut)
    ros.wait(lambda: ros.status().get("skipped") == "3", "the truncated image to be counted")
    uav.images.publish(make_image(new, make_header(new, flown(4).stamp, "camera"), flown(4).image))
    ros.wait_for_status("does not increase")

    assert "X,Y,W,H" in ros.set_parameter(NODE, "box", "1,2").reason
    assert ros.set_parameter(NODE, "particles", 300).successful
    uav.aim(np.zeros(4), "1")
    (blue,) = uav.show(flown(5))
    assert blue.id == "blue" and box_of(blue) == pytest.approx(flown(5).boxes[1], abs=4)

    (red,) = uav.show(flown(0), stamp=0.5)  # the bag loops
    assert box_of(red) == pytest.approx(flown(0).box, abs=2)
    assert len(uav.show(flown(1), stamp=100.0)) == 1
    assert ros.call(Trigger, f"{NODE}/reset").success
    assert not uav.show(flown(2), stamp=100.1)
    assert ros.wait_for_status("no target")["time_jumps"] == "2"

    uav.aim(flown(3).box)
    assert len(uav.show(flown(3), stamp=100.2)) == 1
    smaller = make_image(new, make_header(new, 0, ""), flown(4).image[:200, :, 0].astype(np.uint16))
    assert not uav.show(flown(4), smaller, stamp=100.3)
    ros.wait_for_status("image size changed")


def test_all_vehicles_are_listed_and_one_is_picked_by_its_id(ros):
    uav = Uav(ros, {"all_vehicles": True, "follow_timeout": 600.0}, placed=True)
    for frame in map(flown, range(10)):
        listed = uav.show(frame)
    red, blue = (
        min(listed, key=lambda d: np.abs(box_of(d) - box).sum()) for box in frame.boxes[:2]
    )
    assert box_of(red) == pytest.approx(frame.boxes[0], abs=5) and state_of(red) == "visible"
    assert box_of(blue) == pytest.approx(frame.boxes[1], abs=5)
    assert not uav.command().any() and ros.wait_for_status("watching the traffic")["level"] == 0
    ros.wait(lambda: f"vehicle_{blue.id}" in {each.child_frame_id for each in uav.vehicles})

    uav.aim(np.zeros(4), "v99")
    ros.wait_for_status("no target or vehicle in view has the id 'v99'")
    uav.aim(np.zeros(4), blue.id)
    for frame in map(flown, range(10, 20)):
        target, *others = uav.show(frame)
    assert target.id == blue.id and box_of(target) == pytest.approx(frame.boxes[1], abs=5)
    assert red.id in [each.id for each in others] and len(others) == len(listed) - 1
    behind = np.linalg.norm(uav.command()) / np.linalg.norm(frame.velocity)
    assert 0 < behind < 0.7  # the blue car is 16 m behind the red one, which is in the middle

    assert ros.set_parameter(NODE, "particles", 300).successful
    for frame in map(flown, range(20, 30)):
        target, *others = uav.show(frame)
    assert target.id == blue.id and others and not {d.id for d in others} & {d.id for d in listed}


def test_compressed_best_effort_images(ros):
    parameters = {"box": text(flown(0).box)}
    uav = Uav(ros, parameters, kind=CompressedImage, topic="image/compressed", reliable=False)
    for frame in map(flown, range(5)):
        data = cv2.imencode(".jpg", frame.image, [cv2.IMWRITE_JPEG_QUALITY, 80])[1].tobytes()
        (detection,) = uav.show(frame, CompressedImage(format="jpeg", data=data))
    assert box_of(detection) == pytest.approx(frame.box, abs=4)
