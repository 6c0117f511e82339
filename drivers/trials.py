"""Which markers of a recording are trials, and of which class."""

import logging
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from drivers.cues.rest_words import label_flag
from drivers.errors import DriverError
from drivers.recording import Marker, Recording

log = logging.getLogger(__name__)

_REST = "rest"
_LABEL = re.compile(r"([^/]+?)\s*(?:/\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,].*)?)?")
# Event codes of GDF, OpenViBE, PhysioNet and BrainVision, and MNE's marks of bad signal: they do not name a class.
_CODE = re.compile(r"\d{3,}|T\d|[SR] +\d+|OVTK_.*|BAD[_ ].*")
_KNOWN_CODES = {"769": "left", "770": "right", "771": "feet", "772": "tongue", "T0": _REST, "T1": "left", "T2": "right"}
_MOST_LISTED = 20


@dataclass(frozen=True)
class Trial:
    """`onset` and `duration` in seconds on the sample axis. `unit` is empty unless the magnitude was measured."""

    onset: float
    duration: float
    name: str
    magnitude: float | None = None
    unit: str = ""


@dataclass(frozen=True)
class LabelRules:
    """`mapping` takes a marker to a class, or to "" to leave it out. `duration` (seconds) replaces the markers' own."""

    mapping: Mapping[str, str] = field(default_factory=dict)
    duration: float | None = None


def trial_label(name: str, magnitude: float | None = None, unit: str = "") -> str:
    """The marker text of a trial: `left`, `left/0.75` or `left/850ms`."""
    return name if magnitude is None else f"{name}/{magnitude:.10g}{unit}"


def parse_label(label: str) -> tuple[str, float | None, str] | None:
    """The class, magnitude and unit in a marker text, or None if it has not the form of `trial_label`."""
    match = _LABEL.fullmatch(label.strip())
    if not match:
        return None
    name, number, unit = match.groups()
    magnitude = float(number.replace(",", ".")) if number else None
    if magnitude is not None and not math.isfinite(magnitude):
        return None
    return _REST if name.lower() == _REST else name, magnitude, unit or ""


def find_trials(recording: Recording, rules: LabelRules = LabelRules()) -> list[Trial]:
    """The trials in time order, cut to the recording's length. Raises DriverError, with the remedy, if it has none."""
    end = len(recording.samples) / recording.rate
    markers = sorted((marker for marker in recording.markers if marker.t < end), key=lambda marker: marker.t)
    chosen = {marker: trial for marker in markers if (trial := _as_trial(marker, rules.mapping))}
    lasting = {marker: trial for marker, trial in chosen.items() if marker.duration > 0}
    # Beside cued trials, an instant is a note such as "pause". A baseline taken once does not make such a series.
    is_series = len(lasting) > len({trial.name for trial in lasting.values()})
    are_instants_used = rules.duration is not None and (bool(_commands(rules.mapping)) or not is_series)
    if rules.duration is None:
        chosen = lasting
    elif not _commands(rules.mapping):
        usual = lasting if is_series else (chosen.keys() - lasting.keys() or lasting)
        chosen = {
            marker: trial for marker, trial in chosen.items() if marker in usual or _target(marker, rules.mapping)
        }
    trials = list(chosen.values())
    if rules.duration is not None:
        # A trial that lay wholly within a gap has no samples of its own.
        trials = [trial for marker, trial in chosen.items() if marker.missed < rules.duration]
        trials = _with_duration(trials, rules.duration)
    trials = [inside for trial in trials if (inside := _cut(trial, end)).duration > 0]
    if not trials:
        raise DriverError(_no_trials(recording, rules))
    passed_over = [
        marker
        for marker in markers
        if marker not in chosen
        and (marker.duration > 0 or not (are_instants_used or is_series))
        and marker.label.partition("/")[0].strip() not in rules.mapping
        and _target(marker, rules.mapping) is None
    ]
    if passed_over:
        log.warning(
            "%s: not used as trials: %s. See --label and --duration.", recording.path.name, _listing(passed_over)
        )
    return trials


def names_class(label: str) -> bool:
    """Whether a marker is a trial of the class that it names, even with no `--label`."""
    own = parse_label(label)
    return bool(own and not _CODE.fullmatch(own[0]))


def _commands(mapping: Mapping[str, str]) -> set[str]:
    """The classes that the user has chosen. To say which marker is rest chooses none."""
    return {parsed[0] for target in mapping.values() if (parsed := parse_label(target))} - {_REST}


def _target(marker: Marker, mapping: Mapping[str, str]) -> str | None:
    own = parse_label(marker.label)
    names = (marker.label.strip(), *(own[:1] if own else ()), *filter(mapping.get, marker.aliases))
    return next((mapping[name] for name in names if name in mapping), None)


def _as_trial(marker: Marker, mapping: Mapping[str, str]) -> Trial | None:
    own, target = parse_label(marker.label), _target(marker, mapping)
    if target is not None:
        mapped = parse_label(target)
        if mapped and own and mapped[1] is None:
            mapped = (mapped[0], own[1], own[2])
        return Trial(marker.t, marker.duration, *mapped) if mapped else None
    wanted = _commands(mapping)
    if not own or _CODE.fullmatch(own[0]) or (wanted and own[0] not in {*wanted, _REST}):
        return None
    return Trial(marker.t, marker.duration, *own)


def _with_duration(trials: list[Trial], duration: float) -> list[Trial]:
    """Each trial lasts `duration`, or until the next begins."""
    next_onsets = [*(trial.onset for trial in trials[1:]), math.inf]
    return [
        replace(trial, duration=min(duration, following - trial.onset))
        for trial, following in zip(trials, next_onsets, strict=False)
    ]


def _cut(trial: Trial, end: float) -> Trial:
    if trial.onset >= 0 and trial.onset + trial.duration <= end:
        return trial
    onset = max(trial.onset, 0.0)
    return replace(trial, onset=onset, duration=min(trial.onset + trial.duration, end) - onset)


def _listing(markers: Iterable[Marker]) -> str:
    counts = Counter(marker.label for marker in markers).most_common()
    listed = ", ".join(f"{label!r} x{count}" for label, count in counts[:_MOST_LISTED])
    return listed + (f" and {len(counts) - _MOST_LISTED} others" if len(counts) > _MOST_LISTED else "")


def _no_trials(recording: Recording, rules: LabelRules) -> str:
    causes = " ".join(warning for warning in recording.warnings if "marker" in warning.lower())
    if not recording.markers:
        remedy = "Record trials with `epoc-bci calibrate`; for an EmotivPRO export, keep its marker file beside it."
        return f"{recording.path} has no markers, so no trials. {causes or remedy}"
    labels = [label for label, _ in Counter(marker.label for marker in recording.markers).most_common()]
    labels = [label for label in labels if label.isprintable()]
    known = {code: name for code, name in _KNOWN_CODES.items() if code in labels}
    mapping = {label: name for label, name in rules.mapping.items() if label in labels and name}
    words = {label: label for label in labels[:4] if label.isalpha()}
    mapping = mapping or known or words or dict(zip(labels, ("left", "right"), strict=False))
    flags = [label_flag(label, name) for label, name in mapping.items()]
    if any(marker.duration < 2 for marker in recording.markers if marker.label in mapping):
        flags.append(f"--duration {rules.duration or 4:g}")
    return (
        f"{recording.path} has no usable trials. Its markers are {_listing(recording.markers)}.\n"
        f"Say which are trials, and for instants how many seconds a trial lasts, for example: {' '.join(flags)}"
        + (f"\n{causes}" if causes else "")
    )
