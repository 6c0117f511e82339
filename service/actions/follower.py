"""Decides, from what the broker delivers, which command is in force. When in doubt, none is."""

import asyncio
import logging
import time
from collections import deque
from contextlib import suppress
from typing import Literal, Protocol

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from service.actions.calibration_sign import CalibrationSign
from service.actions.freshness import Freshness
from service.messages import Fraction

log = logging.getLogger(__name__)

OLD_SECONDS = 1.0
SILENCE_SECONDS = 1.0
REMEMBERED_STARTS = 256


class Target(Protocol):
    def begin(self, command: str, magnitude: float) -> None: ...
    def update(self, magnitude: float) -> None: ...
    def end(self, reason: str) -> None: ...


class _Heard(BaseModel):
    """Only the fields that are used here, so that a daemon of another version can be followed."""

    model_config = ConfigDict(allow_inf_nan=False)


class _Decision(_Heard):
    time: float
    command: str | None
    magnitude: Fraction
    signal: str = "ok"


class _Command(_Heard):
    event: Literal["start", "end"]
    label: str = Field(alias="class")
    magnitude: Fraction
    seq: int
    time: float


class _Health(_Heard):
    instance: str = ""
    source: str = "streaming"
    paused: bool = False


class Follower:
    """Call its methods on the event loop."""

    def __init__(self, target: Target, calibration: CalibrationSign) -> None:
        self._target, self._calibration = target, calibration
        self._freshness = Freshness()
        self._in_force: _Command | None = None
        self._starts: deque[tuple[str, int, float]] = deque(maxlen=REMEMBERED_STARTS)
        self._health = _Health()
        self._watchdog: asyncio.TimerHandle | None = None

    def hear(self, name: str, payload: bytes, retained: bool) -> bool:
        """Take a message of `bci/ID/name`. False if it is malformed, old, or came before."""
        with suppress(ValidationError):
            match name:
                case "decision":
                    return not retained and self._hear_decision(_Decision.model_validate_json(payload))
                case "command":
                    return not retained and self._hear_command(_Command.model_validate_json(payload))
                case "health":
                    self._hear_health(_Health.model_validate_json(payload))
                case "status" if payload != b"online":
                    self.lose_daemon("the daemon went offline")
            return True
        log.debug("Ignoring a malformed %s.", name)
        return False

    def lose_daemon(self, reason: str) -> None:
        self._health = _Health()
        self._freshness.expect_another_daemon()
        self.release(reason)

    def release(self, reason: str) -> None:
        """Only a new start can begin a command again, even if the wearer still holds this one."""
        if self._watchdog:
            self._watchdog.cancel()
        if self._in_force:
            self._in_force = None
            self._target.end(reason)

    def _hear_decision(self, decision: _Decision) -> bool:
        now = time.monotonic()
        self._freshness.note_decision(decision.time, now)
        is_fresh = self._freshness.lateness(decision.time, now) < OLD_SECONDS
        if self._in_force is None:
            return is_fresh
        if decision.signal == "lost":
            self.release("the headset was lost")
        elif decision.command != self._in_force.label:
            if decision.time > self._in_force.time:  # a broker may let a start overtake the decisions before it
                self.release("the command ended")
        elif is_fresh:
            self._watch()
            self._target.update(decision.magnitude)
        return is_fresh

    def _hear_command(self, command: _Command) -> bool:
        if command.event == "end":
            if self._in_force and self._in_force.label == command.label:
                self.release("the command ended")
            return True
        identity = (command.label, command.seq, command.time)
        if identity in self._starts or self._health.paused:
            return False
        self._starts.append(identity)
        self.release("another command began")
        if (late := self._freshness.lateness(command.time, time.monotonic())) >= OLD_SECONDS:
            log.warning("Ignoring a start of %r that came %.1f s late.", command.label, late)
            return False
        if self._calibration.is_up():
            log.info("Ignoring %r: a calibration is running on this computer.", command.label)
            return False
        self._in_force = command
        self._watch()
        self._target.begin(command.label, command.magnitude)
        return True

    def _hear_health(self, health: _Health) -> None:
        if self._health.instance and health.instance != self._health.instance:
            self.lose_daemon("the daemon restarted")
        self._health = health
        if health.paused:
            self.release("the daemon was paused")
        elif health.source != "streaming":
            self.release("the headset was lost")

    def _watch(self) -> None:
        if self._watchdog:
            self._watchdog.cancel()
        self._watchdog = asyncio.get_running_loop().call_later(SILENCE_SECONDS, self.release, "the decisions stopped")
