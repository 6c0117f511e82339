"""Keys and pointer on Windows and macOS, through pynput."""

import sys
from importlib import import_module

from service.actions.desktop.base import Desktop
from service.errors import ServiceError

_PYNPUT_NAMES = {
    "play_pause": "media_play_pause", "next_track": "media_next", "previous_track": "media_previous",
    "volume_up": "media_volume_up", "volume_down": "media_volume_down", "mute": "media_volume_mute",
}  # fmt: skip


class PynputDesktop(Desktop[object]):
    def __init__(self) -> None:
        super().__init__()
        try:
            keyboard, mouse = import_module("pynput.keyboard"), import_module("pynput.mouse")
        except ImportError as error:
            raise ServiceError(f"keys and the pointer need pynput ({error}); run `pip install pynput`") from None
        # Without this permission macOS drops the events and reports nothing.
        if sys.platform == "darwin" and not import_module("HIServices").AXIsProcessTrusted():
            raise ServiceError(
                "macOS does not let this program press keys. Open System Settings > Privacy & Security > "
                "Accessibility, switch on the terminal that you start epoc-bci from, and start it again"
            )
        self._named_keys, self._buttons = keyboard.Key, mouse.Button
        self._keyboard, self._mouse = keyboard.Controller(), mouse.Controller()

    def click(self, button: str) -> None:
        self._mouse.click(self._buttons[button])

    def move(self, dx: int, dy: int) -> None:
        if self._mouse.position is not None:  # None while Windows shows its lock screen
            self._mouse.move(dx, dy)

    def close(self) -> None:
        """pynput's controllers hold nothing open."""

    def _codes(self, key: str) -> list[object]:
        if len(key) == 1:
            return [key]
        try:
            return [self._named_keys[_PYNPUT_NAMES.get(key, key)]]
        except KeyError:
            raise ServiceError(f"this computer has no key {key!r}") from None

    def _set_key(self, code: object, down: bool) -> None:
        self._keyboard.touch(code, down)
