"""Keys and pointer on X11, through its XTEST extension."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from Xlib import XK, X
from Xlib.display import Display
from Xlib.error import ConnectionClosedError, DisplayError

from service.actions.desktop.base import Desktop, DesktopLost
from service.errors import ServiceError

XK.load_keysym_group("xf86")

KEYSYM_NAMES = {
    "ctrl": "Control_L", "shift": "Shift_L", "alt": "Alt_L", "cmd": "Super_L", "space": "space", "enter": "Return",
    "esc": "Escape", "backspace": "BackSpace", "print_screen": "Print", "play_pause": "XF86_AudioPlay",
    "next_track": "XF86_AudioNext", "previous_track": "XF86_AudioPrev", "volume_up": "XF86_AudioRaiseVolume",
    "volume_down": "XF86_AudioLowerVolume", "mute": "XF86_AudioMute",
}  # fmt: skip
# The usual layouts give F13 to F20 other symbols or none, but the keys have their places.
_KEYCODES = {f"f{number}": 191 + number - 13 for number in range(13, 21)}
_BUTTONS = {"left": 1, "middle": 2, "right": 3}
_UNICODE_KEYSYMS = 0x1000000
_RELATIVE = 1


class X11Desktop(Desktop[int]):
    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name
        try:
            self._display = Display(name)
        except (DisplayError, ConnectionClosedError, OSError, OverflowError) as error:
            raise ServiceError(
                f"cannot use the display {name} ({error}). Check DISPLAY, and run this as the user who is logged in "
                "there, or set XAUTHORITY to that user's file"
            ) from None
        if not self._display.has_extension("XTEST"):
            self.close()
            raise ServiceError(f"the display {name} takes no keys from programs. Enable XTEST, or add --desktop uinput")

    def click(self, button: str) -> None:
        self._send(X.ButtonPress, _BUTTONS[button])
        self._send(X.ButtonRelease, _BUTTONS[button])

    def move(self, dx: int, dy: int) -> None:
        self._send(X.MotionNotify, _RELATIVE, dx, dy)

    def close(self) -> None:
        with suppress(ConnectionClosedError, OSError):
            self._display.sync()  # the server may drop what it has not read from a client that has left
            self._display.close()

    def _codes(self, key: str) -> list[int]:
        self._follow_layout()
        for code, level in self._display.keysym_to_keycodes(_keysym(key)):
            if level == 0:
                return [code]
            if level == 1 and len(key) == 1:
                return [*self._codes("shift"), code]
        if key in _KEYCODES:
            return [_KEYCODES[key]]
        raise ServiceError(f"this keyboard layout has no key that gives {key!r}, alone or with shift")

    def _set_key(self, code: int, down: bool) -> None:
        self._send(X.KeyPress if down else X.KeyRelease, code)

    def _follow_layout(self) -> None:
        with self._connected():
            while self._display.pending_events():
                if (event := self._display.next_event()).type == X.MappingNotify:
                    self._display.refresh_keyboard_mapping(event)

    def _send(self, kind: int, detail: int, x: int = 0, y: int = 0) -> None:
        with self._connected():
            self._display.xtest_fake_input(kind, detail, x=x, y=y)
            self._display.flush()

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except (ConnectionClosedError, OSError):
            raise DesktopLost(f"the display {self._name} has closed") from None


def _keysym(key: str) -> int:
    if len(key) == 1:
        return ord(key) if ord(key) < 0x100 else _UNICODE_KEYSYMS + ord(key)
    return int(XK.string_to_keysym(KEYSYM_NAMES.get(key, key.title())))
