"""Runs a session's trials in real time, in the one tab that started them."""

import asyncio
import math
from collections.abc import Callable

from calibration.errors import CalibrationError
from calibration.sitting.session import DRAW_SECONDS, Session
from drivers.errors import DriverError
from drivers.source import Chunk, DeviceStatus, StreamInfo, clock
from service.web.requests import Drawn, Press
from service.web.server import Request
from service.web.tab import Tab

_MOST_AHEAD_SECONDS = 0.1


class Conductor:
    """Calls `on_change` after anything that the page should show."""

    def __init__(self, session: Session, on_change: Callable[[], None]) -> None:
        self.session = session
        self._on_change = on_change
        self._presenter: Tab | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._shown = self._progress()

    def request(self, tab: Tab, request: Request) -> None:
        """Any tab may steer, but only the times of the one before the wearer's eyes count."""
        session, presents = self.session, tab is self._presenter
        match request["action"]:
            case "proceed" if not session.running:
                self._presenter = tab
                session.proceed(clock())
            case "redo":
                self._presenter = tab
                self._guarded(lambda: session.redo(clock()))
            case "pause":
                session.pause(clock())
            case "hidden" if presents:
                session.pause(clock(), "The page went out of view, so the cues stopped.")
            case "drawn" if presents and _is_recent((drawn := Drawn(**request)).time):
                session.drawn(drawn.step, drawn.time)
            case "press" if presents and _is_recent((press := Press(**request)).time):
                session.press(press.time)
        self._settle()

    def feed(self, info: StreamInfo, chunk: Chunk, status: DeviceStatus | None = None) -> None:
        self._guarded(lambda: self.session.feed(info, chunk, clock(), status))
        self._settle()

    def tab_left(self, tab: Tab) -> None:
        if tab is self._presenter:
            self.interrupt("The page was closed, so the cues stopped.")

    def interrupt(self, note: str) -> None:
        self.session.pause(clock(), note)
        self._settle()

    def close(self) -> None:
        """Finish the recording. The session can still go on afterwards, in a new one."""
        if self._timer:
            self._timer.cancel()
        self.session.close(clock())

    def _guarded(self, recording: Callable[[], None]) -> None:
        try:
            recording()
        except OSError as error:
            self.session.pause(clock(), f"The recording cannot be written: {error.strerror}. Mend that, and continue.")
        except (CalibrationError, DriverError) as error:
            self.session.pause(clock(), str(error))

    def _progress(self) -> tuple[int, int, str]:
        return self.session.step.number, len(self.session.saved), self.session.fault

    def _settle(self) -> None:
        self.session.advance(clock())
        if self._timer:
            self._timer.cancel()
        if math.isfinite(self.session.deadline):
            self._timer = asyncio.get_running_loop().call_later(self.session.deadline - clock(), self._settle)
        if self._progress() != self._shown:
            self._shown = self._progress()
            self._on_change()


def _is_recent(time: float) -> bool:
    """A time that is not comes from a page whose clock has jumped, and would misplace the trial."""
    return -_MOST_AHEAD_SECONDS < clock() - time < DRAW_SECONDS
