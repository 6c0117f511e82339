"""Plays Home Assistant's part: reads the discovery message, renders its templates and works its switch."""

import json
import re
import time
from datetime import datetime

import jinja2

from service.messages import Info
from service.mqtt.home_assistant import discovery
from tests.tools import wait_for


def render(entity, message, delay=0):
    templates = jinja2.Environment(undefined=jinja2.StrictUndefined)
    templates.filters["to_json"] = json.dumps
    templates.globals["now"] = lambda: datetime.fromtimestamp(message.at + delay)
    assert entity["state_topic"] == message.topic
    return templates.from_string(entity["value_template"]).render(value_json=message.value)


def test_the_discovered_entities_work(rig, broker, app):
    rig.headset("left")
    rig.daemon(broker.url, "--home-assistant")
    start = app.expect("command", event="start")
    late = rig.subscriber(broker.port, topic="homeassistant/#")
    (found,) = wait_for(lambda: late.heard)
    assert (found.topic, found.retain) == ("homeassistant/device/epoc-bci_epoc/config", True)
    config, entities = found.value, found.value["components"]
    assert config["device"]["identifiers"]
    assert config["origin"]["name"]
    assert config["availability_topic"] == "bci/epoc/status"
    assert len({entity["unique_id"] for entity in entities.values()}) == len(entities)

    health = app.expect("health", start.at)
    assert 0 < float(render(entities["magnitude"], health)) <= 100
    assert render(entities["signal"], health) in entities["signal"]["options"]
    assert float(render(entities["battery"], health)) == 100

    switch = entities["pause"]
    for position in ("on", "off"):
        since = time.time()
        app.publish(switch["command_topic"], switch[f"payload_{position}"])
        app.expect("response/pause", since, status="ok")
        assert render(switch, app.messages("health")[-1]) == switch[f"state_{position}"]

    events = [json.loads(render(entities["command"], m))["event_type"] for m in app.messages("command")[:2]]
    assert events == ["left", "left_end"]
    assert [bool(render(entities["command"], m, delay=5)) for m in app.messages("command")[:2]] == [False, True]
    assert sorted(entities["command"]["event_types"]) == ["left", "left_end", "right", "right_end"]


def test_any_id_gives_a_topic_that_home_assistant_takes_and_no_switch_without_remote_control():
    info = Info(
        version="1", classes=("push", "rest"), method="m", rebias="off", model="f", scores={}, magnitude_source={},
        channels=(), simulated=False, simulated_model=False, remote_control=False,
    )  # fmt: skip
    topic, payload = discovery("küche.2", info)
    assert re.fullmatch(r"homeassistant/device/[a-zA-Z0-9_-]+/config", topic)
    assert json.loads(payload)["components"]["pause"] == {"platform": "switch"}
