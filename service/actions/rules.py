"""Rules as users write them, `CLASS=ACTION`, and what they mean. Nothing here touches the outside world."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from decoding.names import REST, class_name_problem
from service.actions.keys import did_you_mean, parse_chord
from service.errors import ServiceError
from service.mqtt.topics import ROOT

BUTTONS = ("left", "right", "middle")
FASTEST_PIXELS_PER_SECOND = 20_000
LONGEST_ACTION = 2000


@dataclass(frozen=True)
class Keys:
    chord: tuple[str, ...]
    held: bool


@dataclass(frozen=True)
class Click:
    button: str


@dataclass(frozen=True)
class Move:
    """Pixels a second at magnitude 1, rightward and downward."""

    dx: float
    dy: float


@dataclass(frozen=True)
class Osc:
    host: str
    port: int
    address: str


@dataclass(frozen=True)
class Publish:
    """Each command publishes the next payload, so `publish` is a `toggle` of one."""

    topic: str
    payloads: tuple[str, ...]


@dataclass(frozen=True)
class Pause:
    pass


Action = Keys | Click | Move | Osc | Publish | Pause


@dataclass(frozen=True)
class Rule:
    command: str
    action: Action
    text: str  # the action as it was written

    def __str__(self) -> str:
        return f"{self.command}={self.text}"


def parse_rules(lines: Iterable[str]) -> list[Rule]:
    """Raises ServiceError, which names every rule that is wrong."""
    rules: list[Rule] = []
    faults = []
    for line in lines:
        try:
            rules.append(make_rule(*_split_rule(line), beside=rules))
        except ValueError as error:
            faults.append(f"the rule {line[:200]!r}: {error}")
    if faults:
        raise ServiceError("\n".join(faults))
    return rules


def make_rule(command: str, text: str, beside: Sequence[Rule] = ()) -> Rule:
    """Raises ValueError with a message for the user."""
    command, text = command.strip(), text.strip()
    if problem := class_name_problem(command):
        raise ValueError(problem)
    if command == REST:
        raise ValueError("rest is never a command, so it cannot have an action")
    rule = Rule(unicodedata.normalize("NFC", command), _parse_action(text), text)
    if rule.action == Pause() and any((other.command, other.action) == (rule.command, Pause()) for other in beside):
        raise ValueError(f"{command} already pauses, and a second pause would undo the first")
    return rule


def unknown_class(command: str, classes: Iterable[str]) -> str | None:
    """Why a model with these classes will never give this command, or None."""
    commands = [unicodedata.normalize("NFC", name) for name in classes if name != REST]
    if command in commands:
        return None
    hint = did_you_mean(command, commands)
    return f"the model has no class {command!r}, only {', '.join(commands)}" + (f"; {hint}" if hint else "")


def _split_rule(line: str) -> tuple[str, str]:
    # A class may have = in its name, and so may a payload.
    known = re.fullmatch(rf"(.*?)=\s*((?:{'|'.join(_PARSERS)})\s*(?::.*)?)", line, re.DOTALL | re.IGNORECASE)
    if known:
        return known[1], known[2]
    command, equals, text = line.partition("=")
    if not equals:
        raise ValueError("write CLASS=ACTION, such as left=key:page_up")
    return command, text


def _parse_action(text: str) -> Action:
    if len(text) > LONGEST_ACTION:
        raise ValueError(f"an action has at most {LONGEST_ACTION} characters")
    if any(unicodedata.category(character) == "Cs" for character in text):
        raise ValueError("this is not valid Unicode text")
    kind, _, detail = (part.strip() for part in text.partition(":"))
    if kind.lower() not in _PARSERS:
        hint = did_you_mean(kind, _PARSERS) or f"choose from {', '.join(_PARSERS)}"
        raise ValueError(f"there is no action {kind!r}; {hint}")
    return _PARSERS[kind.lower()](detail)


def _click(detail: str) -> Click:
    if detail.lower() not in BUTTONS:
        raise ValueError(f"there is no button {detail!r}; choose from {', '.join(BUTTONS)}")
    return Click(detail.lower())


def _move(detail: str) -> Move:
    try:
        dx, dy = map(float, detail.replace("\N{MINUS SIGN}", "-").split(","))
    except ValueError:
        raise ValueError("write two numbers, the pixels a second rightward and downward, such as -300,0") from None
    if not 0 < math.hypot(dx, dy) <= FASTEST_PIXELS_PER_SECOND:
        raise ValueError(f"the speed must be above 0, and at most {FASTEST_PIXELS_PER_SECOND} pixels a second")
    return Move(dx, dy)


def _osc(detail: str) -> Osc:
    parts = re.fullmatch(r"(?:\[([0-9A-Fa-f:.]+)\]|([^\s:/\[\]]+)):([0-9]+)(/.*)", detail)
    if not parts:
        raise ValueError("write HOST:PORT/address, such as 127.0.0.1:9000/volume")
    host, port, address = parts[1] or parts[2], int(parts[3]), parts[4]
    if not 0 < port < 65536:
        raise ValueError(f"the port {port} is not between 1 and 65535")
    if not re.fullmatch(r"[!-~]+", address) or "#" in address:
        raise ValueError(f"the OSC address {address!r} may hold only ASCII characters, and no space or #")
    return Osc(host, port, address)


def _publish(detail: str) -> Publish:
    topic, payload = _split_topic(detail, "TOPIC=PAYLOAD, such as lamp/set=ON")
    return Publish(topic, (payload,))


def _toggle(detail: str) -> Publish:
    topic, text = _split_topic(detail, "TOPIC=ON,OFF, such as lamp/set=ON,OFF")
    payloads = _split_payloads(text)
    if len(payloads) < 2:
        raise ValueError("a toggle needs two or more payloads with commas between them, such as ON,OFF")
    return Publish(topic, payloads)


def _pause(detail: str) -> Pause:
    if detail:
        raise ValueError("write only pause, with nothing after it")
    return Pause()


def _split_topic(detail: str, form: str) -> tuple[str, str]:
    topic, equals, payload = (part.strip() for part in detail.partition("="))
    if not (topic and equals):
        raise ValueError(f"write {form}")
    if set(topic) & set("+#") or not topic.isprintable():
        raise ValueError(f"the topic {topic!r} cannot be published to: it has +, # or a control character")
    if re.fullmatch(rf"{ROOT}/[^/]+/(decision|command|status|health|info)", topic):
        raise ValueError(f"{topic} is the daemon's own topic, and a rule that wrote to it could trigger itself")
    return topic, payload


def _split_payloads(text: str) -> tuple[str, ...]:
    """At each comma that is outside brackets and double quotes, so that a payload may be JSON."""
    payloads, begin, depth = [], 0, 0
    for token in re.finditer(r'"(?:\\.|[^"\\])*"|[][{},]', text):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if token[0] == "," and depth == 0:
            payloads.append(text[begin : token.start()])
            begin = token.end()
    if depth:
        raise ValueError("the brackets in these payloads do not match")
    return tuple(payload.strip() for payload in [*payloads, text[begin:]])


_PARSERS: dict[str, Callable[[str], Action]] = {
    "key": lambda detail: Keys(parse_chord(detail), held=False),
    "hold": lambda detail: Keys(parse_chord(detail), held=True),
    "click": _click,
    "move": _move,
    "osc": _osc,
    "publish": _publish,
    "toggle": _toggle,
    "pause": _pause,
}
