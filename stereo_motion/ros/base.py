"""What all nodes share: parameters, inputs, diagnostics, and surviving any message."""

import time
import traceback
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.qos_overriding_options import QoSOverridingOptions
from rosgraph_msgs.msg import Clock as ClockMessage

from stereo_motion.errors import InputError
from stereo_motion.io.messages.packets import PACKET_TYPE
from stereo_motion.ros.conversion import image_classes
from stereo_motion.ros.events import NO_PUBLISHER_EVENTS
from stereo_motion.ros.inputs import Input, type_name
from stereo_motion.ros.parameters import Parameters
from stereo_motion.ros.polling import Gate, poll
from stereo_motion.ros.simulated_silence import SimulatedSilence
from stereo_motion.settings import Settings

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
Status = tuple[bytes, str, Mapping[str, Any]]  # level, summary, values

# All in seconds of the wall clock, which runs when simulated time does not.
_EAGER_TICK, _CALM_TICK = 0.1, 0.5  # while the inputs are first looked for, and from then on
_REPORT_EVERY = 0.95
_SILENCE = 3.0
_PROBLEM_LASTS = 2.0
_REPEAT_WARNING = 10.0


class BaseNode(Node):
    """A node whose parameters are the settings of `kinds`.

    `others` are those of the nodes that share its parameter file. With `fixed` they cannot be
    changed while it runs. Subclasses override `status` and `restart`.
    """

    def __init__(
        self,
        name: str,
        *kinds: type[Settings],
        others: Iterable[type[Settings]] = (),
        fixed: bool = False,
    ) -> None:
        super().__init__(name)
        self.finished = self.paused = False
        self.counts: Counter[str] = Counter()  # shown in the diagnostics
        self.settings = Parameters(self, kinds, None if fixed else self.guarded(self.restart))
        self.settings.warn_of_unknown(others)
        self.settings.warn_of_overridden()
        self.warnings: dict[str, Collection[str]] = {}  # the codes that hold, by their source
        self._inputs: list[Input] = []
        self._problems: dict[str, tuple[bytes, str, float]] = {}
        self._warned: dict[str, float] = {}
        self._reported: tuple[Any, float] = (None, 0.0)
        self._first_tick: float | None = None
        self._simulated_silence = SimulatedSilence(self)
        self._diagnostics = self.output(DiagnosticArray, "/diagnostics")
        self._ticker = self.every(_EAGER_TICK, self._tick)

    def status(self) -> Status:
        """The node's own line for /diagnostics."""
        return OK, "running", {}

    def restart(self) -> None:
        """Start the work anew: a parameter has changed, or a callback has failed unexpectedly."""

    def create_subscription(self, msg_type: Any, *arguments: Any, **options: Any) -> Any:
        """rclpy's own /clock does not wake the node: at 1 kHz that would take much of a core."""
        if msg_type is ClockMessage:
            options["callback_group"] = Gate(shut=True)
        return super().create_subscription(msg_type, *arguments, **options)

    def get_clock(self) -> Any:
        """The node's clock, at the latest /clock. Simulated time advances only here."""
        for subscription in self.subscriptions:
            if subscription.msg_type is ClockMessage:
                poll(subscription)
        return super().get_clock()

    def set_parameters_atomically(self, parameter_list: list[Any]) -> Any:
        """Behind `ros2 param set`, which sends 1 as an integer whatever the parameter's type."""
        return super().set_parameters_atomically(list(map(self.settings.widened, parameter_list)))

    def listen(
        self,
        kind: Any,
        topic: str,
        callback: Callable[[Any], None],
        *,
        lasting: bool = False,
        required: bool = True,
        depth: int = 0,
    ) -> Input:
        """Subscribe. The silence of a `required` topic is warned of; see `Input` for `lasting`."""
        source = Input(self, kind, topic, self.guarded(callback), lasting, depth)
        source.required = required
        self._inputs.append(source)
        return source

    def output(self, kind: Any, topic: str, latched: bool = False, depth: int = 50) -> Any:
        """A reliable publisher whose QoS the `qos_overrides` parameters can change."""
        qos = QoSProfile(depth=1 if latched else depth)
        if latched:
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        options = QoSOverridingOptions.with_default_policies()
        return self.create_publisher(
            kind, topic, qos, event_callbacks=NO_PUBLISHER_EVENTS, qos_overriding_options=options
        )

    def every(self, period: float, callback: Callable[[], None]) -> Any:
        """A timer on the wall clock."""
        return self.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def guarded(self, callback: Callable[..., None]) -> Callable[..., None]:
        """The callback, with a bad message skipped, counted and named, and never fatal."""

        def call(*arguments: Any) -> None:
            try:
                callback(*arguments)
            except InputError as error:
                self.counts["skipped"] += 1
                self.problem("skipped", f"skipped a message: {error}")
            except Exception:
                self.counts["internal_errors"] += 1
                self.problem("internal", f"restarting after {traceback.format_exc()}", ERROR)
                self.restart()

        return call

    def problem(self, key: str, text: str, level: bytes = WARN) -> None:
        """Show a problem in the diagnostics for a moment, and log it, but not too often."""
        now = time.monotonic()
        self._problems[key] = (level, text, now)
        if now - self._warned.get(key, -_REPEAT_WARNING) >= _REPEAT_WARNING:
            self._warned[key] = now
            if level == ERROR:
                self.get_logger().error(text)
            else:
                self.get_logger().warning(text)

    def warn(self, source: str, warnings: Mapping[str, str], level: bytes = WARN) -> None:
        """Show the sentences that one source gives by their codes, as `run` words them."""
        self.warnings[source] = warnings.keys()
        for code, sentence in warnings.items():
            self.problem(code, f"{code}: {sentence}", level)

    def solved(self, key: str) -> None:
        """Take a problem off the diagnostics at once."""
        self._problems.pop(key, None)

    def report(self) -> None:
        """Publish the diagnostics, if they have changed in kind or are due."""
        now = time.monotonic()
        level, summary, values = self.status()
        if self.paused:
            level, summary = WARN, "paused"
        # However long the node was busy, a problem is in at least one report.
        since = min(now - _PROBLEM_LASTS, self._reported[1])
        problems = {key: each for key, each in self._problems.items() if each[2] > since}
        gist = (level, summary, *problems)
        if gist == self._reported[0] and now - self._reported[1] < _REPORT_EVERY:
            return
        self._reported = (gist, now)
        status = DiagnosticStatus(
            level=max([level, *(each[0] for each in problems.values())]),
            name=self.get_fully_qualified_name().lstrip("/"),
            message="; ".join([summary, *(each[1] for each in problems.values())]),
            hardware_id=self.get_namespace(),
        )
        if self.warnings:
            codes = {code for codes in self.warnings.values() for code in codes}
            values = {**values, "warnings": ",".join(sorted(codes))}
        for key, value in {**values, **self.counts}.items():
            text = f"{value:.6g}" if isinstance(value, float) else str(value)
            status.values.append(KeyValue(key=key, value=text))
        message = DiagnosticArray(status=[status])
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)

    def _tick(self) -> None:
        now = time.monotonic()
        # Inputs are made one by one, but listen from here on: they fall silent together.
        self._first_tick = self._first_tick or now
        for source in self._inputs:
            source.match()
        required = [source for source in self._inputs if source.required and source.wanted()]
        heard = all(source.received for source in required)
        calm = heard or now - self._first_tick > _SILENCE
        self._ticker.timer_period_ns = int(1e9 * (_CALM_TICK if calm else _EAGER_TICK))
        silent = [
            source
            for source in required
            if now - max(source.heard, self._first_tick) > _SILENCE
            if not (self.paused or (source.lasting and source.received))
        ]
        if faulty := self._simulated_silence.unexplained(silent, now - self._first_tick):
            self.problem("silence", self._describe_silence(faulty))
        elif silent:  # shown, but not logged
            self._problems["silence"] = (OK, "waiting for the simulation", now)
        else:
            self.solved("silence")
        self.report()

    def _describe_silence(self, silent: list[Input]) -> str:
        kinds = {type_name(source.kind) for source in silent}
        if "sensor_msgs/msg/Image" in kinds:
            kinds |= {"sensor_msgs/msg/CompressedImage", PACKET_TYPE}
        existing = {
            topic: types
            for topic, types in sorted(self.get_topic_names_and_types())
            if kinds.intersection(types) and self._others_publish(topic)
        }
        text = f"nothing arrives on {', '.join(source.topic for source in silent)}. "
        if not existing:
            return text + "No topic of that type is published: check the driver and ROS_DOMAIN_ID"
        text += f"Published topics of that type: {', '.join(existing)}. "
        if [PACKET_TYPE] in existing.values() and PACKET_TYPE not in map(
            type_name, image_classes()
        ):
            text += "FFMPEGPacket needs the ROS package ffmpeg_image_transport_msgs. "
        if all(source.topic in existing for source in silent):
            return text + "Its publisher is paused, or its QoS or the network lets nothing through"
        return text + "Remap the inputs to the right ones"

    def _others_publish(self, topic: str) -> bool:
        # Of rclpy's questions about publishers, only this one does not remap the name.
        own = sum(each.topic_name == topic for each in self.publishers)
        return self.count_publishers(topic) > own


def wanted(publisher: Any) -> bool:
    """Whether anyone subscribes."""
    return publisher.get_subscription_count() > 0
