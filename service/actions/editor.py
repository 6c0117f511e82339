"""The app's rule editor: takes the requests of `rules.js`, and shows it the state of one wearer's rules."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from service.actions.keys import NAMED_KEYS
from service.actions.presets import PRESETS
from service.actions.rule_book import RuleBook
from service.actions.rules import Rule, make_rule, unknown_class
from service.actions.stage import Stage
from service.settings import Settings


class _Request(BaseModel):
    model_config = ConfigDict(strict=True)

    action: str
    ticket: str = ""  # by which a tab knows the answer to its own request
    revision: int = -1  # of the rules that the tab was showing
    index: int | None = None
    command: str = ""
    does: str = ""
    preset: str = ""
    lamp: str = ""
    on: bool = False


class RuleEditor:
    """The caller checks that a request comes from the page that it opened. Call everything on the event loop."""

    def __init__(self, settings: Settings, show: Callable[[str, Mapping[str, Any]], None]) -> None:
        self._show = show
        self._stage = Stage(settings, self._show_state)
        self._book: RuleBook | None = None
        self._commands: tuple[str, ...] = ()
        self._is_live = False
        self._revision = 0
        self._before: list[Rule] | None = None  # what Undo brings back
        self._answer: dict[str, str | None] | None = None

    def open(self, folder: Path | None, commands: Sequence[str]) -> None:
        """Edit the rules in this wearer's folder, or nobody's. `commands` are the model's classes without rest."""
        if folder != (self._book.folder if self._book else None):
            self._stage.run([])
            self._stage.forget_trial()
            self._book, self._before = RuleBook(folder) if folder else None, None
            self._revision += 1
        self._commands = tuple(commands)
        self._settle()

    def set_live(self, is_live: bool) -> None:
        """Rules run only while the daemon is in use, and so never in a calibration."""
        if self._is_live and not is_live:
            self._stage.forget_trial()
        self._is_live = is_live
        self._settle()

    def handle(self, request: Mapping[str, Any]) -> None:
        """A refused request changes nothing, and its tab is told why."""
        try:
            asked = _Request.model_validate(request)
        except ValidationError:
            return
        error = None
        try:
            self._carry_out(asked)
        except ValueError as fault:
            error = str(fault)
        except OSError as fault:
            error = f"{fault.filename} cannot be saved: {fault.strerror}"
        self._answer = {"ticket": asked.ticket, "error": error}
        self._settle()

    async def close(self) -> None:
        await self._stage.close()

    def _carry_out(self, asked: _Request) -> None:
        if (book := self._book) is None:
            raise ValueError("choose a wearer first")
        if asked.action == "rules.switch":
            book.switch(asked.on)
            return
        if asked.revision != self._revision or not (asked.index is None or 0 <= asked.index < len(book.rules)):
            raise ValueError("the rules were changed meanwhile; look at them and try again")
        match asked.action, asked.index:
            case "rules.try", int(index):
                self._stage.try_rule(book.rules[index])
            case "rules.remove", int(index):
                self._save(book, book.rules[:index] + book.rules[index + 1 :])
            case "rules.put", index:
                place = len(book.rules) if index is None else index
                before, after = book.rules[:place], book.rules[place + 1 :]
                rule = make_rule(asked.command, asked.does, beside=before + after)
                if fault := unknown_class(rule.command, self._commands):
                    raise ValueError(fault)
                self._save(book, [*before, rule, *after])
            case "rules.preset", _ if asked.preset in PRESETS:
                self._save(book, PRESETS[asked.preset].rules(self._commands, asked.lamp))
            case "rules.undo", _ if self._before is not None:
                self._save(book, self._before)
                self._before = None
            case _:
                raise ValueError("there is no such request")

    def _save(self, book: RuleBook, rules: list[Rule]) -> None:
        before = book.rules
        book.save(rules)
        self._before = before
        self._revision += 1

    def _settle(self) -> None:
        book = self._book
        self._stage.run(book.rules if book and book.is_on and self._is_live else [])
        self._show_state()

    def _show_state(self) -> None:
        book, stage, commands = self._book, self._stage, self._commands
        presets = [
            {"name": name, "title": preset.title, "about": preset.about, "needs_lamp": preset.needs_lamp}
            | {"rules": [self._describe(rule) for rule in preset.rules(commands)]}
            for name, preset in PRESETS.items()
        ]
        state = {
            "revision": self._revision,
            "commands": commands if book else (),
            "rules": [self._describe(rule) for rule in book.rules] if book else [],
            "presets": presets,
            "keys": NAMED_KEYS,
            "on": bool(book and book.is_on),
            "live": self._is_live,
            "following": stage.is_following,
            "paused": stage.is_paused,
            "problem": (book.problem if book else None) or stage.problem,
            "last_done": stage.last_done,
            "trial": {"running": stage.is_trying, "note": stage.trial_note, "failed": stage.trial_failed},
            "can_undo": self._before is not None,
            "answer": self._answer,
        }
        self._show("rules", state)

    def _describe(self, rule: Rule) -> dict[str, str | None]:
        return {"command": rule.command, "does": rule.text, "problem": unknown_class(rule.command, self._commands)}
