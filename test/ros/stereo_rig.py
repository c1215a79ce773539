"""A rendered stereo camera on topics, and the truth in the frames that the nodes publish in."""

import numpy as np
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import CameraInfo, Image
from tf2_msgs.msg import TFMessage

from stereo_motion.io.messages.camera_info import infos_from_stereo
from stereo_motion.io.messages.standard import make_header, make_image, make_transforms, seconds
from stereo_motion.ros.conversion import new
from stereo_motion.simulate import Box, Scene, steady

SCENE = Scene(
    steady(velocity=(0.1, 0, 0.6), spin=(0, 0.08, 0)),
    fixed=[Box((6, 2.6, 8), steady((0, 0, 1.5)), texel=0.012)],
    moving=[Box((0.9, 0.9, 0.9), steady((0.9, 0.2, 3), (-0.5, 0, 0.4)), texel=0.007, grey=150)],
    size=(400, 256),
    baseline=0.25,
    frames=14,
    first_stamp=1_700_000_000.0,
)
# Written out here, so that the tests do not take the nodes' word for it.
FORWARD_FROM_OPTICAL = np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1.0]])


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def matrix(pose):
    """The 4x4 matrix of a Pose, or of an Odometry's."""
    pose = pose.pose.pose if isinstance(pose, Odometry) else pose
    result = np.eye(4)
    result[:3, :3] = Rotation.from_quat([*xyz(pose.orientation), pose.orientation.w]).as_matrix()
    result[:3, 3] = xyz(pose.position)
    return result


def in_odom(camera_pose, mount=FORWARD_FROM_OPTICAL):
    """The base's pose, from the optical frame's pose relative to its first."""
    return mount @ camera_pose @ np.linalg.inv(mount)


def assert_moved_truly(odometry, frames, within=0.015):
    """The motion from the first to the last odometry is that between the same two frames."""
    moved = np.linalg.inv(matrix(odometry[0])) @ matrix(odometry[-1])
    truth = in_odom(np.linalg.inv(frames[0].pose) @ frames[-1].pose)
    assert np.linalg.norm(truth[:3, 3]) > 4 * within
    np.testing.assert_allclose(moved, truth, atol=within)


class Rig:
    """Publishes frames to a node, and collects the odometry that comes back."""

    def __init__(
        self, ros, image="image_rect", kind=Image, reliable=True, latched=False, topics=()
    ):
        topics = topics or [(f"{side}/{image}", kind) for side in ("left", "right")]
        self.ros, sides = ros, [topic.partition("/")[0] for topic, _ in topics]
        self.images = [ros.publisher(kind, topic, reliable=reliable) for topic, kind in topics]
        self.info_publishers = [
            ros.publisher(CameraInfo, f"{s}/camera_info", reliable=reliable, latched=latched)
            for s in sides
        ]
        self.tf_static = ros.publisher(TFMessage, "/tf_static", latched=True)
        self.infos = infos_from_stereo(new, SCENE.camera, SCENE.size)
        self.encode = lambda header, image: make_image(new, header, image)
        self.odometry = ros.collect(Odometry, "odom")

    def start(self, parameters=None, **options):
        """Start `stereo_motion_node`, and wait until it listens."""
        node = self.ros.start("stereo_motion_node", parameters, **options)
        self.connect()
        return node

    def connect(self):
        self.ros.connect(*self.images, *self.info_publishers, self.tf_static)

    def join(self, *links):
        self.tf_static.publish(make_transforms(new, 0.0, links))

    def send_infos(self):
        for publisher, info in zip(self.info_publishers, self.infos, strict=False):
            publisher.publish(info)

    def send(self, frame, stamp=None, skew=0.0, sides=(0, 1)):
        stamp = frame.stamp if stamp is None else stamp
        self.send_infos()
        for side in sides:
            header = make_header(new, stamp + side * skew, ("left_optical", "right_optical")[side])
            self.images[side].publish(self.encode(header, (frame.left, frame.right)[side]))

    def step(self, frame, stamp=None, **options):
        """Send a frame, and return its odometry."""
        stamp, before = frame.stamp if stamp is None else stamp, len(self.odometry)
        self.send(frame, stamp, **options)
        return self.answer(stamp, before)

    def answer(self, stamp, since=0):
        def found():
            return [m for m in self.odometry[since:] if abs(seconds(m.header.stamp) - stamp) < 1e-6]

        return self.ros.wait(found, f"odometry for {stamp}")[0]

    def play(self, frames, shift=0.0, **options):
        return [self.step(frame, frame.stamp + shift, **options) for frame in frames]

    def insist(self, frame, condition, first_stamp=1.0):
        """Send one frame again and again, under new stamps, until the condition holds."""
        stamps = iter(first_stamp + 0.1 * np.arange(10**4))
        return self.ros.wait(condition, each_time=lambda: self.send(frame, next(stamps)))

    def count(self, key, at_least):
        """Wait until a count of the diagnostics reaches a value, and return it."""
        self.ros.wait(lambda: float(self.ros.status().get(key, 0)) >= at_least, key)
        return float(self.ros.status()[key])
