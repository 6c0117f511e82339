"""What ordinary clients expect, asked of the embedded broker and of Mosquitto alike."""

import asyncio
import queue
import random
import socket
import threading
import uuid
from contextlib import ExitStack, contextmanager, suppress

import paho.mqtt.client as paho
import pytest

from service.mqtt.broker.routing import is_filter
from service.mqtt.broker.server import LoopbackBroker
from service.mqtt.client.login import make_login
from service.mqtt.client.subscriber import Subscriber
from service.settings import Settings
from tests.service.mqtt.stand_ins import run, until
from tests.service.rig import Process, Rig
from tests.tools import need, wait_for

PATIENCE = 30


@contextmanager
def embedded_broker():
    listener, done = socket.create_server(("127.0.0.1", 0)), threading.Event()

    async def serve():
        broker = LoopbackBroker()
        await broker.serve(listener)
        await asyncio.to_thread(done.wait)
        await broker.finish()

    port, thread = listener.getsockname()[1], threading.Thread(target=lambda: run(serve()))
    thread.start()
    try:
        yield port
    finally:
        done.set()
        thread.join()


@pytest.fixture(scope="module", params=["embedded", "Mosquitto"])
def any_broker(request, tmp_path_factory):
    """Its name and its port."""
    if request.param == "embedded":
        with embedded_broker() as port:
            yield request.param, port
    else:
        with Rig(tmp_path_factory.mktemp("mosquitto")) as rig:
            yield request.param, rig.mosquitto().port


class Client:
    """Its topics lie under `root`, and it hears (topic, payload, QoS, retained)."""

    def __init__(self, port, root, name="", version=paho.MQTTv311, will=None, keepalive=60, clean=True, user=None):
        self._root, self._replies, self._heard = root, queue.Queue(), queue.Queue()
        self.hung_up = threading.Event()
        self.paho = client = paho.Client(
            paho.CallbackAPIVersion.VERSION2, name and root + name, None if version == paho.MQTTv5 else clean,
            protocol=version, reconnect_on_failure=False,
        )  # fmt: skip
        client.on_connect = lambda _c, _u, flags, reason, _p: self._replies.put((reason, flags.session_present))
        client.on_subscribe = client.on_unsubscribe = lambda _c, _u, _mid, reasons, _p: self._replies.put(reasons)
        client.on_message = lambda _c, _u, m: self._heard.put(
            (m.topic.removeprefix(root), m.payload.decode(), m.qos, m.retain)
        )
        client.on_disconnect = lambda *_: (self.hung_up.set(), self._replies.put((None, False)))
        if will:
            client.will_set(root + will[0], *will[1:])
        if user:
            client.username_pw_set(user, "any")
        client.connect("127.0.0.1", port, keepalive)
        client.loop_start()
        self.greeting, self.resumed = self._replies.get(timeout=PATIENCE)

    def subscribe(self, topic, qos=0):
        self.paho.subscribe(self._root + topic, qos)
        return self._replies.get(timeout=PATIENCE)[0].value

    def unsubscribe(self, topic):
        self.paho.unsubscribe(self._root + topic)
        self._replies.get(timeout=PATIENCE)

    def publish(self, topic, payload="", qos=1, retain=False):
        self.paho.publish(self._root + topic, payload, qos, retain).wait_for_publish(PATIENCE)

    def next(self):
        return self._heard.get(timeout=PATIENCE)

    def heard(self, publisher=None):
        """All that comes before a marker, which `publisher` sends now."""
        self.subscribe("marker", 1)
        (publisher or self).publish("marker")
        return list(iter(self.next, ("marker", "", 1, False)))

    def vanish(self):
        self.paho.socket().shutdown(socket.SHUT_RDWR)

    def leave(self):
        self.paho.disconnect()
        self.paho.loop_stop()


@pytest.fixture
def root():
    return f"{uuid.uuid4().hex[:8]}/"


@pytest.fixture
def connect(any_broker, root):
    def connect(**options):
        client = Client(any_broker[1], root, **options)
        stack.callback(client.leave)
        return client

    with ExitStack() as stack:
        yield connect


