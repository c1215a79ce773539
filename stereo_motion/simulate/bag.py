"""Rendered scenes as bags, with their truth in a folder beside the storage file."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from stereo_motion.geometry import DepthCamera, DepthImage, se3
from stereo_motion.io.messages.camera_info import info_from_lens, infos_from_stereo
from stereo_motion.io.messages.depth import make_depth
from stereo_motion.io.messages.imu import IMU_LEAD, make_imu
from stereo_motion.io.messages.standard import make_header, make_image, make_transforms
from stereo_motion.io.results import motion_files
from stereo_motion.io.results.bag import LEFT_OPTICAL_FRAME
from stereo_motion.io.results.bag_writer import BagWriter
from stereo_motion.io.results.output import TRUTH_FOLDER
from stereo_motion.simulate.scene import Scene, SceneFrame

# An estimator is held to a body that covers this share of the image, and has for this long.
_FAIR_SHARE, _FAIR_FRAMES = 0.003, 4
_IMU_FRAME = "imu_link"


def write_stereo_bag(
    path: Path, scene: Scene, frames: Iterable[SceneFrame], sqlite: bool = False, imu: bool = False
) -> None:
    """Write `frames` of a scene on the topics that `stereo_motion_node` subscribes to."""
    seen_for = np.zeros(len(scene.moving) + 1, int)
    with (
        BagWriter(path, sqlite) as bag,
        _truth_file(path, motion_files.TRAJECTORY) as trajectory,
        _truth_file(path, motion_files.OBJECTS) as objects,
    ):
        print(motion_files.TRUE_OBJECTS_HEADER, file=objects)
        until = scene.first_stamp - IMU_LEAD
        if imu:
            link = (LEFT_OPTICAL_FRAME, _IMU_FRAME, se3.invert(scene.imu.from_left))
            bag.write("/tf_static", until, make_transforms(bag.new, scene.first_stamp, [link]))
        for frame in frames:
            if imu:
                until = _write_imu(bag, scene, until, frame.stamp)
            _write_images(bag, scene, frame)
            trajectory.write(motion_files.tum_row(frame.stamp, frame.pose))
            to_camera = se3.invert(frame.pose)
            for body in frame.objects:
                large = body.pixels >= _FAIR_SHARE * frame.left.size
                seen_for[body.id] = large * (seen_for[body.id] + 1)
                labels = (body.id, "moving" if seen_for[body.id] > _FAIR_FRAMES else "ignore")
                twist = (to_camera[:3, :3] @ vector for vector in (body.velocity, body.spin))
                box = (to_camera @ body.pose, body.size, *twist)
                objects.write(motion_files.object_row(frame.stamp, labels, *box))
        if imu:
            _write_imu(bag, scene, until, until + IMU_LEAD)


def _write_images(bag: BagWriter, scene: Scene, frame: SceneFrame) -> None:
    if isinstance(camera := scene.camera, DepthCamera):
        infos = info_from_lens(bag.new, camera.lens), info_from_lens(bag.new, camera.lens)
    else:
        infos = infos_from_stereo(bag.new, camera, scene.size)
    for side, info, image in zip(("left", "right"), infos, (frame.left, frame.right), strict=True):
        if isinstance(image, DepthImage):
            info.header = make_header(bag.new, frame.stamp + image.delay, LEFT_OPTICAL_FRAME)
            side, name, message = "depth", "image", make_depth(bag.new, info.header, image.values)
        else:
            info.header = make_header(bag.new, frame.stamp, LEFT_OPTICAL_FRAME)
            name, message = "image_rect", make_image(bag.new, info.header, image)
        bag.write(f"/{side}/camera_info", frame.stamp, info)
        bag.write(f"/{side}/{name}", frame.stamp, message)


def _write_imu(bag: BagWriter, scene: Scene, after: float, until: float) -> float:
    for sample in np.column_stack(scene.imu_samples(after, until)).tolist():
        bag.write("/imu", sample[0], make_imu(bag.new, _IMU_FRAME, sample))
    return until


def _truth_file(bag: Path, name: str) -> Any:
    (bag / TRUTH_FOLDER).mkdir(exist_ok=True)
    return open(bag / TRUTH_FOLDER / name, "w")
