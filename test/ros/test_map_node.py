"""The topics for mappers, and `map_node` behind `stereo_motion_node`."""

from pathlib import Path

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid, Odometry
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from stereo_rig import FORWARD_FROM_OPTICAL, SCENE, Rig, matrix, xyz
from tf2_msgs.msg import TFMessage

from stereo_motion.geometry import se3
from stereo_motion.io.messages.standard import make_header, make_image, seconds
from stereo_motion.ros.conversion import new

FLOOR = 1.3  # m under the camera
MOUNT = se3.rigid(FORWARD_FROM_OPTICAL[:3, :3], np.array([0.2, 0, FLOOR]))


def start(ros, rig, parameters):
    """Start `map_node`, and wait until it hears the odometry's node."""
    node = ros.start("map_node", parameters)
    topics = [f"{ros.namespace}/{name}" for name in ("static/image", "static/depth", "mask/image")]
    ros.wait(lambda: all(map(ros.node.count_subscribers, topics)), "map_node")
    ros.wait_for_status("not localised", "map_node")
    rig.connect()
    return node


def corrections(transforms):
    return [each for m in transforms for each in m.transforms if each.header.frame_id == "map"]


def in_map(link, odometry):
    turn = link.transform.rotation
    turn = Rotation.from_quat([*xyz(turn), turn.w]).as_matrix()
    return se3.rigid(turn, xyz(link.transform.translation)) @ matrix(odometry)


def test_the_mask_and_the_static_depth_come_with_the_images_stamp(ros, frames):
    rig = Rig(ros)
    masks, depths = (ros.collect(Image, topic) for topic in ("mask/image", "static/depth"))
    infos = [ros.collect(CameraInfo, f"{name}/camera_info") for name in ("mask", "static")]
    rig.start({"snapshot_rate": 5.0})
    last = rig.play(frames)[-1].header.stamp
    ros.wait(
        lambda: all(each and each[-1].header.stamp == last for each in (masks, depths, *infos))
    )
    assert np.diff([seconds(each.header.stamp) for each in masks]) == pytest.approx(0.2, abs=1e-3)
    mask, depth, info = masks[-1], depths[-1], infos[1][-1]
    assert (mask.encoding, depth.encoding, depth.header.frame_id) == (
        "mono8",
        "16UC1",
        "left_optical",
    )
    assert (info.width, info.height, info.k[0]) == (*SCENE.size, SCENE.camera.fx)
    mask = np.frombuffer(mask.data, np.uint8).reshape(SCENE.size[::-1])
    depth = np.frombuffer(depth.data, np.uint16).reshape(mask.shape)
    box = (se3.invert(frames[-1].pose) @ frames[-1].objects[0].pose)[:3, 3]
    u, v, _ = SCENE.camera.project(box).astype(int)
    assert (mask[v, u], depth[v, u]) == (255, 0) and mask.mean() < 0.3 * 255
    floor_ahead = FLOOR * SCENE.camera.fy / (240 - SCENE.camera.cy)
    assert np.median(depth[240, 250:]) == pytest.approx(1000 * floor_ahead, rel=0.05)


def test_a_map_is_made_and_saved_and_the_robot_is_found_in_it(ros, frames, tmp_path):
    rig, transforms = Rig(ros), ros.collect(TFMessage, "/tf")
    grids = ros.collect(OccupancyGrid, "map", latched=True)
    localised = ros.collect(Bool, "localised", latched=True)
    rig.start({"base_frame": "base_link", "planar": True})
    rig.join(("base_link", "left_optical", MOUNT))
    mapper = start(ros, rig, {"save_folder": str(tmp_path / "maps")})
    assert "empty" in ros.call(Trigger, "map_node/save").message

    def drive_until_localised(frames, first_stamp):
        """The base's pose in the map at the last frame, where the robot then waits."""
        transforms.clear()
        stamps = iter(first_stamp + 0.1 * np.arange(1000))
        for frame in frames:
            odometry = rig.step(frame, next(stamps))
        while not corrections(transforms):
            odometry = rig.step(frames[-1], next(stamps))
        link = corrections(transforms)[-1]
        assert link.child_frame_id == "odom" and link.transform.translation.z == 0
        ros.wait(lambda: localised[-1].data, "localised")
        return in_map(link, odometry)

    mapped = drive_until_localised(frames, 100.0)
    grid = ros.wait(lambda: grids, "the grid")[-1]
    cells = np.reshape(grid.data, (grid.info.height, grid.info.width))
    walls = (
        np.argwhere(cells == 100)[:, ::-1] * grid.info.resolution
        + xyz(grid.info.origin.position)[:2]
    )
    assert grid.header.frame_id == "map" and (cells == 0).sum() > 1000
    # The far wall is in range too, if the first keyframe came late. The box is nearer than either.
    on_a_wall = (np.abs(np.abs(walls[:, 1]) - 3) < 0.5) | (walls[:, 0] > 4.2)
    assert len(walls) > 20 and on_a_wall.mean() > 0.9
    saved = ros.call(Trigger, "map_node/save")
    assert saved.success and (Path(saved.message) / "map.yaml").is_file()
    assert mapper.stop() == 0

    ros.call(Trigger, "stereo_motion_node/reset")
    start(ros, rig, {"localize": saved.message})
    ros.wait(lambda: not localised[-1].data, "not localised")
    np.testing.assert_allclose(drive_until_localised(frames[4:], 200.0), mapped, atol=0.05)
    ros.call(Trigger, "stereo_motion_node/reset")
    rig.step(frames[0], 400.0)
    ros.wait(lambda: not localised[-1].data, "the loss after a reset")


def test_bad_messages_are_skipped_and_a_missing_map_is_named(ros, tmp_path):
    missing = ros.start("map_node", {"localize": str(tmp_path)})
    ros.wait(lambda: missing.process.poll() is not None)
    assert missing.process.returncode == 2 and "holds no places.npz" in missing.log

    odom, info = ros.publisher(Odometry, "odom"), ros.publisher(CameraInfo, "static/camera_info")
    images = [ros.publisher(Image, name) for name in ("static/image", "static/depth", "mask/image")]
    ros.start("map_node")
    ros.connect(odom, info, *images)
    stamps = iter(range(1, 10**4))

    def send(x):
        header = make_header(new, next(stamps) / 10, "odom")
        message = Odometry(header=header, child_frame_id="stereo_camera")
        message.pose.pose.position.x = x
        odom.publish(message)
        info.publish(CameraInfo(header=header))
        for publisher in images:
            publisher.publish(make_image(new, header, np.zeros((8, 8), np.uint16)))

    ros.wait_for_status("not calibrated", each_time=lambda: send(0.0))
    status = ros.wait_for_status("not a finite pose", each_time=lambda: send(float("nan")))
    assert "internal_errors" not in status and status["keyframes"] == "0"
