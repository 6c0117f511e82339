"""What stands around `act` in tests and in its benchmark: a screen of our own, and a daemon that we script."""

import json
import random
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from service.messages import CommandMessage, DecisionMessage
from tests.service.rig import Process
from tests.tools import need, wait_for

NO_SCREEN = {"DISPLAY": "", "WAYLAND_DISPLAY": "", "XDG_SESSION_TYPE": ""}


@dataclass
class Seen:
    what: str  # such as "press w", "release button1" or "motion"
    modifiers: int
    place: tuple[int, int]
    at: float


class Screen:
    """An Xvfb with one window, which fills it, has the focus, and keeps the events that it gets."""

    def __init__(self, rig):
        program = need("Xvfb")
        from Xlib import XK, X
        from Xlib.display import Display

        XK.load_keysym_group("xf86")
        self._names = {number: name[3:] for name, number in reversed(vars(XK).items()) if name.startswith("XK_")}
        number = random.SystemRandom().randrange(1000, 50_000)
        socket_file = Path(f"/tmp/.X11-unix/X{number}")
        assert not socket_file.exists()
        # -r: no auto-repeat, so that each release is one that was sent.
        command = [program, f":{number}", "-screen", 0, "2000x2000x24", "-nolisten", "tcp", "-noreset", "-r"]
        self.server = Process(rig, [*command, "-displayfd", 1])
        rig.callback(self.close)
        wait_for(lambda: self.server.stdout or self.server.returncode is not None, "Xvfb")
        assert self.server.returncode is None, self.server.stderr
        self.env = NO_SCREEN | {"DISPLAY": f"unix/:{number}"}
        self._display = Display(self.env["DISPLAY"])
        self._kinds = {
            X.KeyPress: "press {key}", X.KeyRelease: "release {key}", X.ButtonPress: "press button{number}",
            X.ButtonRelease: "release button{number}", X.MotionNotify: "motion",
        }  # fmt: skip
        wanted = X.KeyPressMask | X.KeyReleaseMask | X.ButtonPressMask | X.ButtonReleaseMask | X.PointerMotionMask
        window = self._display.screen().root.create_window(0, 0, 2000, 2000, 0, X.CopyFromParent, event_mask=wanted)
        window.map()
        window.set_input_focus(X.RevertToParent, X.CurrentTime)
        self._display.sync()
        self.seen = []
        threading.Thread(target=self._watch, daemon=True).start()

    def close(self):
        self.server.popen.terminate()  # it then removes its socket
        self.server.finish()

    @property
    def keys(self):
        """Presses and releases, of buttons too."""
        return [seen.what for seen in self.seen[:] if seen.what != "motion"]

    @property
    def places(self):
        return [seen.place for seen in self.seen[:] if seen.what == "motion"]

    def expect(self, *keys):
        """All that was seen since the last call is exactly this."""
        wait_for(lambda: len(self.keys) >= len(keys), f"{keys}")
        assert self.keys == list(keys)
        seen, self.seen = self.seen, []
        return seen

    def _watch(self):
        from Xlib import X
        from Xlib.error import ConnectionClosedError

        try:
            while event := self._display.next_event():
                at = time.time()
                if event.type == X.MappingNotify:
                    self._display.refresh_keyboard_mapping(event)
                elif event.type in self._kinds:
                    key = self._names.get(self._display.keycode_to_keysym(event.detail, 0))
                    what = self._kinds[event.type].format(key=key, number=event.detail)
                    self.seen.append(Seen(what, event.state, (event.root_x, event.root_y), at))
        except (ConnectionClosedError, OSError):
            pass


class ScriptedDaemon:
    """Publishes what a daemon does, in the same order, by a clock that is `skew` seconds ahead."""

    def __init__(self, rig, port, classes=("left", "right", "rest"), skew=0.0, **login):
        self.skew, self.is_deciding = skew, True
        self.command, self.magnitude, self.signal = None, 0.0, "ok"
        self._seq, self._lock, self._stopped = 0, threading.Lock(), threading.Event()
        self.client = rig.subscriber(port, topic="bci/epoc/status", **login).client
        self.publish("info", json.dumps({"classes": classes}), retain=True)
        self.publish("status", "online", retain=True).wait_for_publish(30)
        threading.Thread(target=self._decide_regularly, daemon=True).start()
        rig.callback(self._stopped.set)

    def publish(self, name, payload, retain=False):
        return self.client.publish(f"bci/epoc/{name}", payload, int(name != "decision"), retain)

    def decide(self):
        self._seq += 1
        decision = DecisionMessage(
            seq=self._seq, t=self._seq / 16, time=time.time() + self.skew, label=self.command or "rest",
            magnitude=self.magnitude, confidence=1, probabilities={}, command=self.command, signal=self.signal,
        )  # fmt: skip
        self.publish("decision", decision.to_json())
        return decision

    def start(self, command, magnitude=1.0, age=0.0, retain=False):
        """Returns the payload."""
        with self._lock:
            self.command, self.magnitude, self.signal = command, magnitude, "ok"
            start = CommandMessage.start(command, self.decide())
            start.time -= age
            self.publish("command", start.to_json(), retain)
        return start.to_json()

    def end(self):
        with self._lock:
            command, self.command, self.magnitude = self.command, None, 0.0
            self.publish("command", CommandMessage.end(command, self.decide()).to_json())

    def give(self, command, **how):
        payload = self.start(command, **how)
        self.end()
        return payload

    def _decide_regularly(self):
        while not self._stopped.wait(1 / 16):
            with self._lock:
                if self.is_deciding:
                    self.decide()


def start_act(rig, url, *rules, flags=(), env=NO_SCREEN):
    """A running `epoc-bci act`, once it has subscribed."""
    act = rig.start("act", "--broker", url, *[word for rule in rules for word in ("--on", rule)], *flags, env=env)
    act.logs("Following the commands")
    return act


def prints(act, words, times=1):
    wait_for(lambda: act.stdout.count(words) >= times, f"{words!r} to be printed")
