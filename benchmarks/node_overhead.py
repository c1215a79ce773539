"""What stereo_motion_node adds to the estimator, and how soon it is ready.

    python benchmarks/node_overhead.py ../shared/data/stereo/kitti_06

Frames are sent one at a time, with subscribers on odom, /tf, objects, object_odom and features.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
from node_tools import Frame, camera_on_topics, subscribe_to_results

from stereo_motion.io.messages.standard import make_header
from stereo_motion.io.recordings.sources import open_stereo
from stereo_motion.ros.conversion import new

PAUSE = 0.03  # s between an answer and the next frame
STARTS, PASSES = 5, 5


def seconds_to_first_odometry(rig, parameters, frame):
    rig.odometry.clear()
    start = time.monotonic()
    node = rig.ros.start("stereo_motion_node", parameters)
    rig.insist(frame, lambda: rig.odometry)
    taken = time.monotonic() - start
    node.stop()
    return taken


def seconds_to_answer(rig, frame, stamp):
    """From publishing the pair's second image to receiving the odometry."""
    right = rig.encode(make_header(new, stamp, "right_optical"), frame.right)
    rig.odometry.clear()
    rig.send(frame, stamp, sides=[0])
    start = time.monotonic()
    rig.images[1].publish(right)
    rig.ros.wait(lambda: rig.odometry)
    taken = time.monotonic() - start
    rig.ros.spin_until(time.time() + PAUSE)
    return taken


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("input", type=Path)
    recording = open_stereo(parser.parse_args().input)
    frames = [Frame(*each) for each in recording]
    with camera_on_topics(recording.camera, recording.size) as (rig, parameters):
        ready = [seconds_to_first_odometry(rig, parameters, frames[0]) for _ in range(STARTS)]
        subscribe_to_results(rig)
        saved = rig.ros.folder / "clocks.npy"
        timed = [sys.executable, Path(__file__).with_name("node_timed.py"), saved]
        node = rig.start(parameters, prefix=timed)
        answers = [
            seconds_to_answer(rig, frame, frame.stamp + 1e4 * number)
            for number in range(PASSES)
            for frame in frames
        ]
        node.stop()
        wall, cpu = 1e3 * np.load(saved).transpose(2, 1, 0)
    estimator = wall[1] - wall[0]
    print(f"from the start to the first odometry: {np.median(ready):.2f} s")
    print("medians a frame:")
    print(f"  the estimator: {np.median(estimator):.2f} ms")
    print(f"  the node's CPU time outside it: {np.median(cpu[0, 1:] - cpu[1, :-1]):.2f} ms")
    added = np.median(1e3 * np.array(answers) - estimator)
    print(f"  latency beyond it, with both trips through DDS and the client: {added:.2f} ms")


if __name__ == "__main__":
    main()
