"""The nodes' programs: start, spin, and end quietly on Ctrl-C or SIGTERM."""

import gc
import importlib
import os
import signal
import sys
from functools import partial

from stereo_motion.errors import InputError, advice_for_bags

_LONGEST_WAIT = 0.25  # seconds until a signal is noticed


def run(module: str, kind: str) -> int:
    """Spin the node class `kind` of one of this package's modules."""
    signals: list[int] = []
    # Set before the slow imports, so that an early signal leaves no traceback either.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    # The matrices are tiny: BLAS threads would only spin against OpenCV's.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        import rclpy
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.signals import SignalHandlerOptions

        make_node = getattr(importlib.import_module(f"stereo_motion.ros.{module}"), kind)
    except ModuleNotFoundError as error:
        print(
            f"{module}: {error}. Source ROS 2's setup.bash, and install this package's "
            "dependencies with rosdep; `stereo-motion` works without ROS",
            file=sys.stderr,
        )
        return 2
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        print(f"{module}: {error}", file=sys.stderr)
        return 2
    try:
        node = make_node()
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        gc.freeze()  # or a full collection walks all that was imported, and a frame is late
        while not (signals or node.finished):
            executor.spin_once(_LONGEST_WAIT)
        node.destroy_node()
    except (InputError, OSError, ModuleNotFoundError) as error:
        print(f"{module}: {advice_for_bags(error) or error}", file=sys.stderr)
        return 2
    finally:
        rclpy.try_shutdown()
        # Python would restore the default handlers as it exits, and launch signals twice.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
    return 0


stereo_motion_node = partial(run, "stereo_motion_node", "StereoMotionNode")
feature_node = partial(run, "feature_node", "FeatureNode")
motion_node = partial(run, "motion_node", "MotionNode")
map_node = partial(run, "map_node", "MapNode")
player_node = partial(run, "player_node", "PlayerNode")
vehicle_tracker_node = partial(run, "vehicle_tracker_node", "VehicleTrackerNode")
give_way_node = partial(run, "give_way_node", "GiveWayNode")
gazebo_autopilot_node = partial(run, "gazebo_autopilot_node", "GazeboAutopilotNode")
