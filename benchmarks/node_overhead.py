"""What stereo_motion_node adds to the estimator, and how soon it is ready.

    python benchmarks/node_overhead.py ../shared/data/stereo/kitti_06

Frames are sent one at a time, with subscribers on odom, /tf, objects, object_odom and features.
The added time runs from publishing the second image to receiving the odometry, less the
estimator's own as the node clocks it. So it holds both trips through DDS.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from node_tools import Frame, camera_on_topics

from stereo_motion.io.messages import make_header
from stereo_motion.io.messages_motion import TOPICS
from stereo_motion.io.sources import open_stereo
from stereo_motion.ros.conversion import message_class, new

PAUSE = 0.03  # s between an answer and the next frame
STARTS = 3


def main_thread_ms(node):
    return int(Path(f"/proc/{node.process.pid}/schedstat").read_text().split()[0]) / 1e6


def seconds_to_first_odometry(rig, parameters, frame):
    rig.odometry.clear()
    start = time.monotonic()
    node = rig.ros.start("stereo_motion_node", parameters)
    rig.insist(frame, lambda: rig.odometry)
    taken = time.monotonic() - start
    node.stop()
    return taken


def answer_times(rig, frames, shift):
    for frame in frames:
        rig.send(frame, frame.stamp + shift, sides=[0])
        right = rig.encode(make_header(new, frame.stamp + shift, "right_optical"), frame.right)
        before, start = len(rig.odometry), time.perf_counter()
        rig.images[1].publish(right)
        rig.ros.wait(lambda before=before: len(rig.odometry) > before)
        yield 1e3 * (time.perf_counter() - start)
        rig.ros.spin_until(time.time() + PAUSE)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("input", type=Path)
    recording = open_stereo(parser.parse_args().input)
    frames = [Frame(*each) for each in recording]
    with camera_on_topics(recording.camera, recording.size) as (rig, parameters):
        ready = [seconds_to_first_odometry(rig, parameters, frames[0]) for _ in range(STARTS)]
        print(f"from the start to the first odometry: {np.median(ready):.2f} s")
        for topic in TOPICS.keys() - {"odom", "markers"}:
            rig.ros.node.create_subscription(
                message_class(TOPICS[topic]), topic, lambda _: None, 10, raw=True
            )
        node = rig.start(parameters)
        rounds = []
        for done in range(6):
            clocks = np.array([rig.count("estimator_total_ms", 0), main_thread_ms(node)])
            answers = np.mean(list(answer_times(rig, frames, 1e4 * done)))
            cpu = main_thread_ms(node)
            rig.count("frames", (done + 1) * len(frames))
            estimator, cpu = ([rig.count("estimator_total_ms", 0), cpu] - clocks) / len(frames)
            rounds.append((estimator, answers - estimator, cpu - estimator))
        estimator, added, work = np.median(rounds[1:], axis=0)
        print(f"estimator: {estimator:.2f} ms a frame")
        print(f"added to the latency: {added:.2f} ms a frame")
        print(f"the node's thread is busy for {work:.2f} ms a frame besides")


if __name__ == "__main__":
    main()
