"""A simulated robot drives among walkers, and stops for `obstacles` within Nav2's look-ahead."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Trigger
from stereo_rig import FORWARD_FROM_OPTICAL, SCENE, Rig
from visualization_msgs.msg import MarkerArray

from stereo_motion.geometry import se3
from stereo_motion.io.messages.standard import read_cloud
from stereo_motion.simulate import Box, steady

NAV2 = yaml.safe_load((Path(__file__).parents[2] / "config/nav2_obstacles.yaml").read_text())
MONITOR = NAV2["collision_monitor"]["ros__parameters"]
LOOK_AHEAD = MONITOR["FootprintApproach"]["time_before_collision"]
LOWEST, HIGHEST = MONITOR["moving"]["min_height"], MONITOR["moving"]["max_height"]
SPEED, RADIUS = 1.0, 0.3
EYE_HEIGHT, WALKER = 0.6, np.array([0.5, 0.5, 1.7])
HALL = Box((12, 3, 16), steady((0, EYE_HEIGHT - 1.5, 5)), texel=0.02)
FIELDS = np.dtype([(name, "<f4") for name in "xyz"])


def optical(forward, left, up=0.0):
    return (-left, -up, forward)


class Robot:
    """It drives along x. Its camera is above base_link, which is on the floor."""

    def __init__(self, ros):
        self.rig, self.clouds = Rig(ros), ros.collect(PointCloud2, "obstacles")
        self.markers = ros.collect(MarkerArray, "markers")
        self.rig.start({"base_frame": "base_link", "planar": True})
        mount = se3.rigid(FORWARD_FROM_OPTICAL[:3, :3], np.array([0, 0, EYE_HEIGHT]))
        self.rig.join(("base_link", "left_optical", mount))
        ros.connect()
        self.ros, self.stamp = ros, SCENE.first_stamp

    def drive(self, start, velocity, seconds):
        """A row a frame: time, gap to the walker, and points in the cloud and on the path."""
        self.ros.call(Trigger, "stereo_motion_node/reset")
        path = steady(optical(*start, WALKER[2] / 2 - EYE_HEIGHT), optical(*velocity))
        walker = Box(WALKER[[1, 2, 0]], path, texel=0.012, grey=160)
        x, rows = 0.0, []
        for number in range(round(seconds * SCENE.rate)):
            scene = replace(SCENE, camera_path=steady(optical(x, 0)), fixed=[HALL], moving=[walker])
            points = self.see(scene.frame(number), starting=number == 0)
            to_path = np.hypot(points["x"] - points["x"].clip(0, SPEED * LOOK_AHEAD), points["y"])
            on_path = np.sum((to_path < RADIUS) & (points["z"] > LOWEST) & (points["z"] < HIGHEST))
            t = number / SCENE.rate
            apart = np.abs(np.add(start, t * np.array(velocity)) - (x, 0)) - WALKER[:2] / 2
            rows.append((t, np.linalg.norm(apart.clip(0)) - RADIUS, len(points), on_path))
            x += (on_path < 4) * SPEED / SCENE.rate
        return np.array(rows).T

    def see(self, frame, starting):
        self.stamp += 1 / SCENE.rate
        header = self.rig.step(frame, self.stamp).header
        self.ros.wait(lambda: self.markers and self.markers[-1].markers[0].header == header)
        if starting:
            return np.zeros(0, FIELDS)
        self.ros.wait(lambda: self.clouds and self.clouds[-1].header.stamp == header.stamp)
        assert self.clouds[-1].header.frame_id == "base_link"
        return read_cloud(self.clouds[-1], FIELDS)


def test_a_robot_stops_for_a_crossing_walker_and_not_for_one_who_passes_clear(ros):
    robot = Robot(ros)
    # Unbraked, the robot's rim would touch the walker's side after 2.95 s.
    t, gap, _, on_path = robot.drive(start=(3.5, -2.1), velocity=(0, 0.7), seconds=3.6)
    warned = np.argmax(on_path >= 4)
    assert on_path[warned] >= 4 and t[warned] <= 2.95 - 1.5
    assert gap.min() > 1
    labels = [m for m in robot.markers[warned].markers if m.ns == "labels"]
    _, distance, _, _, seconds, _ = labels[0].text.splitlines()[1].split()
    assert float(distance) < 0.2 and float(seconds) == pytest.approx(3.25 - t[warned], abs=0.4)
    assert 0 < labels[0].scale.x < labels[0].scale.z

    for start, velocity in [((5.5, 1.6), (-1, 0)), ((4.5, 0.2), (0, 0.8))]:  # oncoming; leaving
        t, gap, seen, on_path = robot.drive(start, velocity, seconds=2.0)
        assert gap.min() > 1 and np.mean(seen > 0) > 0.5 and not on_path.any()

    clouds, blank = len(robot.clouds), np.zeros(SCENE.size[::-1], np.uint8)
    robot.see(replace(SCENE.frame(0), left=blank, right=blank), starting=True)
    ros.wait_for_status("lost")
    assert len(robot.clouds) == clouds
