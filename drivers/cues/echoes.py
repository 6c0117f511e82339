"""One cue that reaches us by two ways, such as a marker stream and the EEG's own marker column."""

import re
from collections import deque

# EmotivPRO writes a marker into its column some tenths of a second after it was sent.
ECHO_SECONDS = 0.5
TWIN_SECONDS = 0.25  # two copies of one stream differ only by their clocks
SAME_MOMENT_SECONDS = 0.05
_REMEMBERED_SECONDS = 30.0
_CODE = re.compile(r"(?:Stimulus/)?(?:S *)?([-+]?\d{1,15})(?:\.0*)?")


def cue_key(label: str) -> str:
    """The same text for every spelling of a code: `1`, `1.0` and BrainVision's `S  1`."""
    code = _CODE.fullmatch(label)
    return str(int(code[1])) if code else label


def echo_key(label: str) -> str:
    """As `cue_key`, for a marker column, in which EmotivPRO keeps only the whole part of a value."""
    return cue_key(re.sub(r"^(-?\d+)\.\d+$", r"\1", label))


class Echoes:
    """Tells, as cues come, which of them repeat one that came by another way.

    Each cue has at most one echo on each other way, and cues of one way never repeat each other.
    """

    def __init__(self, seconds: float = ECHO_SECONDS) -> None:
        self.count = 0
        self._seconds = seconds
        self._heard: deque[tuple[float, str, set[object]]] = deque()

    def is_new(self, way: object, time: float, label: str) -> bool:
        """`time` is in seconds, on one clock for all ways."""
        while self._heard and self._heard[0][0] < time - _REMEMBERED_SECONDS:
            self._heard.popleft()
        key = echo_key(label)
        for earlier, earlier_key, ways in self._heard:
            if earlier_key == key and way not in ways and abs(time - earlier) <= self._seconds:
                ways.add(way)
                self.count += 1
                return False
        self._heard.append((time, key, {way}))
        return True
