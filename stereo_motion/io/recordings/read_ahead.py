"""Read and decode on a thread, a few frames ahead of their use."""

import queue
import threading
import time
from collections.abc import Generator, Iterable
from contextlib import suppress
from typing import Any

_END = object()


class ReadAhead:
    """Iterates `items` on a thread, at most `depth` ahead. Errors arrive in their turn."""

    def __init__(self, items: Iterable[Any], depth: int = 2) -> None:
        self._items = items
        self._queue: queue.Queue[Any] = queue.Queue(depth)
        self._stop = threading.Event()
        self.cpu_seconds = 0.0  # that the thread has used

    def __iter__(self) -> Generator[Any, None, None]:
        thread = threading.Thread(target=self._read, name="reader", daemon=True)
        thread.start()
        try:
            while (item := self._queue.get()) is not _END:
                if isinstance(item, BaseException):
                    raise item
                yield item
        finally:
            self._stop.set()
            while thread.is_alive():  # make room, or a blocked put would never return
                with suppress(queue.Empty):
                    self._queue.get_nowait()
                thread.join(0.01)

    def _read(self) -> None:
        last: object = _END
        try:
            for item in self._items:
                self._queue.put(item)
                if self._stop.is_set():
                    break
        except BaseException as error:
            last = error
        self.cpu_seconds = time.thread_time()
        self._queue.put(last)
