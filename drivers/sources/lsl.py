"""EEG from Lab Streaming Layer: EmotivPRO's outlet, the community bridges, OpenViBE and any other."""

import logging
from typing import Any

from numpy.typing import NDArray

from drivers.errors import DriverError, SourceUnavailable
from drivers.recording import SignalHints
from drivers.source import Chunk, Source, StreamInfo, clock
from drivers.sources.columns import RowReader, choose_electrodes, choose_rate, emotiv_status, unexpected_columns
from drivers.sources.lsl_inlet import Follower, Inlet
from drivers.sources.lsl_streams import Stream, choose_eeg, find_streams
from drivers.sources.scaler import Scaler
from drivers.spare_columns import left_out_warning
from drivers.units import stated_factor

log = logging.getLogger(__name__)

_QUALITY_SEARCH_SECONDS = 5.0


class LslSource(Source):
    """The one EEG stream in reach, or the one with this name or headset id. After a loss, only that same headset."""

    def __init__(self, name: str | None, hints: SignalHints) -> None:
        self._name = name
        self._hints = hints
        self._headset: Stream | None = None
        self._inlet: Inlet | None = None
        self._quality: Follower | None = None

    def open(self) -> StreamInfo:
        streams = find_streams()
        stream = self._choose(streams)
        rate = choose_rate(str(stream), stream.rate, self._hints.rate)
        self._inlet = inlet = Inlet(stream)
        electrodes = choose_electrodes(str(stream), inlet.labels, self._hints.channels)
        info = StreamInfo(str(stream), tuple(electrodes), rate, inlet.simulated)
        spare = unexpected_columns(inlet.labels, electrodes)
        if spare and self._hints.channels is None and self._headset is None:
            log.warning("%s: %s", stream, left_out_warning(inlet.labels, spare, electrodes))
        units = [inlet.units[column] for column in electrodes.values()]
        if len({stated_factor(unit) for unit in units} - {None}) > 1 and not self._hints.unit:
            raise DriverError(f"{stream} gives its electrodes different units. Correct that, or choose with --unit.")
        self._rows = RowReader(inlet.labels, electrodes)
        self._scaler = Scaler(info, next(filter(stated_factor, units), None), self._hints.unit)
        self._headset = stream
        if stream.name.startswith("EmotivDataStream"):
            self._quality = Follower(self._is_own_quality, self._note_quality, _QUALITY_SEARCH_SECONDS)
            self._quality.start(streams)
        return info

    def read(self, timeout: float) -> Chunk | None:
        assert self._inlet is not None
        deadline = clock() + timeout
        while pulled := self._inlet.pull(timeout):
            if (chunk := self._rows.chunk(*pulled)) and (chunk := self._scaler.scale(chunk)):
                return chunk
            if (timeout := deadline - clock()) <= 0:
                break
        return None

    def close(self) -> None:
        if self._quality:
            self._quality.stop()
        self._inlet = self._quality = None

    def _choose(self, streams: list[Stream]) -> Stream:
        if (headset := self._headset) is None:
            return choose_eeg(streams, self._name)
        same = [stream for stream in streams if (stream.name, stream.origin) == (headset.name, headset.origin)]
        if len(same) > 1:
            raise SourceUnavailable(f"{len(same)} streams now call themselves {headset}. Close all but one.")
        if not same:
            raise SourceUnavailable(f"{headset} has gone from LSL. Waiting for it to come back.")
        return same[0]

    def _is_own_quality(self, stream: Stream) -> bool:
        is_own = self._headset is not None and stream.origin == self._headset.origin
        return is_own and stream.is_numeric and stream.type.replace(" ", "-").lower() == "contact-quality"

    def _note_quality(self, inlet: Inlet, row: NDArray[Any], _: float) -> None:
        self.status = emotiv_status(inlet.labels, row.tolist())
