"""Decodes a recording. Nothing is ever skipped: there is no present to fall behind."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import BinaryIO

from drivers.recording import Recording
from drivers.source import Chunk
from drivers.sources.file_player import PlaybackSource
from drivers.trials import LabelRules
from service.daemon.journal import JournalPlayer
from service.daemon.pipeline import Pipeline
from service.daemon.trial_labels import trial_labels
from service.messages import DecisionMessage
from service.terminal.progress import progress_bar

log = logging.getLogger(__name__)

READ_SECONDS = 0.2
QUIET_SECONDS = 3.0  # the least time before, and between, lines of progress in a log


class Playback:
    def __init__(self, recording: Recording, pipeline: Pipeline, speed: float, follow_journal: bool) -> None:
        """Raises ModelError if the recording lacks electrodes that the model needs."""
        self._source = PlaybackSource(recording, speed)
        self._recording = recording
        self._total = len(recording.samples)
        self._pipeline = pipeline
        pipeline.open(self._source.open())
        self._player = JournalPlayer(pipeline, recording.path, follow_journal)

    def learn_from_trials(self, rules: LabelRules) -> None:
        """Give each trial as a label when it ends, unless the journal has the labels of the live run."""
        if self._player.repeats_learning:
            log.info("The labels are those of the live run; with --no-journal they are the recording's trials.")
        else:
            self._player.add_labels(trial_labels(self._recording, self._pipeline.model, rules))

    def log_learning(self) -> None:
        for cause, count in self._player.refusals.items():
            log.warning("warning: %d of the labels taught nothing: %s.", count, cause)
        if self._pipeline.is_learning and (learnt := self._pipeline.learnt):
            log.info(
                "The model has learnt from %d labels. It had %d of the last %d right beforehand.",
                learnt.labels, sum(learnt.outcomes), len(learnt.outcomes),
            )  # fmt: skip

    def rewind_clock(self) -> None:
        """Make the first sample due now."""
        self._source.open()

    def next_chunk(self) -> Chunk | None:
        """Wait a short while for the next samples to be due. Call it only while `share` is under 1."""
        return self._source.read(READ_SECONDS)

    def decode(self, chunk: Chunk) -> list[DecisionMessage]:
        return self._player.push(chunk)

    @property
    def share(self) -> float:
        """How much has been decoded, from 0 to 1."""
        return self._pipeline.samples_pushed / self._total if self._total else 1.0

    def run(self, watcher: Callable[[list[DecisionMessage]], None]) -> None:
        """Play it all, with no event loop."""
        self.rewind_clock()
        while self.share < 1:
            if (chunk := self.next_chunk()) and (decisions := self.decode(chunk)):
                watcher(decisions)


def write_lines(file: BinaryIO, decisions: list[DecisionMessage]) -> None:
    file.write(b"\n".join([decision.to_json() for decision in decisions]) + b"\n")
    file.flush()


@contextmanager
def showing_progress(playback: Playback, bar: bool) -> Iterator[Callable[[], None]]:
    """Yields what to call after each step: it moves a bar on a terminal, and else logs each further tenth."""
    if bar and sys.stderr.isatty():
        with progress_bar("Replaying") as advance:
            yield lambda: advance(playback.share)
        return
    tenths, logged_at = 0, time.monotonic()

    def log_tenths() -> None:
        nonlocal tenths, logged_at
        if bar and int(playback.share * 10) > tenths and time.monotonic() - logged_at > QUIET_SECONDS:
            tenths, logged_at = int(playback.share * 10), time.monotonic()
            log.info("Replayed %d%%", 10 * tenths)

    yield log_tenths
