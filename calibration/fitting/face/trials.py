"""Which trials are gestures, and what is left for the brain path."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from calibration.errors import CalibrationError
from calibration.fitting.labelled import FEWEST_TRIALS, Labelled
from decoding.names import REST
from decoding.timing import WINDOW_SECONDS
from drivers.trials import Trial

# A wearer lets go a moment after the trial's end, and the filters ring for a moment more.
LETTING_GO_SECONDS = 0.75
_SHORTEST_PAUSE_SECONDS = 3.0
_SHORTEST_LEFT_SECONDS = 0.5


def named_gestures(labelled: Labelled, names: Sequence[str]) -> tuple[str, ...]:
    """The `names` in the order of the classes. Raises CalibrationError for one that is no command."""
    commands = [name for name in labelled.classes if name != REST]
    if REST in names:
        raise CalibrationError("rest means no command, so it cannot be a gesture. Leave out --gesture rest.")
    if unknown := [name for name in names if name not in commands]:
        raise CalibrationError(
            f"--gesture {unknown[0]}: the trials have no such class. They have {', '.join(commands)}."
        )
    return tuple(name for name in commands if name in names)


def with_rest(labelled: Labelled) -> Labelled:
    """A gesture is told from rest. If no trial is rest, the pauses between the trials are."""
    if REST in labelled.classes:
        return labelled
    pauses = [_pauses(trials) for trials in labelled.trials_by_recording]
    if sum(map(len, pauses)) < FEWEST_TRIALS:
        raise CalibrationError(
            f"gestures are told from rest, and there are neither rest trials nor {FEWEST_TRIALS} pauses of "
            f"{_SHORTEST_PAUSE_SECONDS:g} s between trials. Record some rest, or name it with --label MARKER=rest."
        )
    pairs = zip(labelled.trials_by_recording, pauses, strict=True)
    trials = tuple(sorted(own + added, key=lambda trial: trial.onset) for own, added in pairs)
    return replace(labelled, trials_by_recording=trials, classes=(*labelled.classes, REST))


def _pauses(trials: list[Trial]) -> list[Trial]:
    gaps = [(before.onset + before.duration, after.onset) for before, after in pairwise(trials)]
    return [Trial(start, stop - start, REST) for start, stop in gaps if stop - start >= _SHORTEST_PAUSE_SECONDS]


def without_gestures(labelled: Labelled, gestures: Sequence[str]) -> Labelled:
    """The other trials, each beginning no sooner than its windows are free of the gesture before it.

    A recording without a brain command is left out if its rest can be spared, so that a gesture which is added on
    another day leaves the brain commands as they were.
    """
    every = list(zip(labelled.recordings, labelled.trials_by_recording, strict=True))
    kept = [(recording, trials) for recording, trials in every if {t.name for t in trials} - {*gestures, REST}]
    if sum(trial.name == REST for _, trials in kept for trial in trials) < FEWEST_TRIALS:
        kept = [(recording, trials) for recording, trials in every if {t.name for t in trials} - {*gestures}]
    return Labelled(
        tuple(recording for recording, _ in kept),
        tuple(_clear_of_gestures(trials, gestures) for _, trials in kept),
        labelled.channels,
        tuple(name for name in labelled.classes if name not in gestures),
        tuple(spoilt_by(trials, gestures) for _, trials in kept),
    )


def spoilt_by(trials: list[Trial], gestures: Sequence[str]) -> list[tuple[float, float]]:
    """The (start, stop) seconds in which a long window that ends there holds one of the gestures."""
    tail = LETTING_GO_SECONDS + WINDOW_SECONDS
    return [(trial.onset, trial.onset + trial.duration + tail) for trial in trials if trial.name in gestures]


def _clear_of_gestures(trials: list[Trial], gestures: Sequence[str]) -> list[Trial]:
    clear, free_from = [], 0.0
    for trial in trials:
        end = trial.onset + trial.duration
        if trial.name in gestures:
            free_from = end + LETTING_GO_SECONDS + 0.5  # the fit's first window reaches 0.5 s back before a trial
        else:
            onset = max(trial.onset, min(free_from, end - _SHORTEST_LEFT_SECONDS))
            clear.append(replace(trial, onset=onset, duration=end - onset))
    return clear
