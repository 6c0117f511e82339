"""What each column or signal of a file holds, judged by its label. The same for every format."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Enum

from drivers.cues.trigger_names import names_trigger
from drivers.electrodes import electrode_name, find_electrodes
from drivers.errors import DriverError
from drivers.files import limits
from drivers.spare_columns import fill_in, is_expected, left_out_warning, listing

SKIP = "-"
_MOST_TRIED = 32  # unknown columns whose values are looked at


class Role(Enum):
    """A column that is not EEG, with the labels that it goes by: best first, in lower case, letters and digits only."""

    TIME = (
        "(unix|epoch|lsl|sample)?time(stamp)?s?(s|secs?|seconds)?",
        r"time\d+hz",
        "(unix)?time(stamp)?(ms|us|ns|millis|milliseconds)",
        "or(iginal)?timestamps?|datetime|t|ts|secs?|seconds|elapsed(time)?",
        "(t|ts|elapsed|time|timestamp)(ms|msec|us|usec|μs|micros|ns)|ms|millis|milliseconds",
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
    """The index among `labels` of each EEG channel, by its name, and of each role.

    `triggers` are further columns of cues. Nothing is known of the `unknown` ones: their values may show them to be
    cues too. The `expected` ones are of no use to us.
    """

    labels: tuple[str, ...]
    eeg: dict[str, int]
    roles: dict[Role, int]
    warnings: tuple[str, ...]
    triggers: tuple[int, ...] = ()
    unknown: tuple[int, ...] = ()
    expected: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def possible_triggers(self) -> tuple[int, ...]:
        return (*self.triggers, *self.unknown[:_MOST_TRIED])


def assign_columns(
    labels: Sequence[str],
    names: tuple[str, ...] | None,
    not_signals: Collection[int] = (),
    triggers: Collection[int] = (),
    expected: Collection[int] = (),
) -> Columns:
    """Sort out the columns. `names` are the user's for unnamed channels, or a choice among named ones.

    The format itself may know that some are `not_signals`, and that some of those are `triggers` or `expected`.
    """
    limits.check_columns(len(labels))
    keys = [label_key(label) for label in labels]
    roles = _find_roles(keys)
    named = find_electrodes(labels, names)
    rest = sorted(set(range(len(labels))) - {*roles.values(), *named.values()})
    cues = [column for column in rest if column in triggers or names_trigger(labels[column])]
    free = [column for column in rest if column not in not_signals]
    numbered = [column for column in free if _NUMBERED.fullmatch(keys[column])]
    unknown = [column for column in rest if column not in {*cues, *expected} and not _is_expected(labels, column)]
    if named:
        eeg, warning = _choose_named(labels, named, numbered, [n for n in unknown if n in free], names)
    else:
        signals = [column for column in free if not _NOT_EEG.fullmatch(keys[column])]
        if len(names or ()) != len(signals):
            signals = [column for column in signals if column not in cues]
        has_motion = any(map(_MOTION.fullmatch, keys))
        if not numbered and (not signals or (has_motion and not names)):
            raise DriverError(_no_eeg(labels, has_motion))
        eeg, warning = _name_unnamed(labels, numbered or signals, names, may_be_more=bool(numbered))
    limits.check_shape(0, len(eeg))
    roles = {role: column for role, column in roles.items() if column not in eeg.values()}
    spare = sorted(set(range(len(labels))) - {*eeg.values(), *roles.values()})
    # Whoever skips a channel with --channels knows of it.
    skipped = (numbered if named else numbered or signals)[: len(names)] if names and SKIP in names else []
    unknown = [column for column in spare if column in unknown and column not in skipped]
    cues = [column for column in spare if column in cues]
    others = tuple(sorted(set(spare) - {*unknown, *cues}))
    renamed = [f"{listing(labels, [n])} as {name}" for name, n in eeg.items() if electrode_name(labels[n]) != name]
    notes = (f"By --channels, it reads {', '.join(renamed)}.",) if named and renamed else ()
    return Columns(tuple(labels), eeg, roles, (warning,) if warning else (), tuple(cues), tuple(unknown), others, notes)


def left_out(columns: Columns, used: Collection[int]) -> tuple[list[str], list[str]]:
    """Warnings and notes that name every column that was not read. `used` are the unknown ones that were."""
    labels = columns.labels
    unknown = [column for column in columns.unknown if column not in used]
    numbered = [column for column in unknown if _NUMBERED.fullmatch(label_key(labels[column]))]
    warnings = []
    if numbered:
        every = len(columns.eeg) + sum(bool(_NUMBERED.fullmatch(label_key(labels[n]))) for n in columns.unknown)
        warnings.append(
            f"{len(numbered)} channels have no electrode names and were left out: {listing(labels, numbered)}. "
            f"To use them, name all {every} in order with --channels."
        )
    if others := [column for column in unknown if column not in numbered]:
        warnings.append(left_out_warning(labels, others, columns.eeg))
    expected = [column for column in columns.expected if not labels[column].endswith("DF Annotations")]
    return warnings, [*columns.notes, *([f"Not read: {listing(labels, expected)}."] if expected else [])]


def _is_expected(labels: Sequence[str], column: int) -> bool:
    # pandas and R put their row numbers first, under no name.
    is_row_number = column == 0 and not labels[0] and len(labels) > 1 and electrode_name(labels[1]) != "F7"
    return is_row_number or is_expected(labels[column], labels)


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
    labels: Sequence[str], named: dict[str, int], numbered: list[int], unknown: list[int], names: tuple[str, ...] | None
) -> tuple[dict[str, int], str | None]:
    if not names:
        return named, None
    wanted = [name for name in names if name != SKIP]
    every = sorted([*named.values(), *numbered])
    filled = fill_in(wanted, named, unknown, labels)
    if numbered and len(names) == len(every) and (SKIP in names or not filled):
        return _pair(names, every), None
    if filled:
        return filled, None
    lacking = ", ".join(name for name in wanted if name not in named)
    return named, f"--channels was not used: the file names its electrodes, and has no {lacking}."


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
