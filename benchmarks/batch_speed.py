"""The time of `batch` on eight copies of a recording, against that of running them in turn.

python benchmarks/batch_speed.py FOLDER
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COPIES = 8
COMPARED = ("trajectory.tum", "objects.csv")


def seconds(*arguments):
    start = time.monotonic()
    command = [Path(sys.executable).with_name("stereo-motion"), *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return time.monotonic() - start


def results(folder):
    return [path.read_bytes() for name in COMPARED for path in sorted(folder.glob(f"*/{name}"))]


def measure(recording, work):
    copies = [shutil.copytree(recording, work / f"in/{number}") for number in range(COPIES)]
    print(f"load average before: {os.getloadavg()[0]:.1f}")
    together = seconds("batch", *copies, "-o", work / "batch")
    print(f"batch: {together:.1f} s", flush=True)
    in_turn = {
        "run, in turn": sum(
            seconds("run", each, "-o", work / "run" / each.name) for each in copies
        ),
        "batch --jobs 1": seconds("batch", *copies, "-o", work / "single", "--jobs", "1"),
    }
    for name, taken in in_turn.items():
        print(f"{name}: {taken:.1f} s; batch takes {together / taken:.2f} of that")
    print(f"the same results as run: {results(work / 'batch') == results(work / 'run')}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a recording that brings its calibration")
    with tempfile.TemporaryDirectory() as work:
        measure(parser.parse_args().folder, Path(work))


if __name__ == "__main__":
    main()
