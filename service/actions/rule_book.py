"""A wearer's rules, as the app keeps them in the wearer's folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, ValidationError

from drivers.text import read_text
from epoc_bci_files import patiently, replace_file, write_privately
from service.actions.rules import Rule, make_rule

MOST_RULES = 100
LARGEST_BYTES = 1 << 20


class _SavedRule(BaseModel):
    command: str
    action: str


class _SavedRules(BaseModel):
    version: Literal[1] = 1
    rules: list[_SavedRule] = Field(max_length=MOST_RULES)


class RuleBook:
    """The switch is a file of its own, which an export leaves behind: rules from elsewhere never start unasked."""

    def __init__(self, folder: Path) -> None:
        """A file that cannot be read gives no rules and a `problem`."""
        self.folder = folder
        self.rules: list[Rule] = []
        self.problem: str | None = None
        self._path, self._switch = folder / "rules.json", folder / "rules.on"
        self._kept = folder / "rules.damaged.json"
        self.is_on = self._switch.is_file()
        try:
            self.rules = self._read() if self._path.exists() else []
        except (ValueError, OSError) as error:
            self.problem = (
                f"{self._path} cannot be read: {getattr(error, 'strerror', error)}. "
                f"If you make new rules, it is kept as {self._kept.name}"
            )

    def save(self, rules: Sequence[Rule]) -> None:
        """Raises ValueError or OSError, and then keeps the old rules."""
        if len(rules) > MOST_RULES:
            raise ValueError(f"a wearer can have at most {MOST_RULES} rules")
        if self.problem and self._path.exists():
            replace_file(self._path, self._kept)
        saved = _SavedRules(rules=[_SavedRule(command=rule.command, action=rule.text) for rule in rules])
        write_privately(self._path, saved.model_dump_json(indent=2).encode() + b"\n")
        self.rules, self.problem = list(rules), None

    def switch(self, on: bool) -> None:
        """Raises OSError. Switching off holds for this run even then."""
        if on:
            write_privately(self._switch, b"")
            self.is_on = True
        else:
            self.is_on = False
            patiently(lambda: self._switch.unlink(missing_ok=True))

    def _read(self) -> list[Rule]:
        if self._path.stat().st_size > LARGEST_BYTES:
            raise ValueError("it is too large to be a list of rules")
        try:
            saved = _SavedRules.model_validate_json(read_text(self._path))
        except ValidationError as error:
            fault = error.errors()[0]
            if fault["loc"] == ("version",):
                raise ValueError("it is from another version of epoc-bci") from None
            raise ValueError(" ".join([*map(str, fault["loc"]), fault["msg"]])) from None
        rules: list[Rule] = []
        for number, entry in enumerate(saved.rules, 1):
            try:
                rules.append(make_rule(entry.command, entry.action, beside=rules))
            except ValueError as error:
                raise ValueError(f"in rule {number}, {error}") from None
        return rules
