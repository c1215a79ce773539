import hashlib
import threading
import time
from pathlib import Path

import numpy as np

from stereo_motion.cli.frame_loop import FrameLoop
from stereo_motion.io.recordings.recording import Recording, Shot


def burn(seconds):
    """Use that much CPU time on this thread, mostly without the interpreter's lock."""
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        hashlib.sha256(bytes(100_000))


def recording(frames, decode):
    def shots():
        return (Shot(n, "", lambda n=n: (decode(n), np.zeros((2, 2)))[1:]) for n in range(frames))

    return Recording(Path("input"), shots)


def test_cpu_time_counts_the_estimators_threads_but_not_reading_or_writing():
    summary = {}
    with FrameLoop(recording(5, lambda _: burn(0.03)), summary) as loop:
        for _ in loop:
            with loop.timed():
                worker = threading.Thread(target=burn, args=(0.01,))
                worker.start()
                burn(0.01)
                worker.join()
            burn(0.03)
    assert 20 <= summary["cpu_ms_per_frame"] < 40


def test_reading_stays_a_few_frames_ahead_and_ends_with_the_loop():
    decoded = []
    with FrameLoop(recording(100_000, decoded.append), {}) as loop:
        for stamp, _ in loop:
            time.sleep(0.002)
            assert len(decoded) <= stamp + 4
            if stamp == 10:
                break
    assert "reader" not in [thread.name for thread in threading.enumerate()]
    assert len(decoded) < 20
