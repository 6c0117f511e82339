"""Runs a warm-up in a live daemon, and keeps its commands from the applications meanwhile."""

import logging
from collections.abc import Callable, Mapping
from random import Random
from typing import Any

from decoding.names import REST
from drivers.sources.simulator import SimulatedSource
from service.daemon.page.cues import Cue, command_cues
from service.daemon.page.warm_up import WarmUp
from service.daemon.pipeline import Pipeline, Withholding
from service.errors import ServiceError
from service.messages import DecisionMessage, FeedbackRequest, Request, UndoRequest

log = logging.getLogger(__name__)

PAGE_GONE = "Its page was closed or hidden."
# Whoever stops in mid-trial is still doing the task, which must not reach an application either.
_QUIET_SECONDS, _MOST_WIND_DOWN_SECONDS = 2.0, 10.0


class Coach:
    """`control` is the daemon's, and `show` takes each new view. A simulated `wearer` follows the cues."""

    def __init__(
        self,
        pipeline: Pipeline,
        control: Callable[[str, Request], None],
        show: Callable[[Mapping[str, Any]], None],
        wearer: SimulatedSource | None,
        random: Random,
    ) -> None:
        self._random = random
        self._pipeline, self._control, self._show, self._wearer = pipeline, control, show, wearer
        self._warm_up: WarmUp | None = None
        self._owner: object = None
        self._number = 0
        self._shown: Mapping[str, Any] = {}
        self._doing: Cue | None = None
        self._now: float | None = None
        self._commanded_at = self._running_at = 0.0
        self._own_labels = 0  # how many of the newest labels are the warm-up's

    def start(self, owner: object) -> None:
        """`owner` is the tab that shows the cues. Raises ServiceError."""
        if not self._pipeline.is_learning:
            raise ServiceError("this daemon does not learn; start it with --learn")
        if self._warm_up and not self._warm_up.is_over:
            raise ServiceError("a warm-up is already under way")
        if self._now is None or not self._pipeline.stream.name:
            raise ServiceError("there is no signal yet; switch the headset on first")
        self._warm_up = WarmUp(self._pipeline.model, self._now, self._teach, self._random)
        self._owner, self._own_labels, self._doing = owner, 0, None
        self._running_at = self._now
        self._number += 1
        self._control("withhold", Withholding(on=True))
        log.info("A warm-up has begun. No command is sent until it is over.")
        if self._wearer:
            self._wearer.intend(REST)
        self._follow()

    def seen(self, tab: object, step: object) -> None:
        if self._warm_up and tab is self._owner:
            self._warm_up.seen(step)
            self._follow()

    def stop(self, reason: str = "") -> None:
        if self._warm_up:
            self._warm_up.stop(reason)
            self._follow()

    def leave(self, tab: object) -> None:
        if tab is self._owner:
            self._owner = None
            self.stop(PAGE_GONE)

    def forget(self) -> None:
        """Take back what the last warm-up taught. Raises ServiceError."""
        if not self._can_forget:
            raise ServiceError("the newest labels are not the warm-up's; take back the last label, or all of them")
        self._control("undo", UndoRequest(labels=self._own_labels))
        self.note_other_labels()

    def note_other_labels(self) -> None:
        """Labels have been added or taken back."""
        self._own_labels = 0
        self._follow()

    def note(self, decision: DecisionMessage, command: str | None) -> None:
        self._now = decision.t
        if self._warm_up and not self._warm_up.is_over:
            self._warm_up.note(decision.t, command, decision.signal, self._pipeline.decoder.anchoring)
            self._running_at = decision.t
        if command:
            self._commanded_at = decision.t

    def advance(self) -> None:
        """Call between chunks, where a request has its place in the journal."""
        if not (self._warm_up and self._pipeline.withholds and self._now is not None):
            return
        self._warm_up.advance()
        # A warm-up that ran to its end has closed with a pause for the wearer to relax.
        quiet_since = self._commanded_at if self._warm_up.phase == "done" else max(self._commanded_at, self._running_at)
        is_quiet = self._now - quiet_since >= _QUIET_SECONDS
        is_overdue = self._now - self._running_at >= _MOST_WIND_DOWN_SECONDS
        if self._warm_up.is_over and (is_quiet or is_overdue):
            self._control("withhold", Withholding(on=False))
            log.info("The warm-up is over.")
            if self._wearer:
                self._wearer.perform([cue.act() for cue in command_cues(self._pipeline.model)])
        self._follow()

    @property
    def _can_forget(self) -> bool:
        """After others' labels only some of the warm-up's are the newest, and half an undo would mislead."""
        return self._warm_up is not None and self._warm_up.is_over and self._own_labels == self._warm_up.taught > 0

    def _teach(self, label: FeedbackRequest) -> None:
        own = self._own_labels
        self._control("feedback", label)
        self._own_labels = own + 1

    def _follow(self) -> None:
        if not self._warm_up:
            return
        if self._wearer and self._warm_up.doing is not self._doing:
            self._doing = self._warm_up.doing
            act = (self._doing or Cue(REST, REST)).act()
            self._wearer.intend(act.task or act.name, act.effort, act.gesture)
        view = self._warm_up.view() | {"number": self._number, "can_forget": self._can_forget}
        if view != self._shown:
            self._shown = view
            self._show(view)
