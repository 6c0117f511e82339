"""What a model with gestures would have said during its calibration, each trial by a fold that had not seen it."""

from collections.abc import Sequence

import numpy as np

from calibration.assessment.measures import NONE, Trace
from calibration.fitting.examples import Indices
from calibration.fitting.face.dataset import FaceDataset
from calibration.fitting.labelled import Labelled
from decoding.face.gate import GestureGate
from decoding.face.model import FaceModel
from decoding.names import DEFAULT_FALSE_PER_MINUTE, REST
from decoding.timing import HOPS_PER_WINDOW


def mixed_traces(
    data: FaceDataset, models: Sequence[FaceModel], brain: Labelled, brain_traces: Sequence[Trace]
) -> list[Trace]:
    """`models` has one for each fold. `brain_traces` are of `brain`'s recordings, or none if it has only rest."""
    labelled, classes = data.labelled, data.labelled.classes
    leaders, commands, lingering = _gestures(data, models)
    # NONE is the last place, so it stays NONE.
    of_gesture, of_brain = (np.array([*map(classes.index, own), NONE]) for own in (data.gestures, brain.classes))
    labels, commands = np.where(leaders == NONE, classes.index(REST), of_gesture[leaders]), of_gesture[commands]
    labels[~data.usable] = NONE
    by_recording = {id(recording): trace for recording, trace in zip(brain.recordings, brain_traces, strict=False)}
    traces = []
    for source, (recording, trials) in enumerate(zip(labelled.recordings, labelled.trials_by_recording, strict=True)):
        own = data.source == source
        if trace := by_recording.get(id(recording)):
            free = np.flatnonzero(own & (leaders == NONE) & (lingering == 0))
            index, said = trace.latest(data.times[free])
            labels[free], commands[free] = of_brain[said], of_brain[np.where(said == NONE, NONE, trace.commands[index])]
        traces.append(Trace(trials, data.times[own], labels[own], commands[own], gestures=frozenset(data.gestures)))
    return traces


def _gestures(data: FaceDataset, models: Sequence[FaceModel]) -> tuple[Indices, Indices, Indices]:
    """For each hop: the leading gesture, the one that commands, and for how long the long window still holds one."""
    folds, kept = data.folds[data.trial_of], np.flatnonzero(data.kept)
    scores, resembles = np.zeros((len(folds), len(data.gestures) + 1)), np.zeros((len(folds), len(data.gestures)))
    is_noise = np.zeros(len(folds), dtype=bool)
    for fold, model in enumerate(models):
        rows = np.flatnonzero((folds[kept] == fold) & (data.activity[kept] > model.holds_above))
        if len(rows):
            *_, scores[kept[rows]], resembles[kept[rows]] = model.appearance(data.windows[rows])
            is_noise[kept[rows]] = data.coherence[rows] < model.least_coherence
    gate = GestureGate(len(data.gestures), DEFAULT_FALSE_PER_MINUTE)
    leaders, commands, lingering = np.full((3, len(folds)), NONE)
    hops_left = 0
    for hop, (fold, activity, usable) in enumerate(
        zip(folds.tolist(), data.activity.tolist(), data.usable, strict=True)
    ):
        if not usable:
            gate.reset()
        elif activity > models[fold].least_activity(gate.is_spent):
            gate.step(scores[hop].tolist(), resembles[hop].tolist(), is_noise[hop])
        else:
            gate.step()
        lingering[hop] = hops_left = HOPS_PER_WINDOW if gate.command is not None else max(0, hops_left - 1)
        leaders[hop], commands[hop] = (NONE if own is None else own for own in (gate.leader, gate.command))
    return leaders, commands, lingering
