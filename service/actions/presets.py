"""Ready-made sets of rules, fitted to whatever commands a wearer has."""

from collections.abc import Sequence
from dataclasses import dataclass

from service.actions.rules import Rule, make_rule

LAMP = "LAMP"  # stands for the lamp's name


@dataclass(frozen=True)
class Preset:
    title: str
    about: str
    # The most useful first, each with the name of the command that it suits best, if there is one.
    actions: tuple[tuple[str, str | None], ...]

    @property
    def needs_lamp(self) -> bool:
        return any(LAMP in text for text, _ in self.actions)

    def rules(self, commands: Sequence[str], lamp: str = LAMP) -> list[Rule]:
        """Raises ValueError if the lamp's name cannot be part of a topic."""
        if self.needs_lamp and (not lamp.strip() or "=" in lamp):
            raise ValueError("give the lamp's name as zigbee2mqtt shows it; it cannot contain =")
        suited = {text: name for text, name in self.actions if name in commands}
        if len(commands) == 1:
            suited = {}  # a lone `left` should still turn the page forward
        spare = [name for name in commands if name not in suited.values()]
        return [
            make_rule(suited.get(text) or spare.pop(0), text.replace(LAMP, lamp.strip()))
            for text, _ in self.actions
            if text in suited or spare
        ]


PRESETS = {
    "slides": Preset(
        "Slides",
        "Turns the pages of a presentation or a book.",
        (("key:page_down", "right"), ("key:page_up", "left")),
    ),
    "media": Preset(
        "Media keys",
        "Plays, pauses and skips in a music or video player.",
        (
            ("key:play_pause", None),
            ("key:next_track", None),
            ("key:previous_track", None),
            ("key:volume_up", "up"),
            ("key:volume_down", "down"),
        ),
    ),
    "switch": Preset(
        "A single switch",
        "Presses the space bar, for an on-screen keyboard that scans or a one-button game.",
        (("key:space", None),),
    ),
    "arrows": Preset(
        "Arrow keys",
        "Holds an arrow key for as long as the command lasts, to steer a game.",
        (("hold:left", "left"), ("hold:right", "right"), ("hold:up", "up"), ("hold:down", "down")),
    ),
    "lamp": Preset(
        "A zigbee2mqtt lamp",
        "Switches a lamp, and with three commands dims it too. The app must use the same broker as zigbee2mqtt.",
        (
            (f'publish:zigbee2mqtt/{LAMP}/set={{"state": "TOGGLE"}}', None),
            (f'publish:zigbee2mqtt/{LAMP}/set={{"brightness_step": 50}}', "up"),
            (f'publish:zigbee2mqtt/{LAMP}/set={{"brightness_step": -50}}', "down"),
        ),
    ),
}
