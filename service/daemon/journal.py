"""What a replay needs besides the EEG to reach the live decisions: the state at the start, and each request.

It lies beside the recording, as JSON Lines: a snapshot, then the requests in order.
"""

import logging
import os
from collections import deque
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from decoding.errors import ModelError
from drivers.source import Chunk
from service.daemon.pipeline import Pipeline, Snapshot
from service.daemon.write_errors import naming
from service.messages import REQUESTS, DecisionMessage, Request

log = logging.getLogger(__name__)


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


def _write(recording: Path, mode: str, line: BaseModel) -> None:
    path = journal_path(recording)
    with naming(path), open(path, mode, opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(line.model_dump_json().encode() + b"\n")


class JournalPlayer:
    """Pushes a recording's chunks through a pipeline, and repeats each request at the sample where it came."""

    def __init__(self, pipeline: Pipeline, recording: Path, follow: bool) -> None:
        self._pipeline = pipeline
        self._requests: deque[tuple[int, str, Request]] = deque()
        path = journal_path(recording)
        if follow and path.is_file():
            try:
                self._load(path)
            except (ValueError, KeyError):
                log.warning("%s is damaged, so the decisions may differ from the live ones.", path)
            except ModelError:
                log.info("The live run had another model or rebias, so this replay starts afresh.")

    def push(self, chunk: Chunk) -> list[DecisionMessage]:
        pipeline, decisions = self._pipeline, []
        while self._requests and (ahead := self._requests[0][0] - pipeline.samples_pushed) < len(chunk.times):
            if ahead > 0:
                decisions += pipeline.push(chunk.part(0, ahead))
                chunk = chunk.part(ahead, len(chunk.times))
            _, name, request = self._requests.popleft()
            if name == "reload":
                log.warning("The live run reloaded its model here, so from now on its decisions may differ.")
            else:
                pipeline.apply(name, request)
        return decisions + pipeline.push(chunk)

    def _load(self, path: Path) -> None:
        start, *lines = path.read_bytes().splitlines()
        self._pipeline.restore(Snapshot.model_validate_json(start))
        for line in lines:
            entry = _Entry.model_validate_json(line)
            self._requests.append((entry.sample, entry.name, REQUESTS[entry.name].model_validate(entry.request)))
        log.info("Following %s to repeat the live run; --no-journal starts afresh.", path.name)
