"""A process that does `run`s one after another, so that one that crashes takes no other along."""

import argparse
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import closing, nullcontext, suppress
from typing import NamedTuple

from stereo_motion.cli.batch.lock import locked
from stereo_motion.cli.failures import FAILED, explained, quieten_opencv
from stereo_motion.io.formats.reads import Reads, recording_reads

_ATTEMPTS = 2  # a process may have been killed for another one's sake
_ONE_THREAD = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "OPENCV_FOR_THREADS_NUM")


class Task(NamedTuple):
    """The arguments of one `run`, and the folder that their paths start from."""

    args: argparse.Namespace
    folder: str


class Failure(NamedTuple):
    """Why a run did not finish: its exit status and its message."""

    status: int
    message: str


Outcome = Failure | Reads  # what went wrong, or else what the run read


class Worker:
    """The parent's end. The process stops as soon as its input closes, so it is never left over."""

    def __init__(self, alone: bool = False) -> None:
        self._threads = {} if alone else dict.fromkeys(_ONE_THREAD, "1")
        self._process: subprocess.Popen[bytes] | None = None
        self._starting, self._closed = threading.Lock(), False

    def run(self, task: Task) -> Outcome:
        """Do one run."""
        ending = "it was stopped"
        for _ in range(_ATTEMPTS):
            with self._starting:
                if self._closed:
                    break
                process = self._process = self._process or subprocess.Popen(
                    [sys.executable, "-c", f"from {__name__} import serve; serve()"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=self._threads | os.environ,
                )
            assert process.stdin and process.stdout
            with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
                pickle.dump(task, process.stdin)
                process.stdin.flush()
                return pickle.load(process.stdout)
            status = self._end()
            ending = f"signal {-status}" if status < 0 else f"exit status {status}"
        return Failure(FAILED, f"the process that ran it died ({ending}); is memory short?")

    def stop(self) -> None:
        """Interrupt the run that is under way, and take no other. Any thread may call this."""
        with self._starting, suppress(OSError):
            self._closed = True
            if self._process and self._process.stdin:
                self._process.stdin.close()

    def close(self) -> None:
        """Stop, and wait for the process."""
        self.stop()
        self._end()

    def _end(self) -> int:
        with self._starting:
            process, self._process = self._process, None
        with suppress(OSError), process or nullcontext():
            pass  # leaving closes the pipes, and waits
        return process.wait() if process else 0


def run_once(task: Task) -> Outcome:
    """One run in a process of its own: what a cluster's worker is given."""
    with closing(Worker()) as worker:
        return worker.run(task)


def serve() -> None:
    """The child's end."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb", buffering=0)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # Its notes are in the summary, and progress bars would mix.
    sys.stderr = open(os.devnull, "w", errors="replace")  # noqa: SIM115
    quieten_opencv()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent passes Ctrl-C on
    signal.signal(signal.SIGTERM, _interrupt)
    tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()
    with suppress(KeyboardInterrupt, BrokenPipeError):
        threading.Thread(target=_listen, args=(tasks,), daemon=True).start()
        while True:
            answers.write(pickle.dumps(_attempt(tasks.get())))


def _interrupt(*_: object) -> None:
    """Only once: a second signal would cut short the finishing of the files."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise KeyboardInterrupt


def _listen(tasks: "queue.SimpleQueue[Task]") -> None:
    with suppress(EOFError, pickle.UnpicklingError), open(0, "rb", closefd=False) as requests:
        while True:
            tasks.put(pickle.load(requests))
    os.kill(os.getpid(), signal.SIGTERM)


def _attempt(task: Task) -> Outcome:
    try:
        with suppress(OSError):  # absolute paths may be shared all the same
            os.chdir(task.folder)
        if not task.args.output.is_dir():
            return Failure(
                FAILED, f"{task.args.output}: the worker does not see it; share the files"
            )
        from stereo_motion.cli.run_job import estimate

        # A cluster hands a task out again when it loses touch with a worker that may still write.
        with locked(task.args.output, wait=True), recording_reads() as reads:
            estimate(task.args)
    except Exception as error:
        return Failure(*explained(error) or (FAILED, f"a fault in stereo-motion: {error!r}"))
    if task.args.config:  # it counts by its values, which the batch compares
        reads.pop(str(task.args.config.absolute()), None)
    return reads
