"""Home Assistant's MQTT device discovery, which it has had since 2024.11."""

import json
import re
from typing import Any, get_args

from decoding.names import REST
from service.messages import Info, Signal
from service.mqtt.topics import Topics

LATE_SECONDS = 5  # generous, since Home Assistant's clock is often another computer's, and it drops without a word

# Home Assistant ignores a message whose template gives nothing. Only there is `now` defined.
_EVENT = (
    "{% if value_json.event == 'end' or now is not defined"
    f" or now().timestamp() - value_json.time < {LATE_SECONDS} %}}"
    "{{ {'event_type': value_json['class'] ~ ('' if value_json.event == 'start' else '_end'),"
    " 'magnitude': value_json.magnitude} | to_json }}"
    "{% endif %}"
)


def discovery(daemon_id: str, info: Info) -> tuple[str, bytes]:
    """The topic and the payload, to be retained."""
    device_id = _device_id(daemon_id)
    topics = Topics(daemon_id)
    config: dict[str, Any] = {
        "device": {
            "identifiers": [device_id],
            "name": f"BCI {daemon_id}",
            "model": "Simulated wearer" if info.simulated else "EEG headset",
            "sw_version": info.version,
        },
        "origin": {"name": "epoc-bci", "sw_version": info.version},
        "availability_topic": topics.status,
        "components": {
            key: {"name": key.capitalize(), "unique_id": f"{device_id}_{key}", "state_topic": topics.health, **entity}
            for key, entity in _entities(topics, info).items()
        },
    }
    if not info.remote_control:
        config["components"]["pause"] = {"platform": "switch"}  # removes one announced before
    return discovery_topic(daemon_id), json.dumps(config).encode()


def discovery_topic(daemon_id: str) -> str:
    return f"homeassistant/device/{_device_id(daemon_id)}/config"


def _device_id(daemon_id: str) -> str:
    # Home Assistant takes only these characters in a discovery topic.
    return "epoc-bci_" + re.sub(r"[^A-Za-z0-9_-]", lambda found: f"-{ord(found[0]):x}-", daemon_id)


def _entities(topics: Topics, info: Info) -> dict[str, dict[str, Any]]:
    return {
        "command": {
            "platform": "event",
            "state_topic": topics.command,
            "qos": 1,
            "event_types": [name + suffix for name in info.classes if name != REST for suffix in ("", "_end")],
            "value_template": _EVENT,
        },
        "magnitude": {
            "platform": "sensor",
            "unit_of_measurement": "%",
            "value_template": "{{ (value_json.magnitude * 10) | round | int * 10 }}",
        },
        "signal": {
            "platform": "sensor",
            "device_class": "enum",
            "options": get_args(Signal),
            "value_template": "{{ value_json.signal }}",
        },
        "battery": {
            "platform": "sensor",
            "device_class": "battery",
            "entity_category": "diagnostic",
            "unit_of_measurement": "%",
            "value_template": "{{ value_json.battery }}",
        },
        "pause": {
            "platform": "switch",
            "command_topic": topics.request("pause"),
            "qos": 1,
            "payload_on": '{"paused": true}',
            "payload_off": '{"paused": false}',
            "state_on": "ON",
            "state_off": "OFF",
            "value_template": "{{ 'ON' if value_json.paused else 'OFF' }}",
        },
    }
