"""Play 848x480 pairs and an IMU into stereo_motion_node; watch its answers, latency and memory.

    python benchmarks/node_soak.py [--minutes 60] [--rate 20]

The built-in yard, with its three people, sways forwards and backwards in time. The node runs on a
simulated clock that loops, as a bag's does. Exits with 1 unless 99.9% of the frames are answered,
and memory grows by under 5% after the first loop.
"""

import argparse
import re
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from nav_msgs.msg import Odometry
from node_idle import cpu_seconds
from node_tools import camera_on_topics, subscribe_to_results
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu

from stereo_motion.io.messages.imu import make_imu
from stereo_motion.io.messages.standard import make_header, seconds
from stereo_motion.ros.conversion import new
from stereo_motion.ros.polling import poll
from stereo_motion.simulate.scenes import yard

SWAY_S, SPAN_S, IMU_RATE = 12, 4, 200  # there and back over so much of the scene
LOOPS = 12


def swaying(path):
    return lambda t: path(SPAN_S * np.sin(np.pi * t / SWAY_S) ** 2)


def swaying_box(box):
    return replace(box, path=swaying(box.path), parts=[swaying_box(part) for part in box.parts])


def swaying_yard(rate):
    """The scene, and for each frame of one sway, its images and the IMU's rows that lead to it."""
    scene = yard()
    scene = replace(
        scene,
        camera_path=swaying(scene.camera_path),
        moving=[swaying_box(box) for box in scene.moving],
        size=(848, 480),
        rate=rate,
        frames=SWAY_S * rate // 2 + 1,
        imu=replace(scene.imu, rate=IMU_RATE),
    )
    frames = list(scene)
    stamps = scene.first_stamp + np.arange(-1, SWAY_S * rate) / rate
    rows = (np.column_stack(scene.imu_samples(*stamps[n : n + 2])) for n in range(SWAY_S * rate))
    return scene, list(zip(stamps[1:], frames + frames[-2:0:-1], rows, strict=True))


def resident_mb(node):
    status = Path(f"/proc/{node.process.pid}/status").read_text()
    return int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1024


class Player:
    """Publishes in real time, and leaves the second core as quiet as it can."""

    def __init__(self, rig):
        self._rig, self._sent, self.latencies = rig, {}, []
        self.imu, self.clock = rig.ros.publisher(Imu, "imu"), rig.ros.publisher(Clock, "/clock")
        self._odometry = next(s for s in rig.ros.node.subscriptions if s.msg_type is Odometry)

    def play(self, sway, sways):
        """One loop of the clock."""
        start = time.time() - sway[0][0]
        for offset in range(0, sways * SWAY_S, SWAY_S):
            for stamp, frame, samples in sway:
                for row in samples + offset * np.eye(7)[0]:
                    time.sleep(max(start + row[0] - time.time(), 0))
                    self.imu.publish(make_imu(new, "imu", row))
                time.sleep(max(start + offset + stamp - time.time(), 0))
                self.clock.publish(Clock(clock=make_header(new, offset + stamp, "").stamp))
                self._sent[round(offset + stamp, 3)] = time.time()
                self._rig.send(frame, offset + stamp)
                self.listen()

    def listen(self):
        """Note the odometry that has come, and drop the rest."""
        with self._odometry.handle:
            while taken := self._odometry.handle.take_message(Odometry, False):
                sent = self._sent[round(seconds(taken[0].header.stamp), 3)]
                self.latencies.append(taken[1]["received_timestamp"] / 1e9 - sent)
        for subscription in self._rig.ros.node.subscriptions:
            while subscription is not self._odometry and poll(subscription):
                pass


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--rate", type=int, default=20, help="frames a second")
    args = parser.parse_args()
    sways = max(round(60 * args.minutes / SWAY_S), 2)
    loops = min(LOOPS, max(sways // 5, 2))
    scene, sway = swaying_yard(args.rate)
    with camera_on_topics(scene.camera, scene.size) as (rig, parameters):
        rig.join(("imu", "left_optical", scene.imu.from_left))
        player, memory = Player(rig), []
        subscribe_to_results(rig)
        node = rig.start({**parameters, "use_imu": True, "use_sim_time": True})
        rig.ros.connect(player.imu, player.clock)
        cpu, wall = cpu_seconds(node.process), time.monotonic()
        for _ in range(loops):
            player.play(sway, sways // loops)
            memory.append(resident_mb(node))
        cpu, wall = cpu_seconds(node.process) - cpu, time.monotonic() - wall
        time.sleep(1.5)
        player.listen()
        print("diagnostics:", rig.ros.status())
    count = loops * (sways // loops) * len(sway)
    answered, growth = len(player.latencies) / count, memory[-1] / memory[0] - 1
    median, slow = 1e3 * np.percentile(player.latencies, [50, 99])
    print(f"answered: {len(player.latencies)} of {count} ({answered:.2%}), in {wall:.0f} s")
    print(f"images to odometry: median {median:.1f} ms, 99th percentile {slow:.1f} ms")
    print(f"the node took {cpu / wall:.0%} of a core")
    print(f"resident MB after each loop: {np.round(memory, 1).tolist()} ({growth:+.2%})")
    return not (answered >= 0.999 and growth < 0.05)


if __name__ == "__main__":
    sys.exit(main())
