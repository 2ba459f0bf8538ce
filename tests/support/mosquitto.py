"""A real Mosquitto on a free loopback port, and a plain paho client that watches it."""

import json
import os
import shutil
import socket
import subprocess
import threading
import time
from dataclasses import dataclass

import paho.mqtt.client as paho
import pytest

PATIENCE_S = 30


def find_program(name, debian_package):
    path = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
    if path is None:
        pytest.skip(f"{name} is missing: install the Debian package {debian_package}")
    return path


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Mosquitto:
    def __init__(self, folder):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.config = folder / "mosquitto.conf"
        self.config.write_text(
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
        )

    def start(self):
        program = find_program("mosquitto", "mosquitto")
        self.process = subprocess.Popen([program, "-c", self.config], stderr=subprocess.DEVNULL)
        deadline = time.monotonic() + PATIENCE_S
        while self.process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.01)
        pytest.fail("Mosquitto did not start")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()


@dataclass
class Seen:
    time_s: float
    topic: str  # the last level only
    body: dict
    retained: bool


class Witness:
    """Keeps every message under one device. It shares no code with the product."""

    def __init__(self, port, device):
        self.seen = []
        self._prefix = f"volistep/v1/{device}/"
        self._news = threading.Condition()
        subscribed = threading.Event()
        self._client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self._client.reconnect_delay_set(0.1, 0.1)
        self._client.on_connect = lambda client, *_: client.subscribe(self._prefix + "#")
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.on_message = self._keep
        self._client.connect("127.0.0.1", port)
        self._client.loop_start()
        assert subscribed.wait(PATIENCE_S)

    def _keep(self, _client, _userdata, message):
        try:
            body = json.loads(message.payload)
        except ValueError:
            return
        with self._news:
            topic = message.topic.removeprefix(self._prefix)
            self.seen.append(Seen(time.monotonic(), topic, body, bool(message.retain)))
            self._news.notify_all()

    def on(self, topic, *, after_s=0.0, **fields):
        """The messages so far on `topic` that hold `fields`."""
        return [
            message
            for message in list(self.seen)
            if message.topic == topic and message.time_s > after_s and fields.items() <= message.body.items()
        ]

    def wait_for(self, topic, *, after_s=0.0, timeout_s=PATIENCE_S, **fields):
        with self._news:
            found = self._news.wait_for(lambda: self.on(topic, after_s=after_s, **fields), timeout_s)
        assert found, f"no {fields} on {topic}; the last were {[m.body for m in self.on(topic)[-3:]]}"
        return found[0]

    def publish(self, topic, body, *, retain=False):
        self._client.publish(self._prefix + topic, json.dumps(body), retain=retain).wait_for_publish(
            PATIENCE_S
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
        # paho closes its wake-up sockets when it is freed. Left in a cycle, they may warn in a later test.
        del self._client
