"""A calibration whose cues another program gives, such as PsychoPy or OpenViBE, and tells us of over LSL."""

import logging
import math
from collections import Counter
from contextlib import ExitStack, closing, suppress

from calibration.errors import CalibrationError
from calibration.sitting.cue_outputs import announcer, explain
from calibration.sitting.folder import Sitting
from calibration.sitting.plan import Cue, trial_marked
from calibration.sitting.sample_reader import Feed, live_feed, uninterrupted
from calibration.sitting.session import ENDED, Announce
from calibration.sitting.signal_watch import SignalWatch
from calibration.sitting.trial_recorder import Attempt, TrialRecorder
from decoding.timing import WINDOW_SECONDS
from drivers.source import Chunk, DeviceStatus, Source, StreamInfo
from drivers.sources.lsl_markers import MarkerInlet
from drivers.trials import LabelRules, trial_label

log = logging.getLogger(__name__)

_SHORTEST_GESTURE_SECONDS = 1.0


class OutsideCues:
    """Each marker of one of the plan's classes begins a trial, which lasts the plan's seconds or until the next."""

    def __init__(self, sitting: Sitting, stream: str, rules: LabelRules) -> None:
        self._sitting, self._rules = sitting, rules
        self._inlet = MarkerInlet(stream)
        self._recorder = TrialRecorder(sitting.name_recording)
        self._saved = Counter(trial.name for trial in sitting.done)
        self._passed_over: Counter[str] = Counter()
        self._watch = SignalWatch()

    def record(self, source: Source, wait: float | None, enough: int | None) -> None:
        """Until every class has `enough` trials, or until Ctrl-C. Raises if they are then too few for a model."""
        with ExitStack() as stack, suppress(KeyboardInterrupt):
            announce = stack.enter_context(announcer(source))
            explain(self._sitting.plan, announce)
            feed = stack.enter_context(live_feed(source, wait))
            stack.enter_context(closing(self._recorder))
            self._inlet.start()
            stack.callback(self._inlet.stop)
            feed.connect()
            log.info("Recording. Start the experiment now; Ctrl-C ends the trials and trains.")
            while min(self._saved[name] for name in self._sitting.plan.recorded) < (enough or math.inf):
                self._step(feed, announce)
        if lacking := self._sitting.shortfall(list(self._saved.elements())):
            others = ", ".join(f"{label!r} x{count}" for label, count in self._passed_over.most_common(12))
            hint = f" These markers name no class: {others}. Map them with --label MARKER=CLASS." if others else ""
            raise CalibrationError(f"too few trials: it needs {lacking}. The same command resumes.{hint}")

    def _step(self, feed: Feed, announce: Announce) -> None:
        if (chunks := feed.take(math.inf)) is None:
            feed.connect()
        with uninterrupted():
            for time, marker in self._inlet.take():
                self._begin_trial(marker, time, announce)
            for info, chunk in chunks or ():
                self._drop_spoilt(info, chunk, feed.status())
                for attempt, is_saved in self._recorder.write(info, chunk):
                    self._note(attempt, is_saved, announce)

    def _begin_trial(self, marker: str, time: float, announce: Announce) -> None:
        trial, plan = trial_marked(marker, self._rules), self._sitting.plan
        if trial is None or trial.name not in plan.recorded:
            self._passed_over[marker] += 1
            return
        label = trial_label(trial.name, trial.magnitude, trial.unit)
        cue, is_gesture = Cue(trial.name), trial.name in plan.gestures
        end = time + plan.seconds_of(cue)
        self._recorder.add(Attempt(cue, label, time, end, _SHORTEST_GESTURE_SECONDS if is_gesture else WINDOW_SECONDS))
        if is_gesture:
            self._watch.expect_movement(time, end)
        announce(label, time)

    def _drop_spoilt(self, info: StreamInfo, chunk: Chunk, status: DeviceStatus) -> None:
        """The other program's cues cannot be paused from here."""
        if fault := self._watch.feed(info, chunk, status):
            saved = list(self._recorder.saved)
            for attempt in self._recorder.withdraw_since(fault.since):
                self._saved[attempt.cue.name] -= attempt in saved
                log.warning("%s: left out. %s", attempt.cue.name, fault.reason)

    def _note(self, attempt: Attempt, is_saved: bool, announce: Announce) -> None:
        if not self._recorder.waiting:
            announce(ENDED, attempt.end)
        if is_saved:
            self._saved[attempt.cue.name] += 1
            log.info("%s: %d saved", attempt.cue.name, self._saved[attempt.cue.name])
        else:
            log.warning("%s: left out, for a gap in the signal", attempt.cue.name)
