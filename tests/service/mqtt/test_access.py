"""A broker whose access rules deny the daemon's topics, in MQTT 5 and in 3.1.1."""

import asyncio

import pytest

from drivers.simulator.wearer import simulated_recording
from drivers.writing.edf_writer import write_recording
from service.errors import ServiceError
from service.mqtt import access, outbox
from service.mqtt.client import connection, dialer
from service.mqtt.client.login import make_login
from service.mqtt.link import Link
from service.mqtt.topics import Topics
from service.settings import Settings
from tests.service.mqtt.stand_ins import Relay, decision, run, until
from tests.systems import HANG_UP, IS_WINDOWS, IS_WINE
from tests.tools import assert_refused

TOPICS = Topics("epoc")
both_versions = pytest.mark.parametrize("mqtt5", [True, False], ids=["MQTT 5", "MQTT 3.1.1"])


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    # Mosquitto answers in order, so the round trip that follows this wait is what decides.
    monkeypatch.setattr(access, "ECHO_SECONDS", 0.2)
    monkeypatch.setattr(access, "RECHECK_SECONDS", 0.2)
    monkeypatch.setattr(dialer, "RETRY_SECONDS", 0.01)
    # A busy machine is no silent broker.
    monkeypatch.setattr(connection, "TIMEOUT_SECONDS", 30)
    monkeypatch.setattr(outbox, "PATIENCE_SECONDS", 30)


def write_rules(rig, *denied, otherwise="readwrite"):
    (rig.folder / "acl").write_text("".join(f"topic deny {name}\n" for name in denied) + f"topic {otherwise} #\n")


def strict_broker(rig, mqtt5, *denied, otherwise="readwrite"):
    write_rules(rig, *denied, otherwise=otherwise)
    broker = rig.mosquitto(f"allow_anonymous true\nacl_file {rig.folder / 'acl'}")
    return broker, broker.url if mqtt5 else Relay(rig, broker).url


def publish_on_every_topic(url, scenario):
    """Until `scenario(link)` returns, and for five rounds at least. Returns the link once it has left."""

    async def keep_publishing(link, rounds):
        while True:
            await link.online.wait()
            link.outbox.send([decision(len(rounds), "left" if len(rounds) % 2 else None, age=-60)])
            for topic in (TOPICS.health, TOPICS.info, TOPICS.response("pause")):
                link.publish(topic, b"{}")
            await link.outbox.confirm()
            rounds.append(1)
            await asyncio.sleep(0.01)

    async def main():
        link, rounds = Link(make_login(Settings(broker=url)), TOPICS, "test", lambda: None), []
        tasks = [asyncio.create_task(job) for job in (link.run(retry=False), keep_publishing(link, rounds))]
        await until(lambda: len(rounds) >= 5)
        await scenario(link)
        tasks[1].cancel()
        await link.leave()
        tasks[0].cancel()
        return link

    return run(main())


async def briefly(_link):
    pass


@both_versions
@pytest.mark.parametrize("name", ["decision", "command", "status", "health", "info", "response/pause"])
def test_exactly_the_denied_topic_is_named_once(bare_rig, caplog, mqtt5, name):
    _, url = strict_broker(bare_rig, mqtt5, topic := f"bci/epoc/{name}")
    link = publish_on_every_topic(url, briefly)
    assert list(link.access.denied) == [topic]
    assert caplog.text.count("denies") == caplog.text.count(f"denies our messages on {topic} ") == 1
    with pytest.raises(ServiceError, match=f"{topic}.*access rules"):
        link.raise_if_denied()


@both_versions
def test_a_broker_that_denies_nothing_is_not_accused_and_gets_decisions_at_qos_0(bare_rig, caplog, mqtt5):
    broker, url = strict_broker(bare_rig, mqtt5)
    app = bare_rig.subscriber(broker.port)
    publish_on_every_topic(url, lambda _: until(lambda: len(app.values("decision")) > 50)).raise_if_denied()
    assert {message.qos for message in app.messages("decision")} == {0}
    assert not caplog.text


def test_with_mqtt_5_a_daemon_that_may_write_but_not_read_is_not_accused(bare_rig):
    _, url = strict_broker(bare_rig, True, otherwise="write")
    publish_on_every_topic(url, lambda link: link.access.settle()).raise_if_denied()


@pytest.mark.skipif(IS_WINDOWS and not IS_WINE, reason="Mosquitto for Windows has no signal to reload its rules")
@both_versions
def test_rules_that_change_meanwhile_are_followed(bare_rig, mqtt5):
    broker, url = strict_broker(bare_rig, mqtt5)

    async def scenario(link):
        for denied in ({TOPICS.decision, TOPICS.command}, set()):
            write_rules(bare_rig, *denied)
            broker.process.popen.send_signal(HANG_UP)
            await until(lambda: set(link.access.denied) == denied)  # noqa: B023
            assert bool(link.problem) == bool(denied)

    publish_on_every_topic(url, scenario)


@both_versions
@pytest.mark.parametrize("name", ["health", "status", "decision"])
def test_a_broker_that_denies_by_hanging_up_has_the_topic_named(bare_rig, broker, mqtt5, name):
    url = Relay(bare_rig, broker, mqtt5, hang_up_on=(topic := f"bci/epoc/{name}")).url

    def publish_retained():
        for retained in (TOPICS.info, TOPICS.health):
            link.publish(retained, b"{}", retain=True)

    async def scenario():
        running = asyncio.create_task(link.run(retry=True))
        await until(lambda: link.outbox.send([decision(0)]) or link.problem)
        running.cancel()

    link = Link(make_login(Settings(broker=url)), TOPICS, "test", publish_retained)
    run(scenario())
    assert list(link.access.denied) == [topic]


@both_versions
def test_a_replay_fails_with_the_topics_name_and_still_writes_its_file(rig, mqtt5):
    write_recording(simulated_recording(1), path := rig.folder / "simulated.bdf")
    _, url = strict_broker(rig, mqtt5, TOPICS.decision)
    out = rig.folder / "out.jsonl"
    done = rig.start("replay", path, "--model", rig.model, "--speed", "max", "--broker", url, "--out", out).finish()
    assert_refused(done, "error: the broker denies our messages on bci/epoc/decision (")
    assert len(out.read_text().splitlines()) > 16 * 15
