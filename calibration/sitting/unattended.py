"""The calibration with its cues as lines of text, and no prompts."""

import math
from collections.abc import Callable
from contextlib import nullcontext

from calibration.errors import CalibrationError
from calibration.sitting.cue_outputs import announcer
from calibration.sitting.fit_check import FitCheck
from calibration.sitting.folder import Sitting
from calibration.sitting.plan import Pace
from calibration.sitting.sample_reader import RETURN_WAIT_SECONDS, Feed, VirtualFeed, live_feed, uninterrupted
from calibration.sitting.session import Session, Step
from calibration.sitting.tasks import read_from
from decoding.names import REST
from drivers.source import Source
from drivers.sources.simulator import SimulatedSource

_SIMULATOR_SEED = 2000  # not that of `--source sim`, on which the model will be run
_BELL = "\a"
_READ_FROM = {"brain": " (read from brain rhythms)", "muscles": " (read from muscles)"}


def calibrate_unattended(sitting: Sitting, source: Source, wait: float | None, show: Callable[[str], None]) -> None:
    """Record the sitting's trials. `show` puts a line before the wearer's eyes, and returns when it is there."""
    if sitting.plan.grading == "timed" and sitting.plan.has_mental_task:
        raise CalibrationError("timed movements need key presses: calibrate in the browser, or use --magnitude effort.")
    seed = None
    if isinstance(source, SimulatedSource):
        # Repeatable, yet a resumed calibration or a top-up does not record the same noise again.
        seed = _SIMULATOR_SEED + len(sitting.done) + len(sitting.earlier) + sitting.left_out
        source = source.hurried(seed)
    feeding = live_feed(source, wait) if seed is None else nullcontext(VirtualFeed(source))
    with announcer(source) as announce, feeding as feed:
        cue_in_text(sitting.session(announce, Pace(), seed), feed, show, wait)


def cue_in_text(session: Session, feed: Feed, show: Callable[[str], None], wait: float | None = None) -> None:
    """Take the wearer through every trial, going on by itself after a break, a lost headset or a spoilt signal."""
    plan = session.plan
    for name in plan.recorded:
        origin = "" if name == REST else _READ_FROM[read_from(plan.task(name))]
        show(f"{name}{origin}: {_instruction(session, name) or 'A task of your own.'}")
    if any(plan.kind(name) == "eyes" for name in plan.recorded):
        show(f"{_BELL}That was the terminal's bell. If you heard nothing, calibrate in the browser instead.")
    try:
        while session.step.phase != "done":
            feed.connect()
            _check_fit(feed, show)
            session.proceed(feed.now())
            _run(session, feed, show)
            if session.fault:
                _await_signal(session, feed, show, wait or RETURN_WAIT_SECONDS)
            elif session.step.note:
                raise CalibrationError(f"{session.step.note} The same command resumes the calibration.")
            elif session.step.phase == "break":
                _idle(feed, session.step.seconds)
    finally:
        session.close(feed.now())


def _run(session: Session, feed: Feed, show: Callable[[str], None]) -> None:
    """Until a break, the end, or the loss of the headset."""
    shown = None
    while True:
        if session.step != shown:
            if shown and _closes_eyes(session, shown):
                show(f"{_BELL * 3}    Open your eyes.")
            shown = session.step
            if line := _line(session, shown):
                show(line)
            session.drawn(shown.number, feed.now())
        if not session.running:
            return
        if (chunks := feed.take(session.deadline)) is None:
            show("The headset is lost. The trials go on when it is back.")
            session.pause(feed.now())
        with uninterrupted():
            for info, chunk in chunks or ():
                session.feed(info, chunk, feed.now(), feed.status())
        session.advance(feed.now())


def _await_signal(session: Session, feed: Feed, show: Callable[[str], None], patience: float) -> None:
    show(f"{session.fault} The trials go on when it is back, and any that it spoilt come again.")
    deadline = feed.now() + patience
    while session.fault:
        if feed.now() > deadline:
            raise CalibrationError(f"no usable EEG for {patience:g} s. {session.fault} The same command resumes.")
        for info, chunk in feed.take(deadline) or ():
            session.feed(info, chunk, feed.now(), feed.status())


def _closes_eyes(session: Session, step: Step) -> bool:
    return step.cue is not None and session.plan.kind(step.cue.name) == "eyes"


def _instruction(session: Session, name: str, activity: str = "") -> str:
    if session.plan.kind(name) == "eyes":
        return "Close your eyes gently, until the bell rings."
    return session.plan.instruction(name, activity)


def _line(session: Session, step: Step) -> str | None:
    cue = step.cue
    how = f": {_instruction(session, cue.name, cue.activity)}" if cue and cue.activity else ""
    return {
        "ready": f"Run {session.run} of {session.plan.runs}. Get ready.",
        "fixation": "    +",
        "task": f"    >>> {cue}{how}",
        "relax": f"    Relax. {session.finished} of {session.plan.total} done.",
        "break": f"A break of {step.seconds:g} s.",
    }.get(step.phase)


def _check_fit(feed: Feed, show: Callable[[str], None]) -> None:
    check = FitCheck()
    while (chunks := feed.take(math.inf)) is not None:
        for info, chunk in chunks:
            check.feed(info, chunk)
        if fit := check.assess(feed.status()):
            show("\n  ".join([fit.summary, *fit.advice]))
            return


def _idle(feed: Feed, seconds: float) -> None:
    until = feed.now() + seconds
    while feed.now() < until:
        feed.take(until)
