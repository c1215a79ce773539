"""Gazebo's truth, and a stereo node's output scored against it as `stereo-motion run` would be."""

from collections import Counter
from itertools import product
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation, Slerp
from vision_msgs.msg import Detection3DArray

from stereo_motion.geometry import se3
from stereo_motion.io.messages.standard import read_pose, seconds
from stereo_motion.io.results import motion_files
from stereo_motion.report.accuracy import Accuracy

# A body has to be found if it is this fast, and its box has covered this share of the image for
# more than this many frames.
SLOWEST, FAIR_SHARE, FAIR_FRAMES = 0.5, 0.01, 4
_GRID = np.array(list(product(np.linspace(-0.5, 0.5, 5), repeat=3)))  # in a box of size 1


def stamp_of(message):
    return seconds(message.header.stamp)


def matrix_of(pose):
    return read_pose(pose.position, pose.orientation)


def poses_at(stamps, odometry):
    """The poses of some Odometry messages, interpolated."""
    known = {stamp_of(each): matrix_of(each.pose.pose) for each in odometry}
    times, poses = np.array(list(known)), np.array(list(known.values()))
    stamps = np.clip(stamps, times[0], times[-1])
    turns = Slerp(times, Rotation.from_matrix(poses[:, :3, :3]))(stamps).as_matrix()
    return se3.rigid(turns, np.array([np.interp(stamps, times, x) for x in poses[:, :3, 3].T]).T)


def boxes_of_scenery(world):
    """(pose, size) of a box round each shape of the model `scenery`."""
    for visual in ElementTree.parse(world).iterfind(".//model[@name='scenery']//visual[pose]"):
        place, angles = np.array(visual.findtext("pose").split(), float).reshape(2, 3)
        shape = visual.find("geometry")[0]
        across = 2 * float(shape.findtext("radius", 0))
        size = shape.findtext("size", "").split() or [
            across,
            across,
            shape.findtext("length", across),
        ]
        yield (
            se3.rigid(Rotation.from_euler("xyz", angles).as_matrix(), place),
            np.array(size, float),
        )


class Output:
    """What a stereo node publishes; `below` is its namespace within the test's."""

    def __init__(self, ros, below=""):
        self.odom = ros.collect(Odometry, f"{below}odom")
        self.objects = ros.collect(Detection3DArray, f"{below}objects")

    def has_reached(self, moment):
        return all(each and stamp_of(each[-1]) >= moment for each in (self.odom, self.objects))

    def frames(self, base_from_camera):
        """As much of each frame's `MotionResult` as `Accuracy` reads."""
        poses = {stamp_of(each): matrix_of(each.pose.pose) for each in self.odom}
        for message in self.objects:
            bodies = [
                SimpleNamespace(
                    state="tracked" if each.results[0].hypothesis.score == 1 else "coasting",
                    pose=matrix_of(each.bbox.center),
                    points=0,
                    velocity=np.zeros(3),
                )
                for each in message.detections
            ]
            stamp = stamp_of(message)
            yield SimpleNamespace(stamp=stamp, pose=poses[stamp] @ base_from_camera, objects=bodies)


class Truth:
    """The robot's poses and the bodies'. `boxes` has each one's (size, height of the middle)."""

    def __init__(self, ros, world, boxes):
        self.robot = ros.collect(Odometry, "true_odom")
        self.others = ros.collect(Odometry, "true_object_odom")
        self._folder, self._boxes, self._scenery = ros.folder, boxes, list(boxes_of_scenery(world))

    def body(self, name, stamps):
        """The poses of the middle of its box."""
        own = [each for each in self.others if each.child_frame_id.split("/")[0] == name]
        return poses_at(stamps, own) @ se3.rigid(np.eye(3), np.array([0, 0, self._boxes[name][1]]))

    def score(self, output, base_from_camera, info):
        """`Accuracy.figures`, for the camera with this mount and CameraInfo."""
        frames = list(output.frames(base_from_camera))
        self.write(self._folder, np.array([each.stamp for each in frames]), base_from_camera, info)
        accuracy = Accuracy(self._folder)
        for frame in frames:
            accuracy.add(frame)
        figures = accuracy.figures()
        figures.pop("object_velocity_error_m_s", None)  # the frames above hold no velocities
        return {**figures, "frames": len(frames)}

    def write(self, folder, stamps, base_from_camera, info):
        """Write trajectory.tum and objects.csv for frames with these stamps."""
        cameras = poses_at(stamps, self.robot) @ base_from_camera
        rows = map(motion_files.tum_row, stamps, se3.invert(cameras[0]) @ cameras)
        (folder / motion_files.TRAJECTORY).write_text("".join(rows))
        rows = self._object_rows(stamps, se3.invert(cameras), info)
        header = motion_files.TRUE_OBJECTS_HEADER + "\n"
        (folder / motion_files.OBJECTS).write_text(header + "".join(rows))

    def _object_rows(self, stamps, to_cameras, info):
        poses = {name: to_cameras @ self.body(name, stamps) for name in self._boxes}
        moves = {
            name: (self.body(name, stamps + 0.05) - self.body(name, stamps - 0.05))[:, :3, 3] / 0.1
            for name in self._boxes
        }
        fair_for = Counter()
        for frame, (stamp, to_camera) in enumerate(zip(stamps, to_cameras, strict=True)):
            boxes = {name: (poses[name][frame], size) for name, (size, _) in self._boxes.items()}
            scenery = [(to_camera @ pose, size) for pose, size in self._scenery]
            for number, (name, box) in enumerate(boxes.items()):
                velocity = to_camera[:3, :3] @ moves[name][frame]
                rest = scenery + [each for other, each in boxes.items() if other != name]
                fair = np.linalg.norm(velocity) >= SLOWEST and _share(box, rest, info) >= FAIR_SHARE
                fair_for[name] = fair * (fair_for[name] + 1)
                kind = "moving" if fair_for[name] > FAIR_FRAMES else "ignore"
                yield motion_files.object_row(stamp, (number, kind), *box, velocity, np.zeros(3))


def _share(box, others, info):
    """How much of the image a box covers; 0 if half of it is hidden or out of view."""
    points = se3.apply(box[0], _GRID * box[1])
    pixels = points[:, :2] / np.maximum(points[:, 2:], 1e-3) * info.k[[0, 4]] + info.k[[2, 5]]
    size = np.array([info.width, info.height])
    seen = (points[:, 2] > 0) & ((pixels >= 0) & (pixels < size)).all(axis=1)
    for other in others:
        seen &= ~_is_behind(points, *other)
    return np.ptp(pixels[seen], axis=0).prod() / size.prod() if seen.mean() > 0.5 else 0


def _is_behind(points, pose, size):
    """Whether the ray from the origin to each point passes through a box."""
    eye, rays = se3.invert(pose)[:3, 3], points @ pose[:3, :3] + 1e-12
    crossings = (np.multiply.outer([-0.5, 0.5], size)[:, None] - eye) / rays
    enters, leaves = crossings.min(axis=0).max(axis=1), crossings.max(axis=0).min(axis=1)
    return (enters < leaves) & (enters < 1) & (leaves > 0)
