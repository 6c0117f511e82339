"""Fits and saves what labels teach just after a decision has left, so that none waits for it."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from drivers.source import clock
from service.daemon.learnt_file import LearntFile
from service.daemon.pipeline import Pipeline
from service.messages import DecisionMessage

log = logging.getLogger(__name__)

SAVE_SECONDS = 2.0  # the least time between two saves
_SENDING_SECONDS = 0.003  # for the decision to reach the socket
_PATIENCE_SECONDS = 0.5  # after this long with no decision, none is coming

_Watcher = Callable[[list[DecisionMessage]], None]


class Homework:
    def __init__(self, pipeline: Pipeline, file: LearntFile | None) -> None:
        self.problem: str | None = None
        self._pipeline, self._file = pipeline, file
        self._saved = pipeline.learnt
        self._saved_at = -SAVE_SECONDS
        self._decided = asyncio.Event()

    def note_decision(self) -> None:
        if self._pipeline.decoder.learner.is_behind or self._is_save_due:
            self._decided.set()

    async def run(self) -> None:
        """Until cancelled."""
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    await self._decided.wait()
            await asyncio.sleep(_SENDING_SECONDS)
            self._decided.clear()
            self._pipeline.decoder.learner.prepare()
            if self._is_save_due:
                await self._save_aside()

    @contextmanager
    def saving(self, watcher: _Watcher) -> Iterator[_Watcher]:
        """For a run with no event loop: yields `watcher`, made to save now and then as well. Raises OSError."""

        def watch(decisions: list[DecisionMessage]) -> None:
            watcher(decisions)
            if self._is_save_due:
                self._save()

        try:
            yield watch
        finally:
            self.finish()

    def finish(self) -> None:
        """Raises OSError."""
        if self._file and (self._is_unsaved or self._file.is_owed):
            self._save()

    @property
    def _is_unsaved(self) -> bool:
        return self._file is not None and self._pipeline.learnt is not self._saved

    @property
    def _is_save_due(self) -> bool:
        return self._is_unsaved and clock() - self._saved_at >= SAVE_SECONDS

    def _save(self) -> None:
        model, self._saved_at = self._pipeline.learnt_model(), clock()
        if self._file:
            self._file.save(model)
        self._saved = model.learnt

    async def _save_aside(self) -> None:
        saving = asyncio.ensure_future(asyncio.to_thread(self._save_or_warn))
        try:
            await asyncio.shield(saving)
        except asyncio.CancelledError:
            await saving  # or it could land on top of the last save
            raise

    def _save_or_warn(self) -> None:
        try:
            self._save()
        except OSError as error:
            if self.problem is None:
                log.warning("Cannot save what was learnt in %s (%s). Learning goes on.", error.filename, error.strerror)
            self.problem = f"What was learnt is not saved: {error.strerror}."
        else:
            self.problem = None
