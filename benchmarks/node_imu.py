"""The share of a core that stereo_motion_node takes with a 400 Hz IMU, and without one.

    python benchmarks/node_imu.py

The built-in room is sent in real time. CPU time is that of the node's whole process.
"""

import time
from dataclasses import replace

import numpy as np
from nav_msgs.msg import Odometry
from node_idle import cpu_seconds
from node_tools import camera_on_topics
from sensor_msgs.msg import Imu

from stereo_motion.io.messages.imu import make_imu
from stereo_motion.ros.conversion import new
from stereo_motion.simulate import room

SCENE = replace(room(), imu=replace(room().imu, rate=400.0), rate=10.0, frames=60)
CASES = {"no IMU": (False, False), "IMU": (True, False), "IMU and imu_odom": (True, True)}
PASSES, SETTLING = 3, 10  # frames before the measurement


def measure(rig, imu, frames, use_imu, fast):
    """The share of a core, the frames answered, and imu_odom's messages a second."""
    node, ros, predictions = rig.start({"use_imu": use_imu}), rig.ros, []
    if use_imu:
        ros.connect(imu)
    reader = fast and ros.node.create_subscription(
        Odometry, "imu_odom", predictions.append, 400, raw=True
    )
    start, period = time.time() - frames[0].stamp, 1 / SCENE.rate
    for number, frame in enumerate(frames):
        if number == SETTLING:
            cpu, wall = cpu_seconds(node.process), time.monotonic()
            rig.odometry.clear()
            predictions.clear()
        for row in np.column_stack(SCENE.imu_samples(frame.stamp - period, frame.stamp)):
            ros.spin_until(start + row[0])
            imu.publish(make_imu(new, "imu", row))
        rig.send(frame)
    cpu, wall = cpu_seconds(node.process) - cpu, time.monotonic() - wall
    rig.answer(frames[-1].stamp)
    node.stop()
    if reader:
        ros.node.destroy_subscription(reader)
    return cpu / wall, len(rig.odometry), len(predictions) / wall


def main():
    frames = list(SCENE)
    with camera_on_topics(SCENE.camera, SCENE.size) as (rig, _):
        rig.join(("imu", "left_optical", SCENE.imu.from_left))
        imu = rig.ros.publisher(Imu, "imu")
        runs = [
            [measure(rig, imu, frames, *case) for case in CASES.values()] for _ in range(PASSES)
        ]
    for name, (share, answered, rate) in zip(CASES, np.median(runs, axis=0), strict=True):
        print(f"{name}: {share:.1%} of a core, {answered:.0f} frames, imu_odom at {rate:.0f} Hz")


if __name__ == "__main__":
    main()
