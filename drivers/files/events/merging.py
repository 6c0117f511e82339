"""Makes one list of the markers that a file has in several places, so that no cue is lost and none counts twice."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto

from drivers.cues.echoes import ECHO_SECONDS, SAME_MOMENT_SECONDS, cue_key, echo_key
from drivers.recording import Marker
from drivers.trials import names_class

_SURE_ECHO_SECONDS = 0.25
_LONGEST_ECHO_SECONDS = 0.9  # trials last a second or more, so the next cue comes no sooner
_FEWEST_STEADY_ECHOES = 3
_MOST_AT_ONCE = 50

# The place of a marker in a new list, and the place of the known one that it repeats.
Pairs = dict[int, int]


class Likeness(Enum):
    """How a list of markers may repeat those that are already known."""

    SAME = auto()  # by the same label at the same moment: another program's stream
    TWIN = auto()  # the same, or nearly at the same moment: one stream recorded twice
    CODED = auto()  # also by another label at the same moment: a description of the same events
    ECHO = auto()  # also by the same label, late: a column of the EEG


class MergedMarkers:
    """`markers` are in the order in which they were added. `notes` say what was merged."""

    def __init__(self) -> None:
        self.markers: list[Marker] = []
        self.notes: list[str] = []

    def add(self, markers: list[Marker], likeness: Likeness, describes: bool = False) -> None:
        """Add the markers of one source. One that `describes` the known markers gives them names and lengths."""
        new = sorted(dict.fromkeys(markers), key=lambda marker: marker.t)
        if len(new) < len(markers):
            self.notes.append(f"{len(markers) - len(new)} markers stand twice in {new[0].source}, and count once.")
        pairs = _find_pairs(self.markers, new, likeness) if self.markers else {}
        if describes and self.markers and new:
            _pair_shifted(self.markers, new, pairs)
        if pairs:
            self._note(new, pairs)
        for place, known in pairs.items():
            self.markers[known] = _joined(self.markers[known], new[place], describes)
        self.markers += [marker for place, marker in enumerate(new) if place not in pairs]

    def add_classes(self, spans: list[Marker], within: float) -> None:
        """Add the runs of a class column. One takes the place of a marker that says the same `within` seconds of it."""
        pairs: Pairs = {}
        _pair_equal(self.markers, spans, pairs, -within, within, str)
        pairs = {new: known for new, known in pairs.items() if self.markers[known].duration in (0, spans[new].duration)}
        if pairs:
            self._note(spans, pairs)
        repeated = set(pairs.values())
        self.markers = [marker for place, marker in enumerate(self.markers) if place not in repeated] + spans

    def _note(self, new: list[Marker], pairs: Pairs) -> None:
        sources = " and ".join(dict.fromkeys(self.markers[known].source for known in pairs.values()))
        lag = max(new[place].t - self.markers[known].t for place, known in pairs.items())
        late = f", up to {lag:.2f} s late" if lag > SAME_MOMENT_SECONDS else ""
        names = dict.fromkeys((new[place].label, self.markers[known].label) for place, known in pairs.items())
        renamed = [f"{own!r} is {other!r}" for own, other in names if own != other][:8]
        self.notes.append(
            f"{len(pairs)} markers of {new[0].source} repeat those of {sources}{late}, and were merged with them"
            + (f" ({', '.join(renamed)})." if renamed else ".")
        )


def _joined(known: Marker, other: Marker, describes: bool) -> Marker:
    label, source = known.label, known.source
    if describes and not _is_word(label) and _is_word(other.label):
        label, source = other.label, other.source
    names = dict.fromkeys((known.label, *known.aliases, other.label, *other.aliases))
    duration = known.duration or (other.duration if describes else 0.0)
    aliases = tuple(name for name in names if name != label)
    t = other.t if describes and abs(other.t - known.t) > SAME_MOMENT_SECONDS else known.t
    return replace(known, t=t, label=label, duration=duration, source=source, aliases=aliases)


def _is_word(label: str) -> bool:
    return names_class(label) and not cue_key(label).lstrip("-").isdigit()


def _find_pairs(known: list[Marker], new: list[Marker], likeness: Likeness) -> Pairs:
    pairs: Pairs = {}
    key = echo_key if likeness is Likeness.ECHO else cue_key
    if likeness is Likeness.ECHO:
        pairs = _echoes(known, new)
    _pair_equal(known, new, pairs, -SAME_MOMENT_SECONDS, SAME_MOMENT_SECONDS, key)
    if likeness in (Likeness.TWIN, Likeness.ECHO):
        _pair_equal(known, new, pairs, -_SURE_ECHO_SECONDS, _SURE_ECHO_SECONDS, key)
    if likeness in (Likeness.CODED, Likeness.ECHO):
        pairs |= _codes(known, new, pairs)
    return pairs


def _pair_shifted(known: list[Marker], new: list[Marker], pairs: Pairs) -> None:
    """Events beside a recording may be corrected for the delay of its triggers, or be what those echo."""
    order = sorted(range(len(known)), key=lambda place: known[place].t)
    earlier = {place: order[other] for other, place in _echoes(new, [known[place] for place in order]).items()}
    taken = set(pairs.values())
    for place, other in (*earlier.items(), *_echoes(known, new).items()):
        if place not in pairs and other not in taken:
            pairs[place] = other
            taken.add(other)


def _pair_equal(
    known: list[Marker], new: list[Marker], pairs: Pairs, least: float, most: float, key: Callable[[str], str]
) -> None:
    """Pair, in time order and one to one, markers of one name whose lag is from `least` to `most` seconds."""
    taken = set(pairs.values())
    by_name = defaultdict(list)
    for place, marker in sorted(enumerate(known), key=lambda entry: entry[1].t):
        for name in {key(name) for name in (marker.label, *marker.aliases)}:
            by_name[name].append((marker.t, place))
    for place, marker in enumerate(new):
        for name in () if place in pairs else (marker.label, *marker.aliases):
            row = by_name.get(key(name), [])
            first = bisect_left(row, (marker.t - most, -1))
            near = (other for t, other in row[first : first + _MOST_AT_ONCE] if t <= marker.t - least)
            if (other := next((other for other in near if other not in taken), None)) is not None:
                pairs[place] = other
                taken.add(other)
                break


def _echoes(known: list[Marker], new: list[Marker]) -> Pairs:
    """The late repeats. The later they are, the more of the column must be such repeats for it to be no accident."""
    names = {echo_key(name) for marker in known for name in (marker.label, *marker.aliases)}
    start, stop = min(marker.t for marker in known), max(marker.t for marker in known) + _LONGEST_ECHO_SECONDS
    possible = sum(start <= marker.t <= stop and echo_key(marker.label) in names for marker in new)
    for seconds, share, fewest in ((_LONGEST_ECHO_SECONDS, 0.8, _FEWEST_STEADY_ECHOES), (ECHO_SECONDS, 0.5, 1)):
        pairs: Pairs = {}
        for most in (SAME_MOMENT_SECONDS, _SURE_ECHO_SECONDS, seconds):
            _pair_equal(known, new, pairs, -SAME_MOMENT_SECONDS, most, echo_key)
        lags = sorted(new[place].t - known[other].t for place, other in pairs.items())
        if len(lags) < max(fewest, share * possible):
            continue
        # Where most repeats come at once, one that is most of a second late is a cue of its own.
        if seconds == ECHO_SECONDS or lags[len(lags) // 2] > SAME_MOMENT_SECONDS:
            return pairs
    return {}


def _codes(known: list[Marker], new: list[Marker], paired: Pairs) -> Pairs:
    """Markers that are another name for a known one: they come with it as a rule, and tell nothing more."""
    order = sorted(range(len(known)), key=lambda place: known[place].t)
    times = [known[place].t for place in order]
    together = {}
    for place, marker in enumerate(new):
        first = bisect_left(times, marker.t - SAME_MOMENT_SECONDS)
        last = bisect_right(times, marker.t + SAME_MOMENT_SECONDS)
        together[place] = [paired[place]] if place in paired else order[first : min(last, first + _MOST_AT_ONCE)]
    partners: dict[str, Counter[str]] = defaultdict(Counter)
    for place, others in together.items():
        for other in others:
            partners[known[other].label][new[place].label] += 1
    # `trial` comes with 1 and with 2, so it stands for neither.
    vague = {label for label, counts in partners.items() if sum(count > 1 for count in counts.values()) > 1}
    pairs = {}
    for place, others in together.items():
        if place not in paired and (telling := [other for other in others if known[other].label not in vague]):
            pairs[place] = min(telling, key=lambda other: abs(known[other].t - new[place].t))
    met = Counter(new[place].label for place in (*pairs, *paired))
    counts = Counter(marker.label for marker in new if times[0] - 1 <= marker.t <= times[-1] + 1)
    every = Counter(marker.label for marker in new)
    usual = {label for label, count in met.items() if 2 * count >= (counts if count > 1 else every)[label]}
    return {place: other for place, other in pairs.items() if new[place].label in usual}
