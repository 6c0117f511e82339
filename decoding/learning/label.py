"""What the wearer meant, and when."""

from typing import NamedTuple

from decoding.errors import ModelError

HISTORY_SECONDS = 60  # how far back a label may reach


class FeedbackError(ModelError):
    """A label cannot be used. Nothing has changed."""


class Label(NamedTuple):
    """The wearer meant one of `classes` from the sample `start` up to, but not including, the sample `end`.

    `command` names the command that the label confirms or corrects, and `missed` says that none came.
    """

    classes: tuple[str, ...]
    start: int
    end: int
    magnitude: float | None = None
    command: str | None = None
    missed: bool = False

    @property
    def is_cued(self) -> bool:
        """Whether the stretch was picked without regard to what the decoder made of it."""
        return self.command is None and not self.missed

    def fault(self, name: str) -> int:
        """1 if this command came unmeant, -1 if it was missed, and else 0."""
        if self.missed and name in self.classes:
            return -1
        return int(name == self.command and name not in self.classes)
