"""The names of keys, which are the same on every system."""

import difflib
from collections.abc import Iterable

MODIFIERS = ("ctrl", "shift", "alt", "cmd")
NAMED_KEYS = (
    *MODIFIERS,
    "left", "right", "up", "down", "space", "enter", "tab", "esc", "backspace", "delete", "insert",
    "home", "end", "page_up", "page_down", "caps_lock", "menu", "print_screen",
    "play_pause", "next_track", "previous_track", "volume_up", "volume_down", "mute",
    *(f"f{number}" for number in range(1, 21)),
)  # fmt: skip

_ALIASES = {
    "control": "ctrl", "option": "alt", "command": "cmd", "win": "cmd", "windows": "cmd", "super": "cmd", "meta": "cmd",
    "return": "enter", "escape": "esc", "del": "delete", "pgup": "page_up", "pgdn": "page_down", "spacebar": "space",
    "arrowleft": "left", "arrowright": "right", "arrowup": "up", "arrowdown": "down",
    "plus": "+", "minus": "-", "comma": ",", "period": ".",
}  # fmt: skip
_BY_SPELLING = {name.replace("_", ""): name for name in NAMED_KEYS} | _ALIASES


def parse_chord(text: str) -> tuple[str, ...]:
    """`Ctrl+Right` gives ("ctrl", "right"). A key is one of NAMED_KEYS, or one character. Raises ValueError."""
    if text == "+" or text.endswith("++"):
        text = text[:-1] + "plus"
    return tuple(dict.fromkeys(_parse_key(part.strip()) for part in text.split("+")))


def did_you_mean(word: str, choices: Iterable[str]) -> str | None:
    by_folded = {choice.casefold(): choice for choice in choices}
    closest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f"did you mean {by_folded[closest[0]]}?" if closest else None


def _parse_key(word: str) -> str:
    if not word:
        raise ValueError("a key is missing; write one such as w, space or ctrl+right")
    if len(word.lower()) == 1 and word.isprintable():
        return word.lower()
    if name := _BY_SPELLING.get(word.lower().translate(str.maketrans("", "", "_- "))):
        return name
    hint = did_you_mean(word, NAMED_KEYS) or "write one character, or a name such as space, left or f5, joined by +"
    raise ValueError(f"there is no key {word!r}; {hint}")
