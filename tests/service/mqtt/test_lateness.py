"""No start is sent that would come late, and the subscribers that we ship drop one that does."""

import asyncio
import re
import sys
import time
from unittest.mock import Mock

import pytest

from service.messages import CommandMessage
from service.mqtt.client.connection import Connection
from service.mqtt.client.login import make_login
from service.mqtt.outbox import Outbox
from service.mqtt.topics import Topics
from service.settings import Settings
from tests.service.mqtt.stand_ins import decision, run, until
from tests.service.rig import Process
from tests.tools import ROOT, wait_for

TOPICS = Topics("epoc")


class Bench:
    """An outbox before a broker that answers only when told to, on a clock that moves only when told to."""

    def __init__(self, monkeypatch):
        self.now, self.connection, self.outbox = 0.0, Mock(Connection, awaits_answer=True), Outbox(TOPICS)
        monkeypatch.setattr(asyncio.get_running_loop(), "time", lambda: self.now)
        monkeypatch.setattr(time, "time", lambda: self.now)
        self.outbox.attach(self.connection)

    @property
    def starts(self):
        return [call.args[1] for call in self.connection.add.call_args_list if call.args[0] == TOPICS.command]

    def answer(self):
        self.connection.ping.call_args.args[0]()

    async def seconds_until_reset(self):
        while not self.connection.abort.called and self.now < 5:
            self.now += 0.01
            for _ in range(2):
                await asyncio.sleep(0)
        return self.now


@pytest.mark.parametrize(("command", "age", "reset"), [(None, 0.6, 1.0), ("left", 0, 1.0), ("left", 0.6, 0.4)])
def test_a_silent_broker_is_reset_by_the_time_that_a_start_would_be_late(monkeypatch, command, age, reset):
    async def scenario():
        bench = Bench(monkeypatch)
        bench.outbox.send([decision(0, command, age)])
        assert len(bench.starts) == bool(command)
        assert await bench.seconds_until_reset() == pytest.approx(reset, abs=0.03)

    run(scenario())


def test_the_reset_does_not_wait_for_an_event_loop_that_is_busy_decoding(monkeypatch):
    async def scenario():
        bench = Bench(monkeypatch)
        for seq, (bench.now, reset) in enumerate([(0, False), (0.9, False), (1.1, True)]):
            bench.outbox.send([decision(seq, "left")])
            assert bench.connection.abort.called == reset

    run(scenario())


def test_a_start_with_no_time_left_to_travel_waits_for_a_newer_decision(monkeypatch):
    async def scenario():
        bench = Bench(monkeypatch)
        bench.outbox.send([decision(seq, "left", age) for seq, age in enumerate([1.1, 0.9, 0.7, 0.5])])
        assert [CommandMessage.model_validate_json(start).seq for start in bench.starts] == [2]

    run(scenario())


def test_a_stream_that_always_lags_too_much_for_a_start_is_told_of_once(monkeypatch, caplog):
    async def scenario():
        bench = Bench(monkeypatch)
        for seq in range(40):
            bench.outbox.send([decision(seq, "left", 0.9)])
            bench.answer()
        assert not bench.starts

    run(scenario())
    assert caplog.text.count("No command can start: the signal reaches us 0.9 s late") == 1


def test_with_mqtt_5_a_start_expires_in_the_broker_and_an_end_does_not(broker):
    async def scenario():
        heard, outbox = [], Outbox(TOPICS)
        connection = Connection(make_login(Settings(broker=broker.url)), "test", heard.append, mqtt5=True)
        await connection.open()
        await connection.listen_to(TOPICS.command)
        outbox.attach(connection)
        outbox.send([decision(0, "left", age=-60), decision(1)])
        await until(lambda: len(heard) == 2)
        await connection.close()
        return [getattr(message.properties, "MessageExpiryInterval", None) for message in heard]

    assert run(scenario()) in ([1, None], [0, None])


def test_listen_drops_a_late_start_and_no_end_unless_told_to_keep_it(bare_rig, broker, app):
    listeners = [
        bare_rig.start("listen", "--broker", broker.url, "--count", *more) for more in (["2"], ["3", "--keep-late"])
    ]
    for listener in listeners:
        listener.logs("Listening")
    old, new = decision(1, age=2), decision(2, age=-60)
    for command in (
        CommandMessage.start("left", old),
        CommandMessage.end("left", old),
        CommandMessage.start("up", new),
    ):
        app.publish(TOPICS.command, command.to_json())
    events = [re.findall(r'"event":"(\w+)"', listener.finish().stdout) for listener in listeners]
    assert events == [["end", "start"], ["start", "end", "start"]]
    assert "Dropped a start of 'left'" in listeners[0].stderr


def test_the_example_does_not_move_on_a_late_decision(bare_rig, broker, app):
    example = Process(bare_rig, [sys.executable, ROOT / "examples/steer.py", "127.0.0.1", broker.port])

    def positions_after_a_late_left_and_a_fresh_right():
        app.publish(TOPICS.decision, decision(0, "left", age=2).to_json())
        app.publish(TOPICS.decision, decision(1, "right", age=-60).to_json())
        positions = [float(number) for number in re.findall(r"(\d+\.\d\d) \|", example.stdout)]
        return positions[:3] if len(positions) >= 3 else None

    assert wait_for(positions_after_a_late_left_and_a_fresh_right) == [30.25, 30.5, 30.75]
