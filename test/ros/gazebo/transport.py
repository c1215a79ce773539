"""Gazebo's topics and services, as protobuf messages. Its Python bindings cannot be relied on."""

import queue
import struct
import subprocess
import threading

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

_LENGTH = struct.Struct("=I")


class Transport:
    """A node of gz-transport, behind the program `relay`. Callbacks run in a thread of its own."""

    def __init__(self, relay, environment=None):
        pipe = subprocess.PIPE
        self._relay = subprocess.Popen([relay], stdin=pipe, stdout=pipe, env=environment)
        self._pool, self._classes = descriptor_pool.DescriptorPool(), {}
        self._callbacks, self._answers = {}, queue.Queue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def close(self):
        self._relay.kill()
        self._relay.wait()
        self._reader.join()

    def message_class(self, kind):
        """The class of a type such as "gz.msgs.Twist"."""
        if kind not in self._classes:
            files = descriptor_pb2.FileDescriptorSet.FromString(self._ask("describe", "", kind))
            for each in files.file:
                self._pool.Add(each)
            described = self._pool.FindMessageTypeByName(kind)
            self._classes[kind] = message_factory.GetMessageClass(described)
        return self._classes[kind]

    def topics(self):
        return set(self._ask("topics").decode().split())

    def subscribe(self, topic, kind, callback):
        parse = self.message_class(kind).FromString
        self._callbacks[topic] = lambda data: callback(parse(data))
        self._ask("subscribe", topic, kind)

    def unsubscribe(self, topic):
        self._ask("unsubscribe", topic)

    def advertise(self, topic, kind):
        """A function that publishes a message with the fields that it is given."""
        make = self.message_class(kind)
        self._ask("advertise", topic, kind)
        return lambda **fields: self._send(
            "publish", topic, kind, make(**fields).SerializeToString()
        )

    def request(self, service, kind, **fields):
        """Call a service whose answer is a gz.msgs.Boolean."""
        self._ask("request", service, kind, self.message_class(kind)(**fields).SerializeToString())

    def _ask(self, verb, topic="", kind="", data=b""):
        self._send(verb, topic, kind, data)
        outcome, answer = self._answers.get()
        if outcome != b"done":
            raise RuntimeError(f"gz-transport could not {verb} {topic} {kind}")
        return answer

    def _send(self, verb, topic, kind, data):
        parts = (verb.encode(), topic.encode(), kind.encode(), data)
        self._relay.stdin.write(b"".join(_LENGTH.pack(len(part)) + part for part in parts))
        self._relay.stdin.flush()

    def _read(self):
        read = self._relay.stdout.read
        try:
            while True:
                verb, topic, _, data = (read(*_LENGTH.unpack(read(4))) for _ in range(4))
                if verb == b"message":
                    self._callbacks[topic.decode()](data)
                else:
                    self._answers.put((verb, data))
        except struct.error:
            pass  # the relay has ended
        finally:
            self._answers.put((b"ended", b""))
