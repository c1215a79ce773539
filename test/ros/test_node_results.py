"""What `stereo_motion_node` publishes, against the truth."""

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import DescribeParameters
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Image, PointCloud2
from std_srvs.srv import Trigger
from stereo_rig import FORWARD_FROM_OPTICAL, SCENE, Rig, assert_moved_truly, in_odom, matrix, xyz
from tf2_msgs.msg import TFMessage
from vision_msgs.msg import Detection3DArray
from visualization_msgs.msg import Marker, MarkerArray

from stereo_motion.io.messages.standard import read_cloud
from stereo_motion.stereo import StereoConfig
from stereo_motion.stereo.result import POINT_DTYPE


def test_every_topic_tells_the_truth(ros, frames, offline):
    rig = Rig(ros)
    kinds = {
        "/tf": TFMessage,
        "objects": Detection3DArray,
        "features": PointCloud2,
        "markers": MarkerArray,
        "debug_image": Image,
    }
    heard = {topic: ros.collect(kind, topic) for topic, kind in kinds.items()}
    object_odometry = ros.collect(Odometry, "object_odom")
    rig.start()
    odometry = rig.play(frames)
    ros.wait(lambda: all(len(each) == len(frames) for each in heard.values()), "all topics")
    last, truth = odometry[-1], frames[-1]
    ros.wait(lambda: object_odometry and object_odometry[-1].header == last.header)

    assert_moved_truly(odometry, frames)
    np.testing.assert_allclose(matrix(last), in_odom(offline[-1].pose), atol=1e-9)
    assert (last.header.frame_id, last.child_frame_id) == ("odom", "stereo_camera")
    turn = FORWARD_FROM_OPTICAL[:3, :3]
    np.testing.assert_allclose(xyz(last.twist.twist.linear), turn @ truth.twist[:3], atol=0.05)
    np.testing.assert_allclose(xyz(last.twist.twist.angular), turn @ truth.twist[3:], atol=0.01)
    (link,) = heard["/tf"][-1].transforms
    assert (link.header, link.child_frame_id) == (last.header, last.child_frame_id)
    assert xyz(link.transform.translation).tolist() == xyz(last.pose.pose.position).tolist()
    assert link.transform.rotation == last.pose.pose.orientation

    (box,), (detection,) = truth.objects, heard["objects"][-1].detections
    assert np.abs(xyz(detection.bbox.center.position) - turn @ box.pose[:3, 3]).max() < 0.55
    assert 0.5 < xyz(detection.bbox.size).max() < 1.5
    body = object_odometry[-1]
    assert body.child_frame_id == f"object_{detection.id}"
    velocity = matrix(body)[:3, :3] @ xyz(body.twist.twist.linear)
    np.testing.assert_allclose(velocity, turn @ box.velocity, atol=0.1)

    assert heard["features"][-1].header.frame_id == "left_optical"
    points = read_cloud(heard["features"][-1], POINT_DTYPE)
    assert points.tobytes() == offline[-1].points.tobytes()
    markers = {marker.ns: marker for marker in heard["markers"][-1].markers}
    assert markers[""].action == Marker.DELETEALL
    assert markers["boxes"].type == Marker.CUBE
    assert markers["boxes"].pose == detection.bbox.center
    start, end = map(xyz, markers["velocities"].points)
    np.testing.assert_allclose(end - start, velocity, atol=1e-9)
    picture = heard["debug_image"][-1]
    assert (picture.width, picture.height, picture.encoding) == (*SCENE.size, "bgr8")
    # After a slow start, the first reports of tracking still warn of the silence before it.
    ros.wait(lambda: ros.status()["level"] == 0 and ros.status()["state"] == "tracking")


