"""When a topic's silence is no fault: the simulation is starting, slow or paused."""

from typing import Any

from stereo_motion.ros.inputs import Input

_SILENCE = 3.0  # s of simulated time
# Seconds of the wall clock from the node's start. Gazebo's time runs while its renderer loads.
_BRIDGE_STARTS, _RENDERER_STARTS = 10.0, 60.0


class SimulatedSilence:
    """Measures the silence of a node's inputs on /clock, if the node has `use_sim_time`."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._heard: dict[Input, tuple[int, float]] = {}  # how many messages had come, and by when

    def unexplained(self, silent: list[Input], uptime: float) -> list[Input]:
        """Those of the inputs, silent by the wall clock, that the simulation does not explain."""
        if not (silent and self._node.get_parameter("use_sim_time").value):
            return silent
        now = self._node.get_clock().now().nanoseconds / 1e9
        simulated = bool(self._node.get_publishers_info_by_topic("/clock"))
        return [each for each in silent if not self._explains(each, now, uptime, simulated)]

    def _explains(self, source: Input, now: float, uptime: float, simulated: bool) -> bool:
        count, since = self._heard.get(source, (-1, now))
        if count != source.received or now < since:
            count, since = self._heard[source] = source.received, now
        if not (simulated and source.has_publisher()):
            return not count and uptime < _BRIDGE_STARTS
        return now - since < _SILENCE or (not count and uptime < _RENDERER_STARTS)
