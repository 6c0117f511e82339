"""What a replay needs besides the EEG to reach the live decisions: the state at the start, and each request.

It lies beside the recording, as JSON Lines: a snapshot, then the requests in order.
"""

import logging
from collections import Counter, deque
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel

from decoding.errors import ModelError
from decoding.learning.label import FeedbackError
from drivers.source import Chunk
from epoc_bci_files import open_privately
from service.daemon.feedback import PinnedLabel
from service.daemon.pipeline import Pipeline, Snapshot, Withholding
from service.daemon.write_errors import naming
from service.messages import REQUESTS, DecisionMessage, Request

log = logging.getLogger(__name__)

_JOURNALLED: dict[str, type[Request]] = REQUESTS | {"feedback": PinnedLabel, "withhold": Withholding}


class _Entry(BaseModel, defer_build=True):
    sample: int  # how many had been decoded when the request came
    name: str
    request: dict[str, Any]


def journal_path(recording: Path) -> Path:
    return recording.with_name(recording.name + ".journal")


def begin_journal(recording: Path, start: Snapshot) -> None:
    _write(recording, "wb", start)


def note_request(recording: Path, sample: int, name: str, request: Request) -> None:
    _write(recording, "ab", _Entry(sample=sample, name=name, request=request.model_dump(exclude={"transaction"})))


def _write(recording: Path, mode: Literal["wb", "ab"], line: BaseModel) -> None:
    path = journal_path(recording)
    with naming(path), open_privately(path, mode) as file:
        file.write(line.model_dump_json().encode() + b"\n")


class JournalPlayer:
    """Pushes a recording's chunks through a pipeline, and repeats each request at the sample where it came."""

    def __init__(self, pipeline: Pipeline, recording: Path, follow: bool) -> None:
        self._pipeline = pipeline
        self._requests: deque[tuple[int, str, Request]] = deque()
        self.repeats_learning = False
        self.refusals: Counter[str] = Counter()  # of labels, by cause
        path = journal_path(recording)
        if follow and path.is_file():
            try:
                self._load(path)
            except (ValueError, KeyError):
                log.warning("%s is damaged, so the decisions may differ from the live ones.", path)
            except ModelError:
                log.info("The live run had another model or rebias, so this replay starts afresh.")

    def add_labels(self, labels: list[tuple[int, PinnedLabel]]) -> None:
        """Give each after so many samples."""
        requests = [*self._requests, *((sample, "feedback", label) for sample, label in labels)]
        self._requests = deque(sorted(requests, key=lambda entry: entry[0]))

    def push(self, chunk: Chunk) -> list[DecisionMessage]:
        pipeline, decisions = self._pipeline, []
        while self._requests and (ahead := self._requests[0][0] - pipeline.samples_pushed) < len(chunk.times):
            if ahead > 0:
                decisions += pipeline.push(chunk.part(0, ahead))
                chunk = chunk.part(ahead, len(chunk.times))
            self._repeat_next()
        decisions += pipeline.push(chunk)
        while self._requests and self._requests[0][0] <= pipeline.samples_pushed:  # no chunk may follow
            self._repeat_next()
        return decisions

    def _repeat_next(self) -> None:
        _, name, request = self._requests.popleft()
        if name == "reload":
            log.warning("The live run reloaded its model here, so from now on its decisions may differ.")
            return
        try:
            self._pipeline.apply(name, request)
        except FeedbackError as error:
            self.refusals[str(error)] += 1

    def _load(self, path: Path) -> None:
        start, *lines = path.read_bytes().splitlines()
        snapshot = Snapshot.model_validate_json(start)
        self._pipeline.restore(snapshot)
        for line in lines:
            entry = _Entry.model_validate_json(line)
            self._requests.append((entry.sample, entry.name, _JOURNALLED[entry.name].model_validate(entry.request)))
            self.repeats_learning |= entry.name == "feedback"
        log.info("Following %s to repeat the live run; --no-journal starts afresh.", path.name)
