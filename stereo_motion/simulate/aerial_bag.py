"""The aerial scene as a bag, with its truth in a folder beside the storage file."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from stereo_motion.io.messages.camera_info import info_from_lens
from stereo_motion.io.messages.standard import make_header, make_image, make_odometry
from stereo_motion.io.results.bag_writer import BagWriter
from stereo_motion.io.results.output import TRUTH_FOLDER
from stereo_motion.io.results.track_results import TRUE_BOXES, TRUE_IN_VIEW
from stereo_motion.simulate.aerial import AerialFrame, AerialScene

_CAMERA, _WORLD = "camera_optical", "world"


def write_aerial_bag(
    path: Path, scene: AerialScene, frames: Iterable[AerialFrame], sqlite: bool = False
) -> None:
    """Write `frames` of the scene on the topics that `vehicle_tracker_node` subscribes to."""
    exact = np.zeros((6, 6))
    with BagWriter(path, sqlite) as bag:
        info, truth = info_from_lens(bag.new, scene.lens), path / TRUTH_FOLDER
        truth.mkdir(exist_ok=True)
        with open(truth / TRUE_BOXES, "w") as boxes, open(truth / TRUE_IN_VIEW, "w") as in_view:
            for frame in frames:
                info.header = make_header(bag.new, frame.stamp, _CAMERA)
                world = make_header(bag.new, frame.stamp, _WORLD)
                pose = (frame.camera_pose, exact, np.zeros(6), exact)
                bag.write(
                    "/camera_odom", frame.stamp, make_odometry(bag.new, world, _CAMERA, *pose)
                )
                bag.write("/camera_info", frame.stamp, info)
                bag.write("/image", frame.stamp, make_image(bag.new, info.header, frame.image))
                print(",".join(f"{value:.2f}" for value in frame.box), file=boxes)
                print(f"{frame.in_view:.2f}", file=in_view)
