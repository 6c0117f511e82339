"""Finds the LSL streams in reach, and picks the one that the user means."""

import re
import shlex
from dataclasses import dataclass, field
from typing import Any

from drivers.cues.trigger_names import names_trigger
from drivers.errors import DriverError, SourceUnavailable
from drivers.sources.lsl_library import prepare_lsl

# liblsl asks known peers half a second after its multicast, and slow hosts need a moment to answer.
_SEARCH_SECONDS = 0.8
_EEG_TYPES = ("eeg", "signal")  # OpenViBE calls every signal `signal`
_NOT_EEG_NAME = re.compile(r"quality|motion|diagnostic", re.IGNORECASE)
# What pylsl makes up for an outlet without an id. It changes whenever that program starts.
_MADE_UP_ID = re.compile(r"-?\d{14,}")


@dataclass(frozen=True)
class Stream:
    """What a search tells of a stream. `id` is empty where it has none that lasts; `handle` is pylsl's own."""

    name: str
    type: str
    id: str
    host: str
    channels: int
    rate: float
    is_numeric: bool
    handle: Any = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return self.name if self.origin == self.name else f"{self.name} ({self.origin})"

    @property
    def is_eeg(self) -> bool:
        return self.is_numeric and self.type.lower() in _EEG_TYPES and not _NOT_EEG_NAME.search(self.name)

    @property
    def is_markers(self) -> bool:
        says_so = "marker" in self.type.lower() or names_trigger(self.type)
        return not self.is_eeg and (says_so or not self.is_numeric or not self.rate)

    @property
    def origin(self) -> str:
        """What tells this headset from another, also after its program has restarted."""
        return self.id or self.host

    def answers_to(self, name: str) -> bool:
        return name.casefold() in (self.name.casefold(), self.origin.casefold())


def find_streams() -> list[Stream]:
    lsl = prepare_lsl()
    streams = [
        Stream(
            _printable(found.name()),
            _printable(found.type()),
            "" if _MADE_UP_ID.fullmatch(found.source_id()) else _printable(found.source_id()),
            _printable(found.hostname()),
            found.channel_count(),
            found.nominal_srate(),
            found.channel_format() != lsl.cf_string,
            found,
        )
        for found in lsl.resolve_streams(_SEARCH_SECONDS)
    ]
    return sorted(streams, key=str)


def eeg_candidates(streams: list[Stream], name: str | None) -> list[Stream]:
    """The EEG streams that `name` could mean. One of another type counts only if it is asked for by its own name."""
    eeg = [stream for stream in streams if stream.is_eeg and (name is None or stream.answers_to(name))]
    return eeg or [stream for stream in streams if stream.name == name and stream.is_numeric]


def source_spec(stream: Stream, streams: list[Stream]) -> str:
    """The value of `--source` that picks `stream` from among `streams`."""
    name = stream.origin if len(eeg_candidates(streams, stream.name)) > 1 else stream.name
    return quoted(f"lsl:{name}")


def quoted(word: str) -> str:
    """As it is typed in a shell, on Windows too."""
    if re.fullmatch(r"[\w.:-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`!\\]', word) else f'"{word}"'


def choose_eeg(streams: list[Stream], name: str | None) -> Stream:
    candidates = eeg_candidates(streams, name)
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        choices = {source_spec(stream, streams): stream for stream in candidates}
        listing = "".join(f"\n  --source {spec}    {stream}" for spec, stream in choices.items())
        alike = "\nSome have the same name and id: close all but one." if len(choices) < len(candidates) else ""
        raise DriverError(f"{len(candidates)} EEG streams are on LSL. Choose one:{listing}{alike}")
    others = ", ".join(str(stream) for stream in streams if stream.is_eeg)
    missing = f"No EEG stream on LSL is called {name!r}" if name else "No EEG stream is on LSL"
    if others:
        raise SourceUnavailable(f"{missing}. There is: {others}. See `epoc-bci sources`.")
    raise SourceUnavailable(
        f"{missing}. Start EmotivPRO's outlet (Settings, Lab Streaming Layer) or your bridge; "
        "with no headset, try `epoc-bci simulate` or --source sim."
    )


def _printable(text: str) -> str:
    """Anyone on the network chooses these names, and they end up in a terminal."""
    return "".join(character if character.isprintable() else "?" for character in text.strip())
