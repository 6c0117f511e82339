"""Connecting, waiting for a broker that cannot be reached yet, and an application's `Subscriber`."""

import asyncio
import datetime
import errno
import socket
import threading

import pytest
import trustme

from service.mqtt.client import dialer
from service.mqtt.client.connection import BrokerRefused, BrokerUnavailable, Connection
from service.mqtt.client.login import make_login
from service.mqtt.client.subscriber import Subscriber
from service.settings import Settings
from tests.service.mqtt.stand_ins import Relay, run, until
from tests.tools import wait_for


def login(url, **settings):
    return make_login(Settings(broker=url, **settings))


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(dialer, "RETRY_SECONDS", 0.01)
    monkeypatch.setattr("service.mqtt.client.connection.TIMEOUT_SECONDS", 30)  # a busy machine is no silent broker


@pytest.mark.parametrize("answers", [1, 2], ids=["to the greeting", "to the subscription"])
def test_being_cancelled_just_as_the_broker_answers_is_not_lost(broker, monkeypatch, answers):
    """A daemon that failed or was stopped at that moment would never exit."""
    tasks, seen, handle = [], [], Connection._on_reply

    def handle_and_cancel(*arguments):
        handle(*arguments)
        seen.append(arguments)
        if len(seen) == answers:
            tasks[0].cancel()

    async def connect():
        tasks.append(asyncio.current_task())
        connection = Connection(login(broker.url), "test", print)
        try:
            await connection.open()
            await connection.listen_to("anything")
        finally:
            connection.abort()

    monkeypatch.setattr(Connection, "_on_reply", handle_and_cancel)
    with pytest.raises(asyncio.CancelledError):
        run(connect())


async def come_online(subscriber):
    running = asyncio.create_task(subscriber.run())
    await until(lambda: subscriber.online.is_set() or running.done())
    assert not running.done(), running.exception()
    return running


async def stop(running):
    running.cancel()
    await asyncio.wait([running])


def test_a_broker_that_cannot_be_reached_at_boot_is_waited_for_and_each_cause_is_told_once(broker, monkeypatch, caplog):
    causes = {
        "its name is not known": socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution"),
        "network is unreachable": OSError(errno.ENETUNREACH, "Network is unreachable"),
        "no route to host": OSError(errno.EHOSTUNREACH, "No route to host"),
        "no answer": TimeoutError("timed out"),
        "connection refused": ConnectionRefusedError(errno.ECONNREFUSED, "Connection refused"),
        "hung up": ConnectionAbortedError(10053, "An established connection was aborted"),
    }
    failures, connect = [error for error in causes.values() for _ in range(4)], socket.create_connection

    def boot(_address, **options):
        if failures:
            raise failures.pop(0)
        return connect(("127.0.0.1", broker.port), **options)

    async def scenario():
        await stop(await come_online(Subscriber(login(broker.url), "test", ["a"], print)))

    monkeypatch.setattr(socket, "create_connection", boot)
    run(scenario())
    warnings = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert len(warnings) == len(causes)
    assert all(cause in warning for cause, warning in zip(causes, warnings, strict=True)), warnings


def test_a_name_server_that_hangs_does_not_hold_up_the_stop(broker, monkeypatch):
    asked, released = threading.Event(), threading.Event()

    def hang(*_, **__):
        asked.set()
        released.wait(60)
        released.set()  # if the stop has waited for us
        raise socket.gaierror

    async def scenario():
        running = asyncio.create_task(Subscriber(login(broker.url), "test", [], print).run())
        await until(asked.is_set)
        await stop(running)

    monkeypatch.setattr(socket, "create_connection", hang)
    run(scenario())
    assert not released.is_set()
    released.set()


def test_a_certificate_from_the_future_is_waited_for_and_an_expired_one_is_not(bare_rig):
    authority, folder = trustme.CA(), bare_rig.folder
    authority.cert_pem.write_to_path(folder / "ca.pem")

    async def connect(first_year):
        period = {"not_before": datetime.datetime(first_year, 1, 1), "not_after": datetime.datetime(first_year, 6, 1)}
        authority.issue_cert("127.0.0.1", **period).private_key_and_cert_chain_pem.write_to_path(folder / "leaf.pem")
        broker = bare_rig.mosquitto(f"certfile {folder / 'leaf.pem'}\nkeyfile {folder / 'leaf.pem'}")
        await Connection(login(f"mqtts://127.0.0.1:{broker.port}", broker_ca=folder / "ca.pem"), "test", print).open()

    with pytest.raises(BrokerUnavailable, match="clock"):
        run(connect(2200))
    with pytest.raises(BrokerRefused, match="expired"):
        run(connect(2001))


