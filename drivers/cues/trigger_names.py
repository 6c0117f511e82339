"""The names that recorders give to a channel of cues."""

import re

_CUE = r"(trig(ger)?|trg|stim(ul(us|i|ation))?|sti|mark(er)?|mrk|event|evt|annotation|cue|ttl|digital|din|dio)s?"
_BESIDE = (
    r"(eeg|lsl|usb|serial|parallel|hardware|software|hw|sw|ext(ernal)?|aux|user|my|ch(an(nel)?)?|line|port|stream"
    r"|in(put)?|code|id|value|int|name|label|signal|\d)s?"
)
_TRIGGER = re.compile(rf"({_BESIDE})*{_CUE}({_CUE}|{_BESIDE})*")
_LONGEST = 40


def names_trigger(label: str) -> bool:
    """True for `TRIG`, `Stim Markers` or `STI 001`; false for `Event Duration`, which only describes cues."""
    key = re.sub(r"[\W_]", "", label.casefold())
    return len(key) <= _LONGEST and bool(_TRIGGER.fullmatch(key))
