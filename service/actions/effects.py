"""What each kind of action does when its command begins, goes on and ends."""

import asyncio
import itertools
import logging
import socket
import time
from collections.abc import Callable
from typing import Any

from pythonosc.udp_client import SimpleUDPClient

from service.actions.desktop.base import Desktop, DesktopLost
from service.actions.rules import Click, Keys, Move, Osc, Publish
from service.errors import ServiceError

log = logging.getLogger(__name__)

MOVE_SECONDS = 1 / 60
LONGEST_STEP_SECONDS = 0.25  # after a stall the pointer goes on from where it is, and does not leap

Publisher = Callable[[str, bytes], None]


class Effect:
    """By itself it does nothing, which is what a dry run needs. Any method may raise ServiceError."""

    def begin(self, magnitude: float) -> None:
        pass

    def update(self, magnitude: float) -> None:
        pass

    def end(self) -> None:
        pass

    def close(self) -> None:
        pass


class KeyEffect(Effect):
    def __init__(self, action: Keys, desktop: Desktop[Any]) -> None:
        self._action, self._desktop = action, desktop
        self._pressed: list[Any] = []
        desktop.codes(action.chord)  # names a missing key now, not at the first command

    def begin(self, magnitude: float) -> None:
        self._pressed = self._desktop.codes(self._action.chord)
        self._desktop.press(self._pressed)
        if not self._action.held:
            self.end()

    def end(self) -> None:
        pressed, self._pressed = self._pressed, []
        self._desktop.release(pressed)


class ClickEffect(Effect):
    def __init__(self, action: Click, desktop: Desktop[Any]) -> None:
        self._button, self._desktop = action.button, desktop

    def begin(self, magnitude: float) -> None:
        self._desktop.click(self._button)


class MoveEffect(Effect):
    """Moves more often than decisions come, so that the pointer glides."""

    def __init__(self, action: Move, desktop: Desktop[Any]) -> None:
        self._action, self._desktop = action, desktop
        self._timer: asyncio.TimerHandle | None = None

    def begin(self, magnitude: float) -> None:
        self._magnitude, self._moved_at = magnitude, time.monotonic()
        self._owed = (0.0, 0.0)  # fractions of a pixel, without which a slow move would never happen
        self._timer = asyncio.get_running_loop().call_later(MOVE_SECONDS, self._step)

    def update(self, magnitude: float) -> None:
        self._magnitude = magnitude

    def end(self) -> None:
        if self._timer:
            self._timer.cancel()

    def _step(self) -> None:
        now = time.monotonic()
        share, self._moved_at = self._magnitude * min(now - self._moved_at, LONGEST_STEP_SECONDS), now
        x, y = self._owed[0] + share * self._action.dx, self._owed[1] + share * self._action.dy
        self._owed = (x - int(x), y - int(y))
        try:
            if int(x) or int(y):
                self._desktop.move(int(x), int(y))
        except DesktopLost as error:
            log.warning("The pointer has stopped: %s.", error)
        else:
            self._timer = asyncio.get_running_loop().call_later(MOVE_SECONDS, self._step)


class OscEffect(Effect):
    def __init__(self, action: Osc) -> None:
        """Looks the host up, once: a slow name server must not hold up a command."""
        try:
            found = socket.getaddrinfo(action.host, action.port, type=socket.SOCK_DGRAM)
        except (OSError, UnicodeError):
            raise ServiceError(f"cannot find the computer {action.host!r}; check its name") from None
        # `localhost` is often ::1 first, while most OSC programs listen on IPv4 alone.
        *_, place = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        self._client, self._action = SimpleUDPClient(str(place[0]), action.port), action

    def begin(self, magnitude: float) -> None:
        self.update(magnitude)

    def update(self, magnitude: float) -> None:
        try:
            self._client.send_message(self._action.address, float(magnitude))
        except OSError as error:
            raise ServiceError(f"cannot send to {self._action.host} ({error.strerror})") from None

    def end(self) -> None:
        self.update(0.0)

    def close(self) -> None:
        self._client.close()


class PublishEffect(Effect):
    def __init__(self, action: Publish, publish: Publisher) -> None:
        self._topic, self._publish = action.topic, publish
        self._payloads = itertools.cycle(action.payloads)
        self._next = next(self._payloads)

    def begin(self, magnitude: float) -> None:
        self._publish(self._topic, self._next.encode())
        self._next = next(self._payloads)  # not if it failed, or the lamp would miss a turn