@pytest.mark.parametrize("call", ["send", "recv"])
@pytest.mark.parametrize("error", [ConnectionResetError, ConnectionAbortedError])
def test_a_broker_that_hangs_up_as_windows_reports_it_is_tried_again(broker, app, monkeypatch, call, error):
    """Once in the greeting, and once in use."""
    failures, losses, heard, real = [error, error], [], [], getattr(socket.socket, call)

    def fail(sock, *arguments):
        if failures and threading.current_thread() is threading.main_thread() and sock.getpeername()[1:] == (port,):
            raise failures.pop()(10054, "An existing connection was forcibly closed")
        return real(sock, *arguments)

    async def scenario():
        subscriber = Subscriber(login(broker.url), "test", ["a"], heard.append, lambda: losses.append(1))
        running = await come_online(subscriber)
        assert not failures
        failures.append(error)
        subscriber.publish("b", b"lost")
        await until(lambda: losses and subscriber.online.is_set())
        subscriber.publish("a", b"again")
        await until(lambda: heard)
        await stop(running)

    port = broker.port
    monkeypatch.setattr(socket.socket, call, fail)
    run(scenario())
    assert [message.payload for message in heard] == [b"again"]


def test_a_loop_that_cannot_watch_sockets_is_named(broker):
    class LikeWindows(asyncio.SelectorEventLoop):
        def add_reader(self, *_):
            raise NotImplementedError

    with asyncio.Runner(loop_factory=LikeWindows) as runner, pytest.raises(RuntimeError, match="SelectorEventLoop"):
        runner.run(Connection(login(broker.url), "test", print).open())


@pytest.mark.parametrize("mqtt5", [True, False])
def test_a_subscriber_outlives_its_broker_and_its_last_words_arrive(bare_rig, broker, mqtt5):
    url, heard, losses = broker.url if mqtt5 else Relay(bare_rig, broker).url, [], []

    async def scenario():
        subscriber = Subscriber(login(url), "test", ["in/+"], heard.append, lambda: losses.append(1))
        running = await come_online(subscriber)
        broker.process.kill()
        await until(lambda: losses)
        assert not subscriber.publish("out", b"never")
        app = bare_rig.subscriber(broker.start().port, topic="out")
        await until(subscriber.online.is_set)
        app.publish("in/a", "hello")
        await until(lambda: heard)
        assert subscriber.publish("out", b"last")
        await stop(running)
        return app

    app = run(scenario())
    assert [message.payload for message in wait_for(lambda: app.heard)] == [b"last"]
    assert ([message.topic for message in heard], len(losses)) == (["in/a"], 2)


def test_a_subscriber_gives_up_on_a_refused_login_and_tells_of_a_denied_topic(bare_rig, caplog):
    closed = bare_rig.mosquitto("allow_anonymous false")
    with pytest.raises(BrokerRefused, match="refused the login"):
        run(Subscriber(login(closed.url), "test", [], print).run())
    (bare_rig.folder / "acl").write_text("topic read #\n")
    read_only = bare_rig.mosquitto(f"allow_anonymous true\nacl_file {bare_rig.folder / 'acl'}")

    async def scenario():
        subscriber = Subscriber(login(read_only.url), "test", [], print)
        running = await come_online(subscriber)
        subscriber.publish("lamp/set", b"on")
        subscriber.publish("lamp/set", b"off")
        await stop(running)

    run(scenario())
    assert caplog.text.count("denies our messages on lamp/set (not authorized)") == 1


def test_a_subscriber_sees_the_retain_flag_on_the_topics_that_it_names(broker, app):
    heard = []

    async def scenario():
        running = await come_online(Subscriber(login(broker.url), "test", [*"ab"], heard.append, reveal_retained=["a"]))
        for topic in "ab":
            app.publish(topic, "x", retain=True)
        await until(lambda: len(heard) == 2)
        await stop(running)

    run(scenario())
    assert [(message.topic, message.retain) for message in heard] == [("a", True), ("b", False)]
