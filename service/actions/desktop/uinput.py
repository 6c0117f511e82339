"""Keys and pointer through a virtual device of the Linux kernel, which Wayland and the console both follow."""

from service.actions.desktop.base import Desktop, DesktopLost
from service.actions.keys import NAMED_KEYS
from service.errors import ServiceError

# A device sends the places of keys, not their letters. These are the places of a US keyboard.
_PUNCTUATION = {
    "`": "GRAVE", "-": "MINUS", "=": "EQUAL", "[": "LEFTBRACE", "]": "RIGHTBRACE", "\\": "BACKSLASH",
    ";": "SEMICOLON", "'": "APOSTROPHE", ",": "COMMA", ".": "DOT", "/": "SLASH",
}  # fmt: skip
_SHIFTED = dict(zip('~!@#$%^&*()_+{}|:"<>?', "`1234567890-=[]\\;',./", strict=True))
_RENAMED = {
    "ctrl": "LEFTCTRL", "shift": "LEFTSHIFT", "alt": "LEFTALT", "cmd": "LEFTMETA", "menu": "COMPOSE",
    "print_screen": "SYSRQ", "next_track": "NEXTSONG", "previous_track": "PREVIOUSSONG",
}  # fmt: skip
_KERNEL_NAMES = (
    {key: key.replace("_", "").upper() for key in (*NAMED_KEYS, *"abcdefghijklmnopqrstuvwxyz0123456789")}
    | _PUNCTUATION
    | _RENAMED
)

HOW_TO_GRANT = """Grant it once, to whoever is logged in at this screen:
  echo uinput | sudo tee /etc/modules-load.d/uinput.conf
  echo 'KERNEL=="uinput", TAG+="uaccess"' | sudo tee /etc/udev/rules.d/60-epoc-bci.rules
and restart the computer"""


class UinputDesktop(Desktop[int]):
    def __init__(self) -> None:
        super().__init__()
        try:
            import evdev
        except ImportError:
            raise ServiceError(
                "keys through uinput need the evdev package, which does not come ready-built for this processor. "
                "Install a C compiler and run `pip install evdev`, or use an X11 session"
            ) from None
        self._numbers = numbers = evdev.ecodes.ecodes
        self._keys = {key: numbers[f"KEY_{name}"] for key, name in _KERNEL_NAMES.items()}
        self._buttons = {button: numbers[f"BTN_{button.upper()}"] for button in ("left", "right", "middle")}
        abilities = {
            numbers["EV_KEY"]: [*self._keys.values(), *self._buttons.values()],
            numbers["EV_REL"]: [numbers["REL_X"], numbers["REL_Y"]],
        }
        try:
            self._device = evdev.UInput(abilities, name="epoc-bci")
        except (evdev.UInputError, OSError) as error:
            raise ServiceError(f"keys and the pointer need access to /dev/uinput ({error}). {HOW_TO_GRANT}") from None

    def click(self, button: str) -> None:
        self._set_key(self._buttons[button], True)
        self._set_key(self._buttons[button], False)

    def move(self, dx: int, dy: int) -> None:
        self._send("EV_REL", {self._numbers["REL_X"]: dx, self._numbers["REL_Y"]: dy})

    def close(self) -> None:
        self._device.close()

    def _codes(self, key: str) -> list[int]:
        if key in _SHIFTED:
            return [self._keys["shift"], self._keys[_SHIFTED[key]]]
        if key not in self._keys:
            raise ServiceError(f"uinput cannot press {key!r}; name the key that a US keyboard has in its place")
        return [self._keys[key]]

    def _set_key(self, code: int, down: bool) -> None:
        self._send("EV_KEY", {code: int(down)})

    def _send(self, kind: str, values: dict[int, int]) -> None:
        try:
            for code, value in values.items():
                self._device.write(self._numbers[kind], code, value)
            self._device.syn()
        except OSError as error:
            raise DesktopLost(f"/dev/uinput takes no more keys ({error.strerror})") from None
