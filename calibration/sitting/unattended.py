"""The calibration with its cues as lines of text, and no prompts."""

import math
from collections.abc import Callable
from contextlib import nullcontext

from calibration.errors import CalibrationError
from calibration.sitting.cue_outputs import announcer
from calibration.sitting.fit_check import FitCheck
from calibration.sitting.folder import Sitting
from calibration.sitting.plan import Pace
from calibration.sitting.sample_reader import Feed, VirtualFeed, live_feed, uninterrupted
from calibration.sitting.session import Session, Step
from drivers.simulator.wearer import Wearer
from drivers.source import Source
from drivers.sources.simulator import SimulatedSource

_SIMULATOR_SEED = 2000  # not that of `--source sim`, on which the model will be run


def calibrate_unattended(sitting: Sitting, source: Source, wait: float | None, show: Callable[[str], None]) -> None:
    """Record the sitting's trials. `show` puts a line before the wearer's eyes, and returns when it is there."""
    if sitting.plan.grading == "timed":
        raise CalibrationError("timed movements need key presses: calibrate in the browser, or use --magnitude effort.")
    seed = None
    if sitting.folder.simulated:
        # Repeatable, yet a resumed calibration or a top-up does not record the same noise again.
        seed = _SIMULATOR_SEED + len(sitting.done) + len(sitting.earlier)
        source = SimulatedSource(Wearer(seed, source.open().rate), speed=math.inf)
    feeding = nullcontext(VirtualFeed(source)) if sitting.folder.simulated else live_feed(source, wait)
    with announcer(source) as announce, feeding as feed:
        cue_in_text(sitting.session(announce, Pace(), seed), feed, show)


def cue_in_text(session: Session, feed: Feed, show: Callable[[str], None]) -> None:
    """Take the wearer through every trial, going on by itself after a break or a lost headset."""
    for name in session.plan.classes:
        show(f"{name}: {session.plan.instruction(name) or 'A task of your own.'}")
    try:
        while session.step.phase != "done":
            feed.connect()
            _check_fit(feed, show)
            session.proceed(feed.now())
            _run(session, feed, show)
            if session.step.note:
                raise CalibrationError(f"{session.step.note} The same command resumes the calibration.")
            if session.step.phase == "break":
                _idle(feed, session.step.seconds)
    finally:
        session.close(feed.now())


def _run(session: Session, feed: Feed, show: Callable[[str], None]) -> None:
    """Until a break, the end, or the loss of the headset."""
    shown = None
    while True:
        if session.step != shown:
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
                session.feed(info, chunk, feed.now())
        session.advance(feed.now())


def _line(session: Session, step: Step) -> str | None:
    return {
        "ready": f"Run {session.run} of {session.plan.runs}. Get ready.",
        "fixation": "    +",
        "task": f"    >>> {step.cue}",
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
