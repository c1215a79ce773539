"""worlds/aerial.sdf under gazebo_aerial.launch.xml: the UAV follows the car for a lap.

With FLIGHT_PICTURE=docs/images/flight.jpg it also draws the manual's picture.
"""

import os
from functools import partial
from pathlib import Path

import numpy as np
from flight_picture import draw_flight
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Image
from std_msgs.msg import Float64
from vision_msgs.msg import Detection2DArray

from stereo_motion.io.messages.standard import read_pose, seconds
from stereo_motion.ros.conversion import pixels

WORLDS = Path(__file__).parents[3] / "worlds"
BEHIND, SETTLED, LAP = 30, 10.0, 31.5  # metres; seconds to fall back from overhead; seconds
GLANCE = (14.0, 17.8)  # while the gimbal is turned away
SNAPSHOTS = (12.0, 16.5, 22.0, 28.5)


def table(messages):
    """The stamps, places and headings of Odometry, on the ground as x + iy."""
    poses = [read_pose(m.pose.pose.position, m.pose.pose.orientation) for m in messages]
    level = np.array([[1, 1j] @ pose[:2] for pose in poses])
    return np.array([seconds(m.header.stamp) for m in messages]), level[:, 3], level[:, 0]


def unseen_spells(stamps, states):
    """The start and end of each run of frames in which the car is not visible."""
    edges = np.flatnonzero(np.diff(np.r_[False, states != "visible", False]))
    return np.r_[stamps, np.inf][edges].reshape(-1, 2)


def keep_snapshot(views, image):
    for moment in SNAPSHOTS:
        if moment not in views and seconds(image.header.stamp) >= moment:
            views[moment] = pixels(image, colour=True).copy()


def world_with_a_glance(gazebo):
    """The shipped world, with the test between the pan joint and its commands."""
    world, text = gazebo.ros.folder / "aerial.sdf", (WORLDS / "aerial.sdf").read_text()
    text = text.replace(">textures/", f">{WORLDS}/textures/")
    world.write_text(text.replace("/uav/gimbal/pan", "/test/pan"))
    pan = gazebo.advertise("/test/pan", "gz.msgs.Double")

    def pass_on(angle):
        pan(data=angle.data - 1.4 * (GLANCE[0] < gazebo.time < GLANCE[1]))

    gazebo.ros.node.create_subscription(Float64, "gimbal/pan", pass_on, 10)
    return world


def test_the_uav_keeps_its_place_behind_the_car_through_a_frame_out_and_a_shelter(gazebo):
    ros, picture = gazebo.ros, os.environ.get("FLIGHT_PICTURE")
    truth, own, seen = (ros.collect(Odometry, f"{n}_odom") for n in ("true", "camera", "track"))
    tracks = ros.collect(Detection2DArray, "tracks")
    views = {}
    if picture:
        ros.node.create_subscription(Image, "debug_image", partial(keep_snapshot, views), 10)
    gazebo.launch("gazebo_aerial.launch.xml", world=world_with_a_glance(gazebo), paused="true")
    assert gazebo.time == 0
    # Gazebo does not wait for the nodes, so on a busy machine they are given time to catch up.
    for moment in np.arange(0.5, SETTLED + LAP + 0.1, 0.5):
        gazebo.run_until(moment)
        gazebo.wait(
            lambda t=moment: tracks and seconds(tracks[-1].header.stamp) > t - 0.16, "tracks"
        )

    (clock, car, heading), (flown, uav, nose), (stamps, found, _) = map(table, (truth, own, seen))
    states = np.array([each.detections[0].results[0].hypothesis.class_id for each in tracks])
    frames = np.array([seconds(each.header.stamp) for each in tracks])
    spells = unseen_spells(frames, states)
    astray = np.abs(uav - np.interp(flown, clock, car - BEHIND * heading))
    askew = np.abs(np.angle((np.interp(flown, clock, car) - uav) / nose))
    miss, lap = np.abs(found - np.interp(stamps, clock, car)), flown > SETTLED
    visible = np.isin(stamps, frames[states == "visible"])
    print(
        f"\n{len(frames)} frames. From its place: {astray[lap].max():.1f} m at most, "
        f"{np.median(astray[lap]):.1f} m median; nose {np.degrees(askew[lap].max()):.0f} deg off. "
        f"Track: {np.median(miss[visible]):.2f} m median and {miss[visible].max():.1f} m at most "
        f"while visible, {miss[~visible].max():.1f} m unseen. Unseen: {spells.round(1).tolist()}"
    )
    if picture:
        draw_flight(picture, car, uav, found[~visible], (flown, astray), spells, views)

    assert astray[lap].max() < 5 and askew[lap].max() < 0.5
    assert (np.diff(spells).ravel() >= 3).sum() == 2 and spells.max() < SETTLED + LAP - 3
    assert {"out_of_view", "occluded"} <= set(states) and "lost" not in states
    # The twin passes 4 m from the car, and is soon far away.
    assert miss[visible].max() < 3 and miss.max() < 10


def test_without_follow_the_uav_circles_with_the_box_on_the_car_and_the_camera_has_noise(gazebo):
    images, seen = gazebo.ros.collect(Image, "image"), gazebo.ros.collect(Odometry, "track_odom")
    gazebo.launch("gazebo_aerial.launch.xml", paused="true", follow="false")
    gazebo.run_until(1.1)
    gazebo.wait(lambda: seen and seconds(seen[-1].header.stamp) >= 1 and images)
    stamps, found, _ = table(seen)
    assert np.abs(found + 44j * np.exp(0.2j * stamps)).max() < 0.5
    asphalt = pixels(images[-1], colour=False)[220:260, 265:285]
    assert 0.5 < asphalt.std() < 8
