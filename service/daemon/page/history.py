"""The latest commands, and what labels have said of them. The daemon keeps them, since a tab may skip decisions."""

import time
from collections import deque
from dataclasses import asdict, dataclass
from typing import Any, Literal

from service.daemon.feedback import PinnedLabel
from service.messages import DecisionMessage

MOST_ENTRIES = 50


@dataclass
class Entry:
    """`time` is Unix time, and `seconds` is None while the command lasts. `label` is the count of labels at `mark`."""

    number: int
    name: str
    time: float
    seconds: float | None = None
    mark: Literal["right", "wrong", "missed"] | None = None
    label: int = 0


class History:
    def __init__(self) -> None:
        self.last_command: Entry | None = None
        self._entries: deque[Entry] = deque(maxlen=MOST_ENTRIES)
        self._count = 0
        self._began = 0.0

    def note(self, decision: DecisionMessage) -> bool:
        """Returns whether a command began or ended."""
        last = self.last_command
        lasting = last if last and last.seconds is None else None
        if decision.command == (lasting.name if lasting else None):
            return False
        if lasting:
            lasting.seconds = round(decision.t - self._began, 2)
        if decision.command:
            self.last_command, self._began = self._add(decision.command, decision.time), decision.t
        return True

    def note_label(self, label: PinnedLabel, labels: int) -> None:
        """`labels` counts all that have been learnt, this one included."""
        if label.missed:
            entry = self._add(label.classes[0], time.time())
            entry.mark, entry.label = "missed", labels
        elif label.command and self.last_command:
            self.last_command.mark = "right" if label.command in label.classes else "wrong"
            self.last_command.label = labels

    def keep_labels(self, labels: int) -> None:
        """Only so many labels are left."""
        for entry in [entry for entry in self._entries if entry.label > labels]:
            if entry.mark == "missed":
                self._entries.remove(entry)
            entry.mark, entry.label = None, 0

    def view(self) -> dict[str, Any]:
        last = self.last_command
        return {"entries": [asdict(entry) for entry in self._entries], "last_command": last and last.number}

    def _add(self, name: str, at: float) -> Entry:
        self._count += 1
        self._entries.appendleft(Entry(self._count, name, at))
        return self._entries[0]
