"""Real processes around the daemon: Mosquitto, an LSL headset and subscribers. The benchmarks use them too."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
import uuid
from contextlib import ExitStack
from dataclasses import dataclass

import paho.mqtt.client as paho

from tests.systems import FREEZE, THAW
from tests.tools import EPOC_BCI, ROOT, free_port, need, wait_for


class Process:
    """A child whose output goes to files. It is killed when the rig ends."""

    def __init__(self, rig, command, env=None, cwd=ROOT, **options):
        stem = rig.folder / uuid.uuid4().hex
        self._out, self._err = stem.with_suffix(".out"), stem.with_suffix(".err")
        with self._out.open("wb") as out, self._err.open("wb") as err:
            self.popen = subprocess.Popen(
                [str(word) for word in command], stdout=out, stderr=err, env=rig.env | (env or {}), cwd=cwd, **options
            )
        rig.callback(self.kill)

    @property
    def stdout(self):
        return self._out.read_text(encoding="utf-8", errors="replace")

    @property
    def stderr(self):
        return self._err.read_text(encoding="utf-8", errors="replace")

    @property
    def returncode(self):
        return self.popen.poll()

    def logs(self, words):
        wait_for(lambda: words in self.stderr or self.returncode is not None, f"{words!r} in the log")
        assert words in self.stderr, self.stderr

    def finish(self, sent=None):
        if sent:
            self.popen.send_signal(sent)
        self.popen.wait(60)
        return self

    def freeze(self):
        self.popen.send_signal(FREEZE)

    def thaw(self):
        self.popen.send_signal(THAW)

    def kill(self):
        self.popen.kill()
        self.popen.wait()
        if self.popen.stdin:
            self.popen.stdin.close()


class Headset(Process):
    def intend(self, task, effort=1.0, second=0):
        self.popen.stdin.write(f"{task} {effort} {second}\n".encode())


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Mosquitto:
    def __init__(self, rig, settings, port):
        self.port, self.url = port, f"mqtt://127.0.0.1:{port}"
        self._rig, self._config = rig, rig.folder / f"mosquitto-{port}.conf"
        # As root it would change to a user who cannot read the test's files.
        self._config.write_text(f"user root\nset_tcp_nodelay true\nlistener {port} 127.0.0.1\n{settings}\n")

    def start(self):
        self.process = Process(self._rig, [need("mosquitto"), "-c", self._config])
        wait_for(lambda: answers(self.port) or self.process.returncode is not None, "Mosquitto")
        assert self.process.returncode is None, self.process.stderr
        return self


@dataclass
class Heard:
    topic: str
    payload: bytes
    qos: int
    retain: bool
    at: float

    @property
    def value(self):
        return json.loads(self.payload) if self.payload.startswith(b"{") else self.payload.decode()


class Subscriber:
    """Keeps all that it hears, and reconnects at once. Topics given to its methods lie under `bci/epoc/`."""

    def __init__(self, port, topic="#", user=None, password=None, tls=None, on_message=None):
        self.heard = []
        subscribed = threading.Event()
        self.client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe(topic, qos=1)
        client.on_subscribe = lambda *_: subscribed.set()
        keep = on_message or self.heard.append
        client.on_message = lambda _c, _u, m: keep(Heard(m.topic, m.payload, m.qos, m.retain, time.time()))
        client.reconnect_delay_set(0.02, 0.02)
        if user:
            client.username_pw_set(user, password)
        if tls:
            client.tls_set_context(tls)
        client.connect("127.0.0.1", port)
        client.loop_start()
        assert subscribed.wait(30)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()

    def messages(self, name, since=0.0):
        return [heard for heard in self.heard[:] if heard.topic == f"bci/epoc/{name}" and heard.at >= since]

    def values(self, name, since=0.0):
        return [heard.value for heard in self.messages(name, since)]

    def expect(self, name, since=0.0, **fields):
        """The first message of that topic with these fields, once there is one."""

        def first():
            return next(
                (m for m in self.messages(name, since) if all(m.value[k] == v for k, v in fields.items())), None
            )

        return wait_for(first, f"{name} with {fields}")

    def expect_status(self, status):
        wait_for(lambda: self.values("status")[-1:] == [status], f"the status {status}")

    def collect(self, count, since=0.0):
        wait_for(lambda: len(self.messages("decision", since)) >= count, f"{count} decisions")
        return self.values("decision", since)[:count]

    def publish(self, topic, payload, retain=False):
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(10)

    def request(self, name, **fields):
        transaction = uuid.uuid4().hex
        self.publish(f"bci/epoc/request/{name}", json.dumps({"transaction": transaction, **fields}))
        return self.expect(f"response/{name}", transaction=transaction).value


class Rig(ExitStack):
    """Its processes see each other's LSL streams and nobody else's."""

    def __init__(self, folder, model=None):
        super().__init__()
        self.folder, self.model = folder, model
        lsl = folder / "lsl.cfg"
        loopback = (ROOT / "tests/lsl_loopback.cfg").read_text()
        lsl.write_text(loopback.replace("[lab]", f"[lab]\nSessionID = {uuid.uuid4().hex}"))
        self.env = os.environ | {"LSLAPICFG": str(lsl), "EPOC_BCI_STATE_DIR": str(folder / "state")}

    def mosquitto(self, settings="allow_anonymous true", start=True, port=None):
        broker = Mosquitto(self, settings, port or free_port())
        return broker.start() if start else broker

    def subscriber(self, port, **options):
        subscriber = Subscriber(port, **options)
        self.callback(subscriber.close)
        return subscriber

    def headset(self, task="rest", effort=1.0, chunk=1):
        command = [sys.executable, "-m", "tests.service.headset", chunk]
        headset = Headset(self, command, stdin=subprocess.PIPE, bufsize=0)
        headset.intend(task, effort)
        return headset

    def start(self, *arguments, **options):
        return Process(self, [*EPOC_BCI, *arguments], **options)

    def daemon(self, url, *arguments, **options):
        return self.start("run", "--model", self.model, "--broker", url, *arguments, **options)
