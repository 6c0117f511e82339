"""The systems that cannot be run here get stand-ins, which check what we ask of their libraries and no more."""

import sys
from types import SimpleNamespace
from unittest.mock import Mock, call

import pytest

from service.actions.desktop import open_desktop
from service.actions.keys import NAMED_KEYS
from service.actions.performer import Performer
from service.actions.rules import parse_rules
from service.errors import ServiceError

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")

# The members of pynput 1.8's Key that we could use.
MAC_KEYS = [
    *(f"f{number}" for number in range(1, 21)),
    *(f"media_{name}" for name in ("play_pause", "volume_mute", "volume_down", "volume_up", "previous", "next")),
    "alt", "backspace", "caps_lock", "cmd", "ctrl", "delete", "down", "end", "enter", "esc", "home", "left",
    "page_down", "page_up", "right", "shift", "space", "tab", "up",
]  # fmt: skip
WINDOWS_KEYS = [*MAC_KEYS, "insert", "menu", "print_screen"]


def pretend(monkeypatch, system, keys, trusted=True):
    """Returns what records the calls to both controllers."""
    sent = Mock(spec=["touch", "click", "move", "position"])
    keyboard = SimpleNamespace(Key={name: f"Key.{name}" for name in keys}, Controller=lambda: sent)
    monkeypatch.setattr(sys, "platform", system)
    monkeypatch.setitem(sys.modules, "pynput.keyboard", keyboard)
    monkeypatch.setitem(sys.modules, "pynput.mouse", SimpleNamespace(Button={"left": "L"}, Controller=lambda: sent))
    monkeypatch.setitem(sys.modules, "HIServices", SimpleNamespace(AXIsProcessTrusted=lambda: trusted))
    return sent


def use(desktop, *chord):
    codes = desktop.codes(chord)
    desktop.press(codes)
    desktop.release(codes)
    desktop.click("left")
    desktop.move(-3, 4)


def test_windows_gets_every_key_through_pynput(monkeypatch):
    sent = pretend(monkeypatch, "win32", WINDOWS_KEYS)
    desktop = open_desktop()
    assert len(set(desktop.codes(NAMED_KEYS))) == len(NAMED_KEYS)
    use(desktop, "ctrl", "w")
    keys = [call.touch("Key.ctrl", True), call.touch("w", True), call.touch("w", False), call.touch("Key.ctrl", False)]
    assert sent.mock_calls == [*keys, call.click("L"), call.move(-3, 4)]


def test_macos_is_told_of_its_permission_and_of_keys_that_it_lacks(monkeypatch):
    pretend(monkeypatch, "darwin", MAC_KEYS, trusted=False)
    with pytest.raises(ServiceError, match="Privacy & Security > Accessibility"):
        open_desktop()
    pretend(monkeypatch, "darwin", MAC_KEYS)
    with pytest.raises(ServiceError, match="'left=key:insert': this computer has no key 'insert'"):
        Performer(parse_rules(["left=key:cmd+a", "left=key:insert"]), print, print)


@linux_only
def test_wayland_gets_every_key_through_uinput(monkeypatch):
    evdev = pytest.importorskip("evdev")
    from evdev.ecodes import BTN_LEFT, EV_KEY, EV_REL, KEY_LEFTSHIFT, KEY_SLASH, REL_X, REL_Y

    device = Mock(spec=evdev.UInput)
    monkeypatch.setattr(evdev, "UInput", make := Mock(return_value=device))
    monkeypatch.setenv("WAYLAND_DISPLAY", "wayland-0")
    desktop = open_desktop()
    codes = desktop.codes([*NAMED_KEYS, *map(chr, range(33, 65)), *map(chr, range(91, 127))])
    assert {*codes, BTN_LEFT} <= set(make.call_args.args[0][EV_KEY])
    assert len(set(desktop.codes(NAMED_KEYS))) == len(NAMED_KEYS)
    use(desktop, "?")
    keys = [(KEY_LEFTSHIFT, 1), (KEY_SLASH, 1), (KEY_SLASH, 0), (KEY_LEFTSHIFT, 0), (BTN_LEFT, 1), (BTN_LEFT, 0)]
    expected = [step for key in keys for step in (call.write(EV_KEY, *key), call.syn())]
    assert device.mock_calls == [*expected, call.write(EV_REL, REL_X, -3), call.write(EV_REL, REL_Y, 4), call.syn()]
    with pytest.raises(ServiceError, match="US keyboard"):
        desktop.codes(["é"])


@linux_only
def test_a_missing_uinput_says_how_to_grant_it(monkeypatch, tmp_path):
    evdev = pytest.importorskip("evdev")
    real = evdev.UInput
    monkeypatch.setattr(evdev, "UInput", lambda *given, **more: real(*given, devnode=str(tmp_path / "none"), **more))
    with pytest.raises(ServiceError, match=r"(?s)does not exist.*udev/rules\.d"):
        open_desktop("uinput")


@linux_only
def test_x11_has_every_key_and_names_what_is_missing(screen, monkeypatch):
    with pytest.raises(ServiceError, match="DISPLAY is not set"):
        open_desktop()
    monkeypatch.setenv("DISPLAY", screen.env["DISPLAY"])
    desktop = open_desktop()
    assert len(set(desktop.codes(NAMED_KEYS))) == len(NAMED_KEYS)
    with pytest.raises(ServiceError, match="no key that gives 'ж'"):
        desktop.codes(["ж"])
    desktop.close()
    screen.close()
    with pytest.raises(ServiceError, match=r"cannot use the display.*XAUTHORITY"):
        open_desktop()


def test_a_host_that_cannot_be_found_is_named(monkeypatch):
    monkeypatch.setattr("socket.getaddrinfo", Mock(side_effect=OSError("no such name")))
    with pytest.raises(ServiceError, match="cannot find the computer 'synht'"):
        Performer(parse_rules(["left=osc:synht:9000/a"]), print, print)


def test_an_action_that_fails_holds_up_no_other_and_a_toggle_keeps_its_turn():
    publish, said = Mock(side_effect=[ServiceError("the broker is away"), None, None, None]), []
    performer = Performer(parse_rules(["left=toggle:lamp=ON,OFF", "left=publish:bell=1"]), publish, said.append)
    performer.begin("left", 1)
    performer.begin("left", 1)
    assert publish.mock_calls == [call("lamp", b"ON"), call("bell", b"1")] * 2
    assert said[0] == "left: toggle:lamp=ON,OFF failed: the broker is away"
