"""Pair left and right images, or images and their depth, by their stamps."""

from collections import deque
from typing import Generic, TypeVar

Item = TypeVar("Item")

LEFT, RIGHT = 0, 1
# Partners are nearer than this share of the frame period, so a neighbour never qualifies.
_PERIOD_SHARE = 0.4
# Taken for the period until it is seen: 75 Hz, which allows a first skew of just over 5 ms.
_ASSUMED_PERIOD = 1 / 75
# The same for a depth image, with room for jitter; and the most seconds at any rate.
_DEPTH_SHARE, _ASSUMED_DEPTH_PERIOD, _FARTHEST_DEPTH = 0.6, 1 / 30, 0.1


class StereoPairer(Generic[Item]):
    """Pairs items whose stamps are within `tolerance` seconds; `depth` may wait on each side.

    Time may jump either way: the first pair after a jump clears what waited before it.
    """

    def __init__(self, tolerance: float, depth: int = 10, period: float | None = None) -> None:
        self.tolerance = tolerance
        self.pairs = 0
        self.dropped = [0, 0]  # images of each side that found no partner
        self.repeated = 0  # images with the stamp of the one before them
        self.skew = 0.0  # right minus left stamp of the latest pair, in seconds
        self.largest_skew = 0.0
        self._depth, self._period = depth, period  # given where stamps jitter too much to show it
        self._waiting: tuple[deque[tuple[float, Item]], ...] = (deque(), deque())
        self._latest = [float("nan")] * 2
        self._intervals: deque[float] = deque(maxlen=16)

    def add(self, side: int, stamp: float, item: Item) -> tuple[Item, Item] | None:
        """Take an item of the LEFT or RIGHT side; return (left, right) if it completes a pair."""
        interval, self._latest[side] = stamp - self._latest[side], stamp
        if interval == 0:
            self.repeated += 1
            return None
        if interval > 0:
            self._intervals.append(interval)
        own, others = self._waiting[side], self._waiting[1 - side]
        gaps = [abs(other - stamp) for other, _ in others]
        if not gaps or min(gaps) > min(self.tolerance, self._reach()):
            own.append((stamp, item))
            self._drop(side, len(own) - self._depth)
            return None
        self._drop(side, len(own))
        self._drop(1 - side, gaps.index(min(gaps)))
        other_stamp, other = others.popleft()
        self.pairs += 1
        self.skew = other_stamp - stamp if side == LEFT else stamp - other_stamp
        self.largest_skew = max(self.largest_skew, abs(self.skew))
        return (item, other) if side == LEFT else (other, item)

    def take_over(self, other: "StereoPairer[Item]") -> None:
        """Let the left images that wait in another pairer wait here."""
        self._waiting[LEFT].extend(other._waiting[LEFT])

    @property
    def waiting(self) -> int:
        """How many images have no partner yet."""
        return sum(map(len, self._waiting))

    @property
    def offset(self) -> float:
        """Right minus left stamp of the nearest two waiting images; NaN if a side has none."""
        left, right = self._waiting
        gaps = (second - first for first, _ in left for second, _ in right)
        return min(gaps, key=abs, default=float("nan"))

    def _reach(self) -> float:
        return _PERIOD_SHARE * (self._period or min(self._intervals, default=_ASSUMED_PERIOD))

    def _drop(self, side: int, count: int) -> None:
        for _ in range(count):
            self._waiting[side].popleft()
            self.dropped[side] += 1


class DepthPairer(StereoPairer[Item]):
    """Pairs images (LEFT) with depth images (RIGHT), whose sensor may run on its own beat.

    The nearest one can then be half a period away. The tracker makes up for that time.
    """

    def __init__(self, period: float | None = None) -> None:
        super().__init__(_FARTHEST_DEPTH, period=period)

    def _reach(self) -> float:
        steps = sorted(self._intervals) or [_ASSUMED_DEPTH_PERIOD]
        return _DEPTH_SHARE * (self._period or steps[len(steps) // 2])
