"""Play 752x480 pairs at 20 Hz into stereo_motion_node, and watch its answers, latency and memory.

    python benchmarks/node_soak.py [--minutes 10]

The built-in room is played forwards and backwards, stamped with the wall clock. Exits with 1 unless
99% are answered, the 99th percentile is under 100 ms, and memory grows under 5% after a minute.
"""

import argparse
import itertools
import re
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from nav_msgs.msg import Odometry
from node_tools import camera_on_topics, subscribe_to_results

from stereo_motion.io.messages.standard import seconds
from stereo_motion.simulate import room

RATE = 20


def resident_mb(node):
    status = Path(f"/proc/{node.process.pid}/status").read_text()
    return int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=10)
    count = round(60 * RATE * parser.parse_args().minutes)
    scene = replace(room(), size=(752, 480), rate=RATE)
    frames = list(scene)
    latencies, memory = [], []
    with camera_on_topics(scene.camera, scene.size) as (rig, parameters):
        listen = rig.ros.node.create_subscription
        listen(
            Odometry, "odom", lambda m: latencies.append(time.time() - seconds(m.header.stamp)), 99
        )
        subscribe_to_results(rig)
        node = rig.start(parameters)
        start, playlist = time.time(), itertools.cycle(frames + frames[-2:0:-1])
        for number in range(count):
            rig.send(next(playlist), start + number / RATE)
            rig.ros.spin_until(start + (number + 1) / RATE)
            rig.odometry.clear()
            memory.append(resident_mb(node))
        rig.ros.spin_until(time.time() + 1.5)
        print("diagnostics:", rig.ros.status())
    settled = memory[min(60 * RATE, count // 2)]
    answered, growth = len(latencies) / count, memory[-1] / settled - 1
    median, slow = 1e3 * np.percentile(latencies, [50, 99])
    print(f"answered: {len(latencies)} of {count} ({answered:.2%})")
    print(f"stamp to odometry: median {median:.1f} ms, 99th percentile {slow:.1f} ms")
    print(f"resident memory: {settled:.1f} MB, then {memory[-1]:.1f} MB ({growth:+.2%})")
    return not (answered >= 0.99 and slow < 100 and growth < 0.05)


if __name__ == "__main__":
    sys.exit(main())