@pytest.mark.parametrize(
    ("wanted", "matches"),
    [
        ("a/b", ["a/b"]),
        ("a/+", ["a/b", "a/", "a/größe 左"]),
        ("+/b", ["a/b", "A/b"]),
        ("a/+/c", ["a/b/c", "a//c"]),
        ("a/#", ["a", "a/b", "a/", "a/b/c", "a//c", "a/größe 左"]),
    ],
)
def test_wildcards_match_the_same_topics_live_and_retained(connect, wanted, matches):
    early, publisher = connect(), connect()
    early.subscribe(wanted)
    for topic in ("a", "ab", "a/b", "A/b", "a/", "a/b/c", "a//c", "a/größe 左"):
        publisher.publish(topic, "x", retain=True)
    assert early.heard(publisher) == [(topic, "x", 0, False) for topic in matches]
    late = connect()
    late.subscribe(wanted)
    assert sorted(late.heard()) == sorted((topic, "x", 0, True) for topic in matches)


def test_only_the_newest_retained_message_is_kept_and_an_empty_one_clears_it(connect):
    publisher = connect()
    publisher.subscribe("other")
    for topic, payload in [("a/1", "old"), ("a/1", "new"), ("a/2", "x"), ("a/2", ""), ("other", "x")]:
        publisher.publish(topic, payload, retain=True)
    publisher.publish("a/1", "passing")
    publisher.heard()
    late = connect()
    late.subscribe("a/#", 1)
    assert late.heard() == [("a/1", "new", 1, True)]


@pytest.mark.parametrize("asked", [0, 1, 2])
def test_a_message_comes_at_the_lower_of_the_two_qos_levels(connect, asked):
    publisher, early, late = connect(), connect(), connect()
    assert early.subscribe("q/+", asked) == asked
    for sent in (0, 1, 2):
        publisher.publish(f"q/{sent}", "x", sent, retain=True)
        assert early.next() == (f"q/{sent}", "x", min(asked, sent), False)
    late.subscribe("q/+", asked)
    assert sorted(late.next() for _ in range(3)) == [(f"q/{sent}", "x", min(asked, sent), True) for sent in (0, 1, 2)]


def test_subscribing_again_changes_the_qos_and_unsubscribing_ends_it(connect):
    client = connect()
    client.subscribe("a", 0)
    client.subscribe("a", 1)
    client.publish("a", "first")
    assert client.heard() == [("a", "first", 1, False)]
    client.unsubscribe("a")
    client.publish("a", "second")
    assert client.heard() == []


def test_overlapping_subscriptions_bring_a_command_once(connect):
    client = connect()
    for topic in ("bci/#", "bci/+/command"):
        client.subscribe(topic, 1)
    client.publish("bci/epoc/command", "start")
    assert client.heard() == [("bci/epoc/command", "start", 1, False)]


def test_messages_keep_their_order_across_qos_0_and_1(connect):
    client, publisher = connect(), connect()
    client.subscribe("a", 1)
    for number in range(15):
        publisher.paho.publish(client._root + "a", str(number), number % 2)
    assert [int(payload) for _, payload, *_ in client.heard(publisher)] == list(range(15))


@pytest.mark.parametrize("asked", [0, 1])
def test_the_will_is_sent_and_retained_for_a_client_that_vanishes(connect, asked):
    watcher = connect()
    watcher.subscribe("status", asked)
    connect(will=("status", "offline", 1, True)).vanish()
    assert watcher.next() == ("status", "offline", asked, False)
    late = connect()
    late.subscribe("status", 1)
    assert late.heard() == [("status", "offline", 1, True)]


def test_no_will_is_sent_for_a_client_that_says_goodbye(connect):
    watcher = connect()
    watcher.subscribe("status/+")
    for number in range(5):
        connect(will=(f"status/{number}", "offline")).leave()
    connect(will=("status/last", "offline")).vanish()
    assert [watcher.next()[0], *watcher.heard()] == ["status/last"]


def test_the_will_is_sent_for_a_client_that_falls_silent(connect):
    watcher = connect()
    watcher.subscribe("status")
    silent = connect(will=("status", "offline"), keepalive=1)
    silent.paho.loop_stop()
    assert watcher.next() == ("status", "offline", 0, False)


