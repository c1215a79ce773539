"""Where the runs are done: on this computer's cores, or on a Dask cluster."""

import os
import queue
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from itertools import islice

from stereo_motion.cli.batch.worker import Failure, Outcome, Task, Worker, run_once
from stereo_motion.cli.failures import FAILED
from stereo_motion.cli.progress import tell
from stereo_motion.errors import InputError

Submit = Callable[[Task], "Future[Outcome]"]

_CONNECT_WITHIN = 10  # s


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local_pool(jobs: int) -> Iterator[Submit]:
    """So many processes, each of which is started anew if it dies."""
    workers = [Worker(alone=jobs == 1) for _ in range(jobs)]
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()

    def run(task: Task) -> Outcome:
        worker = idle.get()
        try:
            return worker.run(task)
        finally:
            idle.put(worker)

    with ExitStack() as stack:
        for worker in workers:
            idle.put(worker)
            stack.callback(worker.close)
        threads = stack.enter_context(ThreadPoolExecutor(jobs))
        for worker in workers:
            stack.callback(worker.stop)
        yield lambda task: threads.submit(run, task)


@contextmanager
def cluster_pool(address: str) -> Iterator[Submit]:
    """A Dask cluster, whose scheduler gives a dead worker's task to another."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs the Python package distributed: pip install distributed"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_WITHIN, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{address}: no Dask scheduler answers there ({error}); "
            "give the address that 'dask scheduler' prints"
        ) from None
    with client:
        if not client.nthreads():
            tell(f"note: the cluster has no worker yet; start one with 'dask worker {address}'")
        executor = client.get_executor(pure=False)
        yield lambda task: executor.submit(run_once, task)


def outcomes(submit: Submit, tasks: Sequence[Task], most: int) -> Iterator[tuple[int, Outcome]]:
    """Each task's index and outcome, as they end. At most `most` are under way."""
    waiting = enumerate(tasks)
    running: dict[Future[Outcome], int] = {}
    while True:
        running |= {submit(task): index for index, task in islice(waiting, most - len(running))}
        if not running:
            return
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            try:
                outcome = future.result()
            except Exception as error:  # Dask's, when it gives up on a task
                outcome = Failure(FAILED, f"it could not be run: {error!r}")
            yield running.pop(future), outcome
