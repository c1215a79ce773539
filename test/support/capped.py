"""Read a file in a process of its own, under caps on memory and on work."""

import multiprocessing
import re
import resource
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from stereo_motion.errors import InputError

MOST_MEGABYTES = 300
# No measure of speed: the inputs take minutes where a reader's work grows with their square.
_MOST_CPU_SECONDS = 15
_LOADED = ["av", "stereo_motion.io.recordings.sources", "stereo_motion.io.recordings.bags.source"]


def capped(read, *arguments):
    """What `read` returns, or the message of its InputError."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_LOADED)
    with ProcessPoolExecutor(1, context) as pool:
        outcome, megabytes = pool.submit(_run, read, arguments).result()
    assert megabytes < MOST_MEGABYTES
    return outcome


def _run(read, arguments):
    # The peak is checked too, since FFmpeg reports a failed allocation as a damaged packet.
    room = (_megabytes("VmSize") + 3 * MOST_MEGABYTES) * 2**20
    resource.setrlimit(resource.RLIMIT_AS, (room, room))
    resource.setrlimit(resource.RLIMIT_CPU, (_MOST_CPU_SECONDS, _MOST_CPU_SECONDS))
    try:
        outcome = read(*arguments)
    except InputError as error:
        outcome = str(error)
    return outcome, _megabytes("VmHWM")


def _megabytes(name):
    return int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) // 1024
