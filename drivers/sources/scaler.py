"""Turns a stream's values into microvolts."""

import logging
from dataclasses import replace

import numpy as np

from drivers.errors import DriverError
from drivers.source import Chunk, StreamInfo, join_chunks
from drivers.units import chosen_factor, stated_factor, to_microvolts

log = logging.getLogger(__name__)

_JUDGED_SECONDS = 0.2


class Scaler:
    """Unless the user has `chosen` a unit, holds back the first samples to check them against the `stated` one."""

    def __init__(self, info: StreamInfo, stated: str | None, chosen: str | None) -> None:
        self._info = info
        self._stated = stated
        self._factor = chosen_factor(chosen) if chosen else None
        self._held: list[Chunk] = []

    def scale(self, chunk: Chunk) -> Chunk | None:
        if self._factor == 1:
            return chunk
        if self._factor is None:
            self._held.append(chunk)
            if sum(len(held.times) for held in self._held) < _JUDGED_SECONDS * self._info.rate:
                return None
            chunk, self._held = join_chunks(self._held), []
            self._factor = self._judge(chunk)
        return replace(chunk, samples=chunk.samples * (self._factor or stated_factor(self._stated) or 1.0))

    def _judge(self, chunk: Chunk) -> float | None:
        if not (np.fmax.reduce(chunk.samples) > np.fmin.reduce(chunk.samples)).any():
            return None  # a flat signal says nothing of its unit
        try:
            factor, note = to_microvolts(chunk.samples, self._stated)
        except DriverError as error:
            raise DriverError(f"{self._info.name}: {error}") from None
        if note:
            log.warning("%s: %s", self._info.name, note)
        return factor
