"""Frames that wait for a busy estimator. The newest are kept, so that latency stays bounded."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from stereo_motion.io.settings.stereo_nodes import StreamSettings
from stereo_motion.ros.base import BaseNode
from stereo_motion.ros.inputs import Input, catch_up


class Backlog:
    """Hands frames to `process`, one in a turn of the executor, while `ready()` holds.

    Before each, it reads what has arrived on `sources`, whose callbacks `add` the frames.
    """

    def __init__(
        self, node: BaseNode, process: Callable[[Any], None], ready: Callable[[], bool]
    ) -> None:
        self.sources: Sequence[Input] = ()
        self._node, self._process, self._ready = node, node.guarded(process), ready
        self._frames: deque[Any] = deque()
        self.overtaken: Callable[[Any], None] = lambda frame: None
        self._reading = False
        self._more = node.create_guard_condition(self.work)

    def add(self, frame: Any) -> None:
        """Queue a frame, and work on the oldest that is kept."""
        self._frames.append(frame)
        while len(self._frames) > self._node.settings[StreamSettings].queue_size:
            self.overtaken(self._frames.popleft())
            self._node.counts["overtaken"] += 1
        self.work()

    def work(self) -> None:
        """Process one frame, if one waits and can be."""
        if self._node.paused:
            self._frames.clear()
        if self._reading or not self._frames:
            return
        self._reading = True
        try:
            catch_up(self.sources)
        finally:
            self._reading = False
        if self._ready():
            self._process(self._frames.popleft())
            if self._frames:
                self._more.trigger()
