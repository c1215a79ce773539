"""A recording's drift through the nodes, against its truth.

    python benchmarks/node_accuracy.py ../shared/data/stereo/kitti_06 [--split] [--speed 1]

With --split, motion_node is on another host: the benchmark moves into a new network namespace, and
joins a second one to it by a virtual cable. That needs root, `unshare`, `nsenter` and `ip`. Then
each half is restarted in the middle of another pass.
"""

import argparse
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from node_tools import Frame, camera_on_topics

from stereo_motion.io.messages.odom_frame import BODY_FROM_OPTICAL
from stereo_motion.io.messages.standard import read_pose, seconds
from stereo_motion.io.recordings.sources import open_stereo
from stereo_motion.report.accuracy import Accuracy

INSIDE = "STEREO_MOTION_OWN_NETWORK"


@contextmanager
def second_host():
    """Yields the command prefix that runs a program there. It shares no memory with this host."""
    setup = "mount -t tmpfs none /dev/shm; echo; read _"
    command = ["unshare", "--net", "--mount", "sh", "-c", setup]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        there = ["nsenter", "--net", "--mount", "--target", str(holder.pid)]
        cable = f"ip link add cable type veth peer name cable netns {holder.pid}"
        subprocess.run(cable.split(), check=True)
        for number, prefix in enumerate(([], there), 1):
            for words in (
                f"address add 192.0.2.{number}/24 dev cable",
                "link set lo up",
                "link set cable up",
                "route add 224.0.0.0/4 dev cable",
            ):
                subprocess.run([*prefix, "ip", *words.split()], check=True)
        yield there


def play(rig, frames, speed):
    start = time.time()
    for frame in frames:
        rig.ros.spin_until(start + (frame.stamp - frames[0].stamp) / speed)
        rig.send(frame)
    rig.answer(frames[-1].stamp)


def report(title, rig, sent, truth):
    accuracy = Accuracy(truth)
    for message in rig.odometry:
        pose = read_pose(message.pose.pose.position, message.pose.pose.orientation)
        pose = BODY_FROM_OPTICAL.T @ pose @ BODY_FROM_OPTICAL
        accuracy.add(SimpleNamespace(stamp=seconds(message.header.stamp), pose=pose, objects=()))
    drift = accuracy.figures().get("drift_percent", np.nan)
    print(f"{title}: {len(rig.odometry)} of {sent} frames answered, drift {drift:.3f}%")
    rig.odometry.clear()


def split(rig, parameters, frames, speed, truth, there):
    ros, half = rig.ros, len(frames) // 2

    def start(name):
        node = ros.start(name, parameters, prefix=there if name == "motion_node" else ())
        ros.wait(lambda: ros.status(name), name)
        return node

    def settle():
        rig.connect()
        ros.spin_until(time.time() + 1)

    nodes = {name: start(name) for name in ("feature_node", "motion_node")}
    settle()
    play(rig, frames, speed)
    report("on two hosts", rig, len(frames), truth)
    for name in nodes:
        play(rig, frames[:half], speed)
        nodes[name].stop()
        ros.diagnostics.clear()
        rig.odometry.clear()
        nodes[name] = start(name)
        settle()
        play(rig, frames[half:], speed)
        report(f"second half, after {name} restarted", rig, len(frames) - half, truth)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("input", type=Path, help="a recording with a truth folder")
    parser.add_argument("--split", action="store_true")
    parser.add_argument("--speed", type=float, default=1)
    given = parser.parse_args()
    if given.split and INSIDE not in os.environ:
        own = {INSIDE: "1", "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}
        os.execvpe("unshare", ["unshare", "--net", sys.executable, *sys.argv], os.environ | own)
    recording, truth = open_stereo(given.input), given.input / "truth"
    frames = [Frame(*each) for each in recording]
    camera = camera_on_topics(recording.camera, recording.size, loopback=not given.split)
    if given.split:
        with second_host() as there, camera as (rig, parameters):
            split(rig, parameters, frames, given.speed, truth, there)
    else:
        with camera as (rig, parameters):
            rig.start(parameters)
            play(rig, frames, given.speed)
            report("stereo_motion_node", rig, len(frames), truth)


if __name__ == "__main__":
    main()
