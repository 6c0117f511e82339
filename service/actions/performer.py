"""Carries out the rules of the command in force, and lets go of all that they hold."""

import logging
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

from service.actions.desktop import open_desktop
from service.actions.desktop.base import Desktop, DesktopLost
from service.actions.effects import ClickEffect, Effect, KeyEffect, MoveEffect, OscEffect, PublishEffect, Publisher
from service.actions.rules import Action, Click, Keys, Move, Osc, Pause, Publish, Rule
from service.errors import ServiceError

log = logging.getLogger(__name__)


class Performer:
    """`say` gets a line for each thing that was done, after it was done. In a dry run nothing else happens.

    `begin` raises DesktopLost. Any other failure of an action is said once, and holds up no other action.
    """

    def __init__(
        self,
        rules: Sequence[Rule],
        publish: Publisher,
        say: Callable[[str], None],
        desktop: str = "auto",
        dry_run: bool = False,
    ) -> None:
        """Raises ServiceError if a rule cannot work on this computer. May wait for a name server or a device."""
        self.paused = False
        self.problem: str | None = None  # the newest failure of the newest command
        self._publish, self._say, self._desktop_choice = publish, say, desktop
        self._desktop: Desktop[Any] | None = None
        self._effects: list[tuple[Rule, Effect]] = []
        self._running: list[tuple[Rule, Effect]] = []
        self._failed: set[Rule] = set()
        for rule in rules:
            try:
                self._effects.append((rule, Effect() if dry_run else self._effect(rule.action)))
            except ServiceError as error:
                self.close()
                raise ServiceError(f"the rule {str(rule)!r}: {error}") from None

    def begin(self, command: str, magnitude: float) -> None:
        self.end("another command began")
        self.problem = None
        self._failed.clear()
        command = unicodedata.normalize("NFC", command)
        for rule, effect in self._effects:
            if rule.command != command:
                continue
            if isinstance(rule.action, Pause):
                self.end("the actions were paused")
                self.paused = not self.paused
                self._say(f"{command}: pause (the other actions are now {'off' if self.paused else 'on'})")
            elif not self.paused:
                self._running.append((rule, effect))
                if self._attempt(rule, effect.begin, magnitude):
                    self._say(f"{command}: {rule.text}")

    def update(self, magnitude: float) -> None:
        for rule, effect in self._running:
            self._attempt(rule, effect.update, magnitude)

    def end(self, reason: str) -> None:
        running, self._running = self._running, []
        for rule, effect in reversed(running):
            try:
                self._attempt(rule, effect.end)
            except DesktopLost as error:
                log.debug("Nothing is left to release: %s.", error)
        for rule, _ in running:
            if _lasts(rule.action):
                self._say(f"{rule.command}: {rule.text} released, as {reason}")

    def close(self) -> None:
        self.end("the rules were stopped")
        for _, effect in self._effects:
            effect.close()
        if self._desktop:
            self._desktop.close()
        self._effects, self._desktop = [], None

    def _attempt(self, rule: Rule, step: Callable[..., None], *magnitude: float) -> bool:
        try:
            step(*magnitude)
        except DesktopLost:
            raise
        except ServiceError as error:
            self.problem = str(error)
            if rule not in self._failed:
                self._failed.add(rule)
                self._say(f"{rule.command}: {rule.text} failed: {error}")
            return False
        return True

    def _effect(self, action: Action) -> Effect:
        match action:
            case Keys():
                return KeyEffect(action, self._open_desktop())
            case Click():
                return ClickEffect(action, self._open_desktop())
            case Move():
                return MoveEffect(action, self._open_desktop())
            case Osc():
                return OscEffect(action)
            case Publish():
                return PublishEffect(action, self._publish)
            case Pause():
                return Effect()

    def _open_desktop(self) -> Desktop[Any]:
        """Only when a rule needs it: a lamp can be switched from a computer with no screen."""
        self._desktop = self._desktop or open_desktop(self._desktop_choice)
        return self._desktop


def _lasts(action: Action) -> bool:
    return isinstance(action, Move | Osc) or (isinstance(action, Keys) and action.held)
