"""The figures of `evaluate` for a model that learns as it goes, for `python -m benchmarks.accuracy --learn`."""

import random
from contextlib import suppress

from calibration.assessment.evaluation import _magnitude_pairs, _trace
from calibration.assessment.measures import class_measures, command_measures, magnitude_measures
from decoding.decoder import Decoder
from decoding.learning.label import FeedbackError
from decoding.names import REST
from drivers.trials import LabelRules
from service.daemon.feedback import Recollection
from service.daemon.trial_labels import trial_labels
from service.messages import FeedbackRequest

SETTLING_SECONDS = 2  # a command this early in a rest trial belongs to the trial before


def evaluate_learning(model, takes, rebias, false_per_minute, labels="trials", wrong_share=0.0):
    """Each recording starts from what the ones before it taught. With "corrections", only mistakes get a label."""
    # A seed for each wearer: with one for all, those with few trials might all be spared their wrong labels.
    chance, traces = random.Random(takes[0].recording.path.name), []
    for recording, trials in takes:
        run = _Run(model, recording, rebias, false_per_minute)
        for end, label in trial_labels(recording, model, LabelRules()):
            run.decode_until(end)
            if chance.random() < wrong_share:
                other = chance.choice([name for name in model.classes if name not in label.classes])
                label = label.model_copy(update={"classes": [other], "magnitude": None})
            with suppress(FeedbackError):
                if given := label if labels == "trials" else run.correction(label):
                    run.decoder.learner.teach(given.at(end))
        run.decode_until(len(recording.samples))
        traces.append(_trace(model, run.decisions, trials, recording.rate))
        model = model.having_learnt(run.decoder.learner.learnt)
    magnitudes = magnitude_measures(_magnitude_pairs(model, traces))
    return class_measures(traces, model.classes) | magnitudes | command_measures(traces, model.classes)


class _Run:
    def __init__(self, model, recording, rebias, false_per_minute):
        self.decoder = Decoder(model, recording.channels, recording.rate, rebias, false_per_minute)
        self.decoder.learner.listen()
        self.decisions, self._starts, self._done = [], [], 0
        self._recording, self._recollection = recording, Recollection(model, recording.rate, 0.0)

    def decode_until(self, end):
        recording = self._recording
        while self._done < end:
            if self._done in recording.breaks:
                self.decoder.restart()
            stop = min([end, *(edge for edge in recording.breaks if edge > self._done)])
            for decision in self.decoder.push(recording.samples[self._done : stop]):
                if decision.command and decision.command != self.decisions[-1].command:
                    self._starts.append(decision)
                self._recollection.note_decision(decision.sample / recording.rate, decision.command)
                self.decisions.append(decision)
            self._done = stop

    def correction(self, trial):
        """What a wearer with a button for "wrong" and one for "missed" says at the end of a trial, if anything."""
        (name,), rate = trial.classes, self._recording.rate
        first = self._done - trial.start_ago + (SETTLING_SECONDS * rate if name == REST else 0)
        given = [start.command for start in self._starts if start.sample >= first]
        if given and given[-1] != name:
            request = FeedbackRequest(correct=False)
        elif not given and name != REST:
            request = FeedbackRequest(label=name, missed=True)
        else:
            return None
        return self._recollection.pin(request, self._done, self._done / rate)
