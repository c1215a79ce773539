"""A subscription that follows what its publishers offer: their QoS, and raw or compressed."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CompressedImage, Image

from stereo_motion.ros.conversion import image_classes
from stereo_motion.ros.events import NO_SUBSCRIPTION_EVENTS
from stereo_motion.ros.parameters import declare_fixed
from stereo_motion.ros.polling import Gate, poll
from stereo_motion.settings import Spec

# Seconds to look for a publisher before guessing; a wrong guess makes the publisher log a warning.
_DISCOVERY_TIME = 0.5
# A flood of messages must not keep a node reading for ever.
_MOST_AT_ONCE = 100
_COMPRESSED = "/compressed", "/compressedDepth"
_RELIABILITY = Spec(
    "auto",
    "Reliability to ask for; auto is reliable where every publisher offers it, but for the IMU",
    choices=("auto", "reliable", "best_effort"),
)
_DURABILITY = Spec(
    "auto",
    "Durability to ask for; auto takes latched calibration and transforms, and no old images",
    choices=("auto", "volatile", "transient_local"),
)


class _Offer(NamedTuple):
    topic: str  # before remapping
    kind: Any
    reliable: bool
    latched: bool


class Input:
    """One input topic of a node, which calls `match` from time to time.

    A `lasting` message holds until the next one, as a calibration does, so latched ones are
    taken too, and one may arrive twice. Images may also be compressed, on the topic itself or
    on the first of its `twins` that is published.
    """

    def __init__(
        self,
        node: Any,
        kind: Any,
        topic: str,
        callback: Callable[[Any], None],
        lasting: bool,
        depth: int = 0,
    ) -> None:
        self.topic: str = node.resolve_topic_name(topic)
        self._name = topic  # for rclpy, which would remap the resolved name once more
        self.kind, self.lasting = kind, lasting
        self.required = True  # whether its silence is warned of
        self.urgent = False  # whether a lost message is better than one that holds up the next
        self.wanted: Callable[[], bool] = lambda: True  # whether to subscribe at all
        self.twins: tuple[str, ...] = ("/compressed", "/ffmpeg") if kind is Image else ()
        self.received = 0
        self.heard = self._started = time.monotonic()  # when the last message came
        self._node, self._callback = node, callback
        self._settled, self._gate = False, Gate(shut=False)
        self._subscriptions: dict[_Offer, Any] = {}
        prefix = f"qos_overrides.{self.topic}.subscription."
        depth = depth or (100 if lasting else 10)
        kept = Spec(depth, "Messages kept until they are read", within=(1, 10**4))
        self._depth = declare_fixed(node, prefix + "depth", kept)
        self._reliability = declare_fixed(node, prefix + "reliability", _RELIABILITY)
        self._durability = declare_fixed(node, prefix + "durability", _DURABILITY)

    def match(self) -> None:
        """Subscribe in the way that the present publishers call for."""
        if not self.wanted():
            while self._subscriptions:
                self._node.destroy_subscription(self._subscriptions.popitem()[1])
            self._settled, self.heard = False, time.monotonic()
            return
        if self._settled and time.monotonic() - self.heard < _DISCOVERY_TIME:
            return
        self._settled, self._gate.shut = self.received > 0, False
        offers = self._offers(self._name)
        for twin in self.twins:
            offers = offers or self._offers(self.topic + twin)
        if not offers:
            if self._subscriptions or time.monotonic() - self._started < _DISCOVERY_TIME:
                return
            compressed = self.kind is Image and self.topic.endswith(_COMPRESSED)
            offers = [_Offer(self._name, CompressedImage if compressed else self.kind, True, False)]
        # A node can subscribe to a topic under one type only.
        offers = [each for each in offers if each.kind is offers[0].kind]
        reliable = all(each.reliable for each in offers) and not self.urgent
        weakest = offers[0]._replace(reliable=reliable, latched=False)
        if self.lasting and not self.received:
            # When images crowd out a reliable message, those behind it wait seconds for its
            # repair. Best effort passes the next one on at once.
            offers.append(weakest._replace(reliable=False))
        wanted = set(map(self._overridden, offers if self.lasting else [weakest]))
        stale = self._subscriptions.keys() - wanted
        for offer in stale:
            self._node.destroy_subscription(self._subscriptions.pop(offer))
        if any(each.topic == weakest.topic and each.kind is not weakest.kind for each in stale):
            self._settled = False  # the old type is let go of only after this turn
            return
        for offer in wanted - self._subscriptions.keys():
            self._subscriptions[offer] = self._subscribe(offer)

    def is_published(self) -> bool:
        """Whether it has been heard, or has a publisher."""
        return bool(self.received) or self.has_publisher()

    def has_publisher(self) -> bool:
        """Whether anyone offers it now, as it is or compressed."""
        return any(map(self._offers, (self._name, *(self.topic + twin for twin in self.twins))))

    def wake_executor(self, wanted: bool) -> None:
        """Without it only `pass_on` reads this topic, until it seems silent. A turn is costly."""
        self._gate.shut = not wanted

    def pass_on(self) -> bool:
        """Hand the oldest waiting message to the callback; False if there is none.

        This is how a busy node catches up without a turn of the executor for each message.
        """
        return any(map(poll, self._subscriptions.values()))

    def _subscribe(self, offer: _Offer) -> Any:
        qos = QoSProfile(depth=self._depth)
        if not offer.reliable:
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        if offer.latched:
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        return self._node.create_subscription(
            offer.kind,
            offer.topic,
            self._receive,
            qos,
            callback_group=self._gate,
            event_callbacks=NO_SUBSCRIPTION_EVENTS,
        )

    def _receive(self, message: Any) -> None:
        self.received += 1
        self.heard = time.monotonic()
        self._callback(message)

    def _offers(self, topic: str) -> list[_Offer]:
        kinds = image_classes() if self.kind is Image else (self.kind,)
        publishers = self._node.get_publishers_info_by_topic(topic)
        return [
            _Offer(
                topic,
                kind,
                each.qos_profile.reliability == ReliabilityPolicy.RELIABLE,
                each.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL,
            )
            for kind in kinds
            for each in publishers
            if each.topic_type == type_name(kind)
        ]

    def _overridden(self, offer: _Offer) -> _Offer:
        if self._reliability != "auto":
            offer = offer._replace(reliable=self._reliability == "reliable")
        if self._durability != "auto":
            offer = offer._replace(latched=self._durability == "transient_local")
        return offer


def catch_up(sources: Sequence[Input]) -> None:
    """Pass on what waits on these inputs, in turns, so that left and right stay in step."""
    for _ in range(_MOST_AT_ONCE):
        sources = [source for source in sources if source.pass_on()]
        if not sources:
            return


def type_name(kind: Any) -> str:
    """A message class's name in the graph, such as "sensor_msgs/msg/Image"."""
    return f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"
