"""Keep a report's memory flat, however long the run."""

from collections.abc import Callable
from typing import Generic, TypeVar

Item = TypeVar("Item")


class EvenSample(Generic[Item]):
    """At most `capacity` items, evenly spread over a stream of unknown length."""

    def __init__(self, capacity: int, expected: int | None = None) -> None:
        self.items: list[Item] = []
        self._capacity, self._seen = capacity, 0
        self._stride = max(-(-(expected or 1) // capacity), 1)

    def offer(self, make: Callable[[], Item]) -> None:
        """Count one item of the stream; `make` is called only if it is kept."""
        if self._seen % self._stride == 0 and len(self.items) == self._capacity:
            self.items, self._stride = self.items[::2], 2 * self._stride
        if self._seen % self._stride == 0:
            self.items.append(make())
        self._seen += 1
