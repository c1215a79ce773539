"""One of the Gazebo launch files at work: the real Gazebo and the real nodes, on loopback."""

import os
import shutil
import sys
import time
import uuid
from pathlib import Path
from xml.etree import ElementTree

import installation
import yaml
from geometry_msgs.msg import TransformStamped
from launch_plan import read_launch_file
from ros_harness import NodeProcess, qos
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation
from tf2_msgs.msg import TFMessage
from transport import Transport

from stereo_motion.io.messages.standard import seconds
from stereo_motion.io.messages.static_tf import StaticTransforms

_TICKS_TO_SETTLE = 40
PATIENCE = 120  # seconds without progress; a software renderer first compiles its shaders
# Gazebo may ignore SIGINT for long, and must not outlive even a test that is killed.
DIES_WITH_US = ["setpriv", "--pdeathsig", "KILL"] if shutil.which("setpriv") else []


class Simulation:
    """Starts a launch file's programs in the namespace of the `Harness` `ros`.

    With `paused="true"` time passes only in `run_until`, so that nothing depends on the load.
    """

    def __init__(self, ros):
        self.ros, self.time = ros, None  # seconds, by the latest /clock
        self.nodes = {}  # the package's running programs, by name
        self._environment = installation.on_loopback(uuid.uuid4().hex)
        self._gazebo = Transport(installation.relay(), self._environment)
        self._server, self._world, self._bridged, self._ticks = None, None, [], 0
        self.transforms = StaticTransforms()  # those that the launch file publishes
        ros.node.create_subscription(Clock, "/clock", self._tick, qos(depth=1))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._gazebo.close()
        if self._server:
            self._server.process.kill()
            self._server.process.wait()

    def launch(self, name, **arguments):
        """Start launch/NAME with these arguments, and wait until all is connected.

        `world` is a file to load in place of the shipped one, whether or not it is an argument.
        """
        arguments = {key: str(value) for key, value in arguments.items()}
        self._launched = name, {"gz_args": "-s --headless-rendering", **arguments}
        plan = read_launch_file(*self._launched)
        *options, shipped = plan.gz_args
        world = arguments.get("world", shipped)
        self._world = ElementTree.parse(world).find("world")
        command = [*DIES_WITH_US, "gz", "sim", *options, world]
        self._server = NodeProcess(command, self.ros.folder / "gazebo.log", self._environment)
        transforms = []
        for node in plan.nodes:
            if node.program == "static_transform_publisher":
                transforms.append(_static_transform(node.arguments))
            elif node.program == "parameter_bridge":
                self._start_bridge(node)
            else:
                self.nodes[node.name or node.program] = self._start(node, node.program)
        self._static = self.ros.publisher(TFMessage, "/tf_static", latched=True)
        self._static.publish(TFMessage(transforms=transforms))
        self.transforms.add(TFMessage(transforms=transforms))
        self._connect()

    def add_twin(self, below, **changes):
        """Start a second stereo node on the same input, as the launch file would with `changes`.

        It publishes in the namespace `below`. So two settings are compared on the same frames.
        """
        name, arguments = self._launched
        plan = read_launch_file(name, {**arguments, "publish_tf": "false", **changes})
        (node,) = (each for each in plan.nodes if each.program == "stereo_motion_node")
        bridged = {each["ros_topic_name"] for each in self._bridged}
        node.remaps = {
            old: f"{self.ros.namespace}/{new}" for old, new in node.remaps.items() if new in bridged
        }
        node.name = f"{below}_node"
        self.nodes[node.name] = self._start(node, node.program, below=f"/{below}")
        self.wait(lambda: self.ros.status(node.name), "the twin")
        self._connect()

    def wait(self, condition, what="the condition"):
        """Like `Harness.wait`, but it lasts while time passes, and ends with any program."""
        while True:
            before = self.time

            def is_news(before=before):
                return condition() or self.time != before or self._ended()

            self.ros.wait(is_news, f"{what}\n{self._server.log}", patience=PATIENCE)
            assert not self._ended(), "".join(each.log for each in self._ended())
            if value := condition():
                return value

    def run_until(self, moment, real_time_factor=None):
        """Let simulated time pass until `moment`, and pause there."""
        self.settle()
        if real_time_factor:
            self._set_pace(real_time_factor)
        whole, rest = divmod(round(moment * 1e9), 10**9)
        self.control(pause=False, run_to_sim_time={"sec": whole, "nsec": rest})
        self.wait(lambda: self.time > moment - 1e-6, f"{moment} s of simulated time")
        if real_time_factor:
            self._set_pace(1)

    def settle(self):
        """Wait until the renderer is idle: /clock ticks in a pause, unless Gazebo waits for that.

        Gazebo can hang if time starts while it is about to render the same instant again.
        """
        settled = self._ticks + _TICKS_TO_SETTLE
        self.wait(lambda: self._ticks > settled, "Gazebo to settle")

    def control(self, **fields):
        """Send a gz.msgs.WorldControl, such as `pause=True` or `reset={"all": True}`."""
        self.request("control", "gz.msgs.WorldControl", **fields)

    def request(self, service, kind, **fields):
        """Call one of the world's services, such as `set_pose`, `create` or `remove`."""
        self._gazebo.request(f"/world/{self._world.get('name')}/{service}", kind, **fields)

    def advertise(self, topic, kind):
        """A function that publishes on a topic of Gazebo's that is not bridged."""
        return self._gazebo.advertise(topic, kind)

    def _set_pace(self, factor):
        step = float(self._world.findtext("physics/max_step_size"))
        self.request("set_physics", "gz.msgs.Physics", real_time_factor=factor, max_step_size=step)

    def _start(self, node, program, **options):
        arguments = ["-r", f"__node:={node.name}"] if node.name else []
        for each in filter(None, node.parameters):
            if isinstance(each, dict):
                values, each = each, self.ros.folder / f"{uuid.uuid4().hex[:8]}.yaml"
                each.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
            arguments += ["--params-file", str(each)]
        options["prefix"] = [*DIES_WITH_US, *options.get("prefix", ())]
        return self.ros.start(program, remaps=node.remaps, arguments=arguments, **options)

    def _start_bridge(self, node):
        (config,) = (each["config_file"] for each in node.parameters if "config_file" in each)
        self._bridged += yaml.safe_load(Path(config).read_text())
        loopback = ["env", *(f"{k}={self._environment[k]}" for k in ("GZ_IP", "GZ_PARTITION"))]
        if real := _real_bridge():
            self._start(node, real, prefix=loopback)
        else:
            script = Path(__file__).with_name("parameter_bridge.py")
            self._start(node, str(installation.relay()), prefix=[*loopback, sys.executable, script])

    def _connect(self):
        cameras = [each for each in self._bridged if each["gz_type_name"] == "gz.msgs.Image"]
        # Gazebo offers its cameras once the renderer is up, and does not wait for that.
        wanted = {each["gz_topic_name"] for each in cameras}
        self.wait(lambda: self.time is not None, "/clock")
        self.wait(_seldom(lambda: wanted <= self._gazebo.topics()), "Gazebo's cameras")
        self.wait(_seldom(self._all_listen), "the nodes")
        self.ros.next_report()
        self.ros.next_report()  # by now even a lazy bridge has seen who listens

    def _all_listen(self):
        subscribed = self.ros.node.get_subscriptions_info_by_topic
        topics = [each["ros_topic_name"] for each in self._bridged]
        topics = [topic for topic in topics if topic != "/clock"]
        heard = {each.node_name for topic in topics for each in subscribed(topic)}
        present = {name for name, _ in self.ros.node.get_node_names_and_namespaces()}
        return self.nodes.keys() <= present and heard & self.nodes.keys()

    def _ended(self):
        programs = [self._server, *self.ros.processes]
        return [each for each in programs if each.process.poll() is not None]

    def _tick(self, message):
        self.time, self._ticks = seconds(message.clock), self._ticks + 1


def _seldom(condition):
    """For a costly condition: it is asked five times a second, until it has held."""
    due, held = 0.0, False

    def ask():
        nonlocal due, held
        if not held and time.monotonic() > due:
            due, held = time.monotonic() + 0.2, condition()
        return held

    return ask


def _real_bridge():
    for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep):
        if found := shutil.which("parameter_bridge", path=f"{prefix}/lib/ros_gz_bridge"):
            return found
    return None


def _static_transform(words):
    """What tf2_ros's static_transform_publisher makes of its arguments."""
    given = dict(zip(words[::2], words[1::2], strict=True))
    result = TransformStamped(child_frame_id=given.pop("--child-frame-id"))
    result.header.frame_id = given.pop("--frame-id")
    place, turn = result.transform.translation, result.transform.rotation
    numbers = [float(given.pop(f"--{key}", 0)) for key in ("x", "y", "z", "roll", "pitch", "yaw")]
    assert not given, f"unknown arguments {given}"
    place.x, place.y, place.z = numbers[:3]
    turn.x, turn.y, turn.z, turn.w = Rotation.from_euler("xyz", numbers[3:]).as_quat().tolist()
    return result