def test_a_client_that_publishes_and_leaves_at_once_loses_nothing(connect, any_broker, root, bare_rig):
    watcher = connect()
    watcher.subscribe("a")
    command = [need("mosquitto_pub"), "-h", "127.0.0.1", "-p", any_broker[1], "-t", root + "a"]
    assert Process(bare_rig, [*command, "-m", "one"]).finish().returncode == 0
    assert watcher.next()[1] == "one"
    hasty = connect()
    for number in range(50):
        hasty.paho.publish(root + "a", str(number))
    hasty.leave()
    assert [watcher.next()[1] for _ in range(50)] == [str(number) for number in range(50)]


def test_a_client_id_that_comes_again_displaces_the_first(connect):
    first = connect(name="twin")
    second = connect(name="twin")
    assert first.hung_up.wait(PATIENCE)
    second.subscribe("a")
    second.publish("a", "x")
    assert second.heard() == [("a", "x", 0, False)]


@pytest.mark.parametrize("wanted", ["a/#/b", "a#", "a/+b", "#/"])
def test_a_malformed_filter_is_not_one(wanted):
    assert not is_filter(wanted)
    assert all(map(is_filter, ["#", "+", "+/+", "a/#", "/", "a//+"]))


def test_bytes_that_are_not_mqtt_end_that_client_only(connect, any_broker):
    watcher, chance = connect(), random.Random(0)
    watcher.subscribe("status")
    for _ in range(20):
        sock = connect(will=("status", "offline")).paho.socket()
        with suppress(OSError):
            sock.sendall(chance.randbytes(chance.randrange(1, 40)))
            sock.shutdown(socket.SHUT_RDWR)
        assert watcher.next()[1] == "offline"


def test_any_user_name_is_let_in(connect):
    assert connect(user="anyone").greeting == "Success"


def test_a_lasting_session_gets_what_it_missed(connect):
    first, publisher = connect(name="lasting", clean=False), connect()
    first.subscribe("a", 1)
    first.leave()
    publisher.heard()
    publisher.publish("a", "missed")
    publisher.heard()
    again = connect(name="lasting", clean=False)
    assert again.resumed
    assert again.heard() == [("a", "missed", 1, False)]
    again.leave()
    assert not connect(name="lasting").resumed


@pytest.mark.parametrize(("version", "name"), [(paho.MQTTv5, "MQTT 5"), (paho.MQTTv31, "MQTT 3.1 ")])
def test_other_versions_are_served_or_told_what_to_do(connect, any_broker, caplog, version, name):
    client = connect(name="other", version=version)
    if any_broker[0] == "embedded":
        assert client.greeting == "Unsupported protocol version"
        wait_for(lambda: caplog.text, "the warning, which follows the refusal")
        assert all(words in caplog.text for words in (name, "3.1.1", "Mosquitto"))
    else:
        client.subscribe("a")
        client.publish("a", "x")
        assert client.heard() == [("a", "x", 0, False)]


@pytest.mark.parametrize(
    ("hello", "named"), [(b"GET /mqtt HTTP/1.1\r\n\r\n", "WebSocket"), (b"\x16\x03\x01\x02\x00\x01", "TLS")]
)
def test_a_client_with_another_transport_is_told_once_what_to_do(caplog, hello, named):
    with embedded_broker() as port:
        for _ in range(2):
            with socket.create_connection(("127.0.0.1", port), PATIENCE) as client:
                client.sendall(hello)
                with suppress(ConnectionError):
                    assert client.recv(1) == b""
    assert caplog.text.count(named) == 1
    assert "Mosquitto" in caplog.text


def test_our_own_clients_fall_back_without_a_warning(any_broker, caplog):
    async def scenario():
        login = make_login(Settings(broker=f"mqtt://127.0.0.1:{any_broker[1]}"))
        subscriber = Subscriber(login, "test", ["a"], print)
        running = asyncio.create_task(subscriber.run(retry=False))
        await until(subscriber.online.is_set)
        running.cancel()

    run(scenario())
    assert not caplog.text
