"""Included by play.launch.xml and bag.launch.xml: the launch ends with its player or its node.

Humble's XML has no `on_exit`.
"""

from typing import Any

from launch import LaunchDescription
from launch.actions import RegisterEventHandler, Shutdown, TimerAction
from launch.event_handlers import OnProcessExit

OURS = ("bag_player", "player_node", "stereo_motion_node", "vehicle_tracker_node")
FOR_QUEUED_FRAMES = 2.0  # seconds; after 3 the node would warn of the silence


def end(event: Any, context: Any) -> list[Any]:
    name = event.process_name.rpartition("-")[0]
    if name not in OURS or context.is_shutdown:
        return []
    shutdown = Shutdown(reason=f"{name} has ended")
    if event.returncode:
        return [shutdown]
    return [TimerAction(period=FOR_QUEUED_FRAMES, actions=[shutdown])]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([RegisterEventHandler(OnProcessExit(on_exit=end))])
