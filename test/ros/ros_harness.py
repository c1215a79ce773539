"""Start nodes as processes of their own, and talk to them over DDS."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
import uuid
from functools import cache
from pathlib import Path

import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

PATIENCE = 60  # seconds; only a failing test waits so long
GLOBAL_TOPICS = ("/tf", "/tf_static", "/diagnostics", "/clock")
DOMAINS = range(20, 100)  # above those that people pick, and below Linux's ephemeral ports


def claim_domain():
    """A domain that no other test process has, and the socket that holds it until it is closed.

    An abstract socket's name is unique among all who share the loopback, and dies with its owner.
    """
    claim = socket.socket(socket.AF_UNIX)
    for domain in DOMAINS:
        try:
            claim.bind(f"\0stereo_motion_test_domain_{domain}")
        except OSError:
            continue
        return domain, claim
    raise RuntimeError("other test processes hold every ROS domain")


own_domain = cache(claim_domain)


def stay_on_loopback():
    """Keep this process and those it starts on this machine, in a domain of their own."""
    os.environ["ROS_DOMAIN_ID"] = str(own_domain()[0])
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


def program(name):
    """The path of one of the package's programs."""
    return shutil.which(name, path=Path(sys.executable).parent) or name


def qos(reliable=True, latched=False, depth=200):
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


class NodeProcess:
    """A running node, with its output in a file."""

    def __init__(self, command, log_path, environment=None):
        self._log_path = log_path
        with log_path.open("w") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=environment)

    @property
    def log(self):
        return self._log_path.read_text()

    def stop(self, how=signal.SIGINT):
        """Send a signal, and return the exit code."""
        self.process.send_signal(how)
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.process.kill()


class Harness:
    """A node of the test's own. All topics, the global ones too, lie in a new namespace."""

    def __init__(self, folder):
        self.folder = folder
        self.namespace = f"/test_{uuid.uuid4().hex[:8]}"
        self._remaps = [f"{topic}:={self.namespace}{topic}" for topic in GLOBAL_TOPICS]
        self.node = rclpy.create_node(
            "harness",
            namespace=self.namespace,
            cli_args=["--ros-args", *(word for rule in self._remaps for word in ("-r", rule))],
            enable_rosout=False,
            start_parameter_services=False,
        )
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self.processes = []
        self.diagnostics = []
        self._reports = self.node.create_subscription(
            DiagnosticArray, "/diagnostics", self.diagnostics.append, qos()
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        running = [each for each in self.processes if each.process.poll() is None]
        codes = [each.stop() for each in running]
        self._executor.shutdown()
        self.node.destroy_node()
        logs = "".join(each.log for each in self.processes)
        assert not any(codes) and "Traceback" not in logs, logs

    def start(self, name, parameters=None, remaps=None, arguments=(), prefix=(), below=""):
        """Start one of the package's nodes; it is not waited for. `below` extends its namespace."""
        stem = self.folder / f"{Path(name).name}_{len(self.processes)}"
        rules = [f"__ns:={self.namespace}{below}", *self._remaps]
        rules += [f"{old}:={new}" for old, new in (remaps or {}).items()]
        command = [program(name), "--ros-args", *(word for rule in rules for word in ("-r", rule))]
        if parameters:
            path = stem.with_suffix(".yaml")
            path.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
            command += ["--params-file", str(path)]
        command = [*prefix, *command, *arguments]
        self.processes.append(NodeProcess(command, stem.with_suffix(".log")))
        return self.processes[-1]

    def publisher(self, kind, topic, **options):
        return self.node.create_publisher(kind, topic, qos(**options))

    def collect(self, kind, topic, **options):
        """A list that gains the topic's messages while the harness waits."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos(**options))
        return messages

    def wait(self, condition, what="the condition", each_time=None, patience=PATIENCE):
        """Spin until `condition()` is true, and return it. `each_time` is called at 10 Hz."""
        deadline, due = time.monotonic() + patience, 0
        while not (value := condition()):
            now = time.monotonic()
            if now > deadline:
                logs = "".join(each.log for each in self.processes)
                raise AssertionError(f"waited in vain for {what}\n{self.status()}\n{logs}")
            if each_time and now > due:
                due = now + 0.1
                each_time()
            self._executor.spin_once(0.02)
        return value

    def spin_until(self, moment):
        """For benchmarks, which pace their frames: spin until a `time.time()`."""
        while (left := moment - time.time()) > 0:
            self._executor.spin_once(left)

    def connect(self, *publishers):
        """Wait until these publishers are heard, and the test hears the nodes' diagnostics."""
        self.wait(lambda: all(each.get_subscription_count() for each in publishers), "subscribers")
        # A report made after the match shows that discovery has also finished on the node's side.
        self.next_report()

    def next_report(self):
        """Wait for diagnostics that are sent after this call, not for some that lay unread."""
        with self._reports.handle:
            while self._reports.handle.take_message(DiagnosticArray, True):
                pass
        self.diagnostics.clear()
        self.wait(self.status, "diagnostics")

    def status(self, name=""):
        """The latest diagnostics of a node: its values, with `level` (0 to 2) and `message`."""
        for array in reversed(self.diagnostics):
            for each in array.status:
                if each.name.endswith(f"/{name}" if name else ""):
                    values = {pair.key: pair.value for pair in each.values}
                    return {**values, "level": each.level[0], "message": each.message}
        return {}

    def wait_for_status(self, text, name="", each_time=None):
        """Wait until a node's diagnostic message holds `text`, and return its status."""
        self.wait(lambda: text in self.status(name).get("message", ""), repr(text), each_time)
        return self.status(name)

    def call(self, kind, service, request=None):
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready, service)
        future = client.call_async(request or kind.Request())
        self.wait(future.done, f"the answer of {service}")
        self.node.destroy_client(client)
        return future.result()

    def set_parameter(self, node_name, name, value):
        """The SetParametersResult."""
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return self.call(SetParameters, f"{node_name}/set_parameters", request).results[0]
