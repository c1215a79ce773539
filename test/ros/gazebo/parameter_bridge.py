"""Stands in for ros_gz_bridge's program: `parameter_bridge.py RELAY --ros-args ...`.

It takes the same `config_file`, and refuses what it cannot do as the real one would.
"""

import importlib
import signal
import sys
from pathlib import Path

import rclpy
import yaml
from conversions import TO_GAZEBO, TO_ROS
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from transport import Transport

QUEUE = 10  # the real one's default; it is reliable and volatile too
NEEDED = {"ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction"}


class Outlet:
    """A topic from Gazebo. A `lazy` one is subscribed to only while someone listens in ROS."""

    def __init__(self, node, gazebo, entry):
        kind = ros_class(entry)
        self._gazebo, self._entry, self._open = gazebo, entry, False
        self._convert = TO_ROS[entry["gz_type_name"], kind]
        self._publisher = node.create_publisher(kind, entry["ros_topic_name"], QUEUE)

    def follow_demand(self):
        wanted = not self._entry.get("lazy") or self._publisher.get_subscription_count() > 0
        topic = self._entry["gz_topic_name"]
        if wanted and not self._open:
            self._gazebo.subscribe(topic, self._entry["gz_type_name"], self._pass_on)
        elif self._open and not wanted:
            self._gazebo.unsubscribe(topic)
        self._open = wanted

    def _pass_on(self, message):
        self._publisher.publish(self._convert(message))


def open_inlet(node, gazebo, entry):
    """A topic into Gazebo."""
    kind = ros_class(entry)
    fields = TO_GAZEBO[entry["gz_type_name"], kind]
    publish = gazebo.advertise(entry["gz_topic_name"], entry["gz_type_name"])
    node.create_subscription(
        kind, entry["ros_topic_name"], lambda message: publish(**fields(message)), QUEUE
    )


def ros_class(entry):
    package, _, name = entry["ros_type_name"].split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


def main():
    signals = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node, gazebo, outlets = rclpy.create_node("ros_gz_bridge"), Transport(sys.argv[1]), []
    for entry in yaml.safe_load(Path(node.declare_parameter("config_file", "").value).read_text()):
        if entry.keys() - {"lazy"} != NEEDED:
            raise ValueError(f"the stand-in needs {NEEDED}, and knows only `lazy` besides: {entry}")
        if {"GZ_TO_ROS": True, "ROS_TO_GZ": False}[entry["direction"]]:
            outlets.append(Outlet(node, gazebo, entry))
        else:
            open_inlet(node, gazebo, entry)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while not signals:
        for outlet in outlets:
            outlet.follow_demand()
        executor.spin_once(0.2)
    gazebo.close()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
