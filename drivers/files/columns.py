"""What each column or signal of a file holds, judged by its label. The same for every format."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Enum

from drivers.electrodes import find_electrodes
from drivers.errors import DriverError
from drivers.files import limits

SKIP = "-"


class Role(Enum):
    """A column that is not EEG, with the labels that it goes by: best first, in lower case, letters and digits only."""

    TIME = (
        "(unix|epoch|lsl|sample)?time(stamp)?s?(s|secs?|seconds)?",
        r"time\d+hz",
        "(unix)?time(stamp)?(ms|us|ns|millis|milliseconds)",
        "or(iginal)?timestamps?|datetime|t|ts|secs?|seconds|elapsed(time)?",
    )
    MILLISECONDS = ("timestampms",)
    COUNTER = ("(sample|packet)?counter", "sampleindex|packagenum")
    EPOCH = ("epoch",)
    RATE = ("sampl(e|ing)(rate|frequency)(hz)?",)
    MARKER = (
        "markervalue(int)?",
        "(markers?|events?|triggers?|stim(ulus|ulation)?|annotations?|cue)(id|code|name|label|channel)?|marker0",
        "sti(014|101)|status",
    )
    CLASS = ("labels?|class|target|condition|task",)
    HARDWARE_MARKER = ("markerhardware|hardwaremarker",)
    MARKER_INDEX = ("markerindex",)
    MARKER_TYPE = ("markertype",)
    EVENT_DATE = ("eventdate",)
    EVENT_DURATION = ("eventduration",)

    @property
    def marks_events(self) -> bool:
        return self not in (Role.TIME, Role.MILLISECONDS, Role.COUNTER, Role.EPOCH, Role.RATE)


_NUMBERED = re.compile(r"(eeg|exg)?(channel|chan|ch|electrode|e)?\d+([uμm]?v)?")
_MOTION = re.compile(r"mot.*|q[0-3]|(gyro|acc|mag).*|.*mems")
_NOT_EEG = re.compile(
    r"(cq|eq|pow|pm|mc|fe|fw|rawcq|interpolate|battery|marker|sync|or(iginal)?time|time|unnamed|e[ocm]g).*"
    rf"|.*(quality|theta|alpha|beta[lh]?|gamma)|index|{_MOTION.pattern}"
)


@dataclass(frozen=True)
class Columns:
    """The index among `labels` of each EEG channel, by its name, and of each role."""

    labels: tuple[str, ...]
    eeg: dict[str, int]
    roles: dict[Role, int]
    warnings: tuple[str, ...]


def assign_columns(labels: Sequence[str], names: tuple[str, ...] | None, not_signals: Collection[int] = ()) -> Columns:
    """Sort out the columns. `names` are the user's for unnamed channels, or a choice among named ones."""
    limits.check_columns(len(labels))
    keys = [label_key(label) for label in labels]
    roles = _find_roles(keys)
    named = find_electrodes(labels)
    taken = {*roles.values(), *named.values(), *not_signals}
    free = [column for column in range(len(labels)) if column not in taken]
    numbered = [column for column in free if _NUMBERED.fullmatch(keys[column])]
    if named:
        eeg, warning = _choose_named(named, numbered, names)
    else:
        unknown = [column for column in free if not _NOT_EEG.fullmatch(keys[column])]
        has_motion = any(map(_MOTION.fullmatch, keys))
        if not numbered and (not unknown or (has_motion and not names)):
            raise DriverError(_no_eeg(labels, has_motion))
        eeg, warning = _name_unnamed(labels, numbered or unknown, names, may_be_more=bool(numbered))
    limits.check_shape(0, len(eeg))
    roles = {role: column for role, column in roles.items() if column not in eeg.values()}
    return Columns(tuple(labels), eeg, roles, (warning,) if warning else ())


def label_key(label: str) -> str:
    """A label without its case, its punctuation, or the `EEG.` that EmotivPRO puts before all columns."""
    return re.sub(r"^eeg(?=[a-z]{4})", "", re.sub(r"[\W_]", "", label.casefold()))


def _find_roles(keys: Sequence[str]) -> dict[Role, int]:
    roles = {}
    for role in Role:
        matches = (column for pattern in role.value for column, key in enumerate(keys) if re.fullmatch(pattern, key))
        if (column := next(matches, None)) is not None:
            roles[role] = column
    # Only beside a column of whole seconds are milliseconds the fraction; alone they are the time itself.
    if Role.MILLISECONDS in roles and keys[roles[Role.TIME]] != "timestamps":
        del roles[Role.MILLISECONDS]
    return roles


def _choose_named(
    named: dict[str, int], numbered: list[int], names: tuple[str, ...] | None
) -> tuple[dict[str, int], str | None]:
    every = sorted([*named.values(), *numbered])
    if names and numbered and len(names) == len(every):
        return _pair(names, every), None
    if names and set(names) - {SKIP} <= named.keys():
        return {name: named[name] for name in names if name != SKIP}, None
    if names:
        lacking = ", ".join(name for name in names if name not in {*named, SKIP})
        return named, f"--channels was not used: the file names its electrodes, and has no {lacking}."
    if numbered:
        return named, (
            f"{len(numbered)} channels have no electrode names and were left out. "
            f"To use them, name all {len(every)} in order with --channels."
        )
    return named, None


def _name_unnamed(
    labels: Sequence[str], signals: list[int], names: tuple[str, ...] | None, may_be_more: bool
) -> tuple[dict[str, int], str | None]:
    if names is None:
        own = [labels[column] for column in signals]
        if not all(own) or len(set(own)) < len(own):
            own = [f"Channel {number + 1}" for number in range(len(signals))]
        return _pair(own, signals), (
            f"Its {len(signals)} channels have no electrode names ({_some(own)}), so they cannot be matched to a "
            "headset. Name them in order with --channels, as in --channels AF3,F7,F3."
        )
    if len(names) == len(signals):
        return _pair(names, signals), None
    if len(names) == len(labels):
        return _pair(names, range(len(labels))), None
    if len(names) < len(signals) and may_be_more:
        return _pair(names, signals), f"--channels names the first {len(names)} of {len(signals)} channels."
    raise DriverError(
        f"--channels gives {len(names)} names, but there are {len(signals)} unnamed channels "
        f"({_some([labels[column] for column in signals])}). Give one name for each, with {SKIP} for any to skip."
    )


def _pair(names: Sequence[str], columns: Sequence[int]) -> dict[str, int]:
    return {name: column for name, column in zip(names, columns, strict=False) if name != SKIP}


def _no_eeg(labels: Sequence[str], has_motion: bool) -> str:
    if has_motion:
        return (
            "it holds motion data and no EEG. EmotivPRO puts motion in NAME.md.edf, and the EEG in NAME.edf beside it: "
            "use that file, or export again with the raw EEG."
        )
    return f"it holds no EEG: no electrode is among its columns ({_some(labels)}). Export it with the raw EEG."


def _some(labels: Sequence[str]) -> str:
    return ", ".join(repr(label[:30]) for label in labels[:4]) + (", ..." if len(labels) > 4 else "")
