"""Real ROS 2 on loopback, in a domain of this run's own."""

import os

import pytest

# Humble's messages always check the types of their fields; later ones only on request.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"

collect_ignore = ["gazebo"]  # unless that folder is named


@pytest.fixture(scope="session")
def ros_context(tmp_path_factory):
    import rclpy
    from rclpy.signals import SignalHandlerOptions
    from ros_harness import stay_on_loopback

    stay_on_loopback()
    os.environ["ROS_LOG_DIR"] = str(tmp_path_factory.mktemp("ros_log"))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    yield
    rclpy.shutdown()


@pytest.fixture
def ros(ros_context, tmp_path):
    """A `Harness`. After the test its nodes must end on Ctrl-C, and must not have failed."""
    from ros_harness import Harness

    with Harness(tmp_path) as harness:
        yield harness


@pytest.fixture(scope="session")
def frames():
    """The rendered frames of `stereo_rig.SCENE`."""
    from stereo_rig import SCENE

    return list(SCENE)


@pytest.fixture(scope="session")
def offline(frames):
    """What the estimator makes of those frames with no node around it."""
    from stereo_rig import SCENE

    from stereo_motion.stereo import StereoMotion

    estimator = StereoMotion(SCENE.camera)
    return [estimator.update(frame.left, frame.right, frame.stamp) for frame in frames]
