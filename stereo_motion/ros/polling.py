"""Subscriptions that are read when the node wants to, since a turn of the executor is costly."""

from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup


class Gate(ReentrantCallbackGroup):
    """While it is shut, the executor does not wait on its subscriptions."""

    def __init__(self, shut: bool) -> None:
        super().__init__()
        self.shut = shut

    def can_execute(self, entity: Any) -> bool:
        return not self.shut


def poll(subscription: Any) -> bool:
    """Hand the oldest waiting message to the subscription's callback; False if there is none."""
    with subscription.handle:
        taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
    if taken:
        subscription.callback(taken[0])
    return bool(taken)
