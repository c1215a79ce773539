"""The share of a core that an idle node takes under a 1 kHz /clock.

python benchmarks/node_idle.py
"""

import os
import time
from pathlib import Path

from node_tools import camera_on_topics
from rosgraph_msgs.msg import Clock

from stereo_motion.io.messages.standard import make_header
from stereo_motion.ros.conversion import new
from stereo_motion.simulate import room

NODES = ("stereo_motion_node", "feature_node", "motion_node", "vehicle_tracker_node")
RATE, SECONDS = 1000, 5


def cpu_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def main():
    with camera_on_topics(room().camera, room().size) as (rig, _):
        clock = rig.ros.publisher(Clock, "/clock", depth=1)
        for name in NODES:
            node = rig.ros.start(name, {"use_sim_time": True})
            rig.ros.wait_for_status("nothing arrives", name)
            rig.ros.connect(clock)
            before, start = cpu_seconds(node.process), time.monotonic()
            for tick in range(RATE * SECONDS):
                time.sleep(max(start + tick / RATE - time.monotonic(), 0))
                clock.publish(Clock(clock=make_header(new, tick / RATE, "").stamp))
            taken = time.monotonic() - start
            share = (cpu_seconds(node.process) - before) / taken
            print(f"{name}: {share:.1%} of a core at {RATE * SECONDS / taken:.0f} Hz")
            node.stop()


if __name__ == "__main__":
    main()