def test_base_frame_is_waited_for_and_then_followed(ros, frames):
    rig, transforms = Rig(ros), ros.collect(TFMessage, "/tf")
    rig.start({"base_frame": "base_link", "odom_frame": "vo", "publish_tf": False})
    rig.send(frames[0])
    status = ros.wait_for_status("waiting for /tf_static")
    assert "'base_link'" in status["message"] and "'left_optical'" in status["message"]
    assert status["level"] == 2 and not rig.odometry

    mast = np.eye(4)
    mast[:3, :3] = Rotation.from_euler("zy", [70, 20], degrees=True).as_matrix()
    mast[:3, 3] = (1.5, -0.4, 0.8)
    rig.join(("base_link", "mast", mast), ("mast", "left_optical", FORWARD_FROM_OPTICAL))
    last = rig.play(frames[1:8])[-1]

    before, truth = (in_odom(frame.pose, mast @ FORWARD_FROM_OPTICAL) for frame in frames[6:8])
    np.testing.assert_allclose(matrix(last), truth, atol=0.015)
    step = np.linalg.inv(before) @ truth
    np.testing.assert_allclose(xyz(last.twist.twist.linear), 10 * step[:3, 3], atol=0.05)
    spin = 10 * Rotation.from_matrix(step[:3, :3]).as_rotvec()
    np.testing.assert_allclose(xyz(last.twist.twist.angular), spin, atol=0.01)
    assert (last.header.frame_id, last.child_frame_id) == ("vo", "base_link")
    assert not transforms


def test_initialpose_reset_and_parameters(ros, frames):
    rig, poses = Rig(ros), ros.publisher(PoseWithCovarianceStamped, "initialpose")
    node = rig.start({"group_siz": 6, "baseline": 0})
    ros.connect(poses)
    assert "unknown setting 'group_siz'; did you mean 'group_size'" in node.log
    rig.play(frames[:2])

    pose = PoseWithCovarianceStamped()
    pose.pose.pose.position.x = 10.0
    pose.pose.pose.orientation.z = pose.pose.pose.orientation.w = 0.5**0.5
    pose.pose.covariance[0] = 4.0
    pose.header.frame_id = "map"
    poses.publish(pose)
    ros.wait_for_status("initialpose is in 'map'")
    pose.header.frame_id = "odom"
    poses.publish(pose)
    ros.connect()
    moved = rig.play(frames[2:5])
    np.testing.assert_allclose(matrix(moved[0]), matrix(pose.pose.pose), atol=1e-9)
    assert_moved_truly(moved, frames[2:5])
    assert 4 <= moved[-1].pose.covariance[0] < 4.1

    for name, value, reason in [
        ("group_size", 99, "range"),
        ("images", "cooked", "one of auto"),
        ("odom_frame", "", "must name a frame"),
    ]:
        answer = ros.set_parameter("stereo_motion_node", name, value)
        assert not answer.successful and name in answer.reason and reason in answer.reason
    assert ros.set_parameter("stereo_motion_node", "baseline", 2 * SCENE.baseline).successful
    doubled = rig.play(frames[5:8])
    np.testing.assert_allclose(matrix(doubled[0]), matrix(moved[-1]), atol=1e-9)
    speed = np.linalg.norm(xyz(doubled[-1].twist.twist.linear))
    assert abs(speed / np.linalg.norm(frames[7].twist[:3]) - 2) < 0.15

    assert ros.call(Trigger, "stereo_motion_node/reset").success
    np.testing.assert_allclose(matrix(rig.step(frames[8])), np.eye(4), atol=1e-9)

    specs = StereoConfig.specs()
    request = DescribeParameters.Request(names=list(specs))
    described = ros.call(DescribeParameters, "stereo_motion_node/describe_parameters", request)
    for spec, descriptor in zip(specs.values(), described.descriptors, strict=True):
        assert descriptor.description.startswith(spec.meaning)
        ranges = [*descriptor.integer_range, *descriptor.floating_point_range]
        assert [(each.from_value, each.to_value) for each in ranges] == (
            [spec.within] if spec.within else []
        )
