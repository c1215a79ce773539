"""A UAV's camera poses out of a bag, through its gimbal."""

import numpy as np
import pytest
from rosbags.typesys import Stores
from support import bag_samples as bags
from support.ring_road import gimbal, level_pose

from stereo_motion.io.messages.blank import blank_factory
from stereo_motion.io.messages.standard import fill_pose, make_header, make_transforms
from stereo_motion.io.recordings.sources import open_mono

new = blank_factory(bags.store(Stores.ROS2_HUMBLE))


@pytest.mark.parametrize("of_the_body", [True, False])
def test_a_pose_of_the_body_goes_through_the_joints_and_one_of_the_camera_does_not(
    tmp_path, of_the_body
):
    content, expected = list(bags.messages(topics=bags.TOPICS[:1])), []
    for frame in range(4):
        stamp, body, joint = bags.stamp(frame), level_pose(2j * frame, 40, 1), gimbal(1, frame / 5)
        expected.append(body @ joint)
        message = new("geometry_msgs/msg/PoseStamped")
        message.header = make_header(new, stamp, "map")
        pose = body if of_the_body else expected[-1]
        fill_pose(message.pose.position, message.pose.orientation, pose)
        joints = make_transforms(new, stamp, [("base_link", "camera_0", joint)])
        content += [("/tf", joints), ("/camera_pose", message)]
    stamps, poses = open_mono(bags.write(tmp_path / "bag", content=content)).poses()
    assert list(stamps) == [bags.stamp(frame) for frame in range(4)]
    assert poses == pytest.approx(np.array(expected))
