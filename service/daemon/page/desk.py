"""What the live page is told beyond the published payloads, and what its buttons do."""

import asyncio
from collections.abc import Callable
from functools import partial
from random import Random
from typing import Any

from pydantic import ValidationError

from decoding.errors import ModelError
from service.broker_address import LOCAL_BROKER
from service.daemon.feedback import PinnedLabel
from service.daemon.feeds.base import Feed
from service.daemon.page.coach import PAGE_GONE, Coach
from service.daemon.page.cues import READY_SECONDS, command_cues, draw_round, round_seconds
from service.daemon.page.history import History
from service.daemon.pipeline import Pipeline
from service.errors import ServiceError
from service.messages import REQUESTS, DecisionMessage, FeedbackRequest, Request, SensitivityRequest, UndoRequest
from service.mqtt.topics import Topics
from service.settings import Settings
from service.web.live_page import LivePage
from service.web.tab import Tab


class Desk:
    """`control` is the daemon's. `publishes` is False for a replay that uses no broker."""

    def __init__(
        self,
        settings: Settings,
        pipeline: Pipeline,
        feed: Feed,
        control: Callable[[str, Request], None],
        publishes: bool,
    ) -> None:
        self._settings, self._pipeline, self._feed, self._control = settings, pipeline, feed, control
        self._publishes = publishes
        self._history = History()
        self._described = ""
        self.page = LivePage(lambda name: control(name, REQUESTS[name]()), self._answer, self._leave)
        self._coach = Coach(pipeline, control, partial(self.page.show, "warm-up"), feed.simulator, Random())
        self._show_history()

    def describe(self) -> None:
        """Call at the start, and after a reload."""
        model, settings = self._pipeline.model, self._settings
        if self._described != model.fingerprint:
            self._described = model.fingerprint
            self._coach.stop("The model was replaced.")
        setup = {
            "commands": [cue.view() for cue in command_cues(model)],
            "broker": str(settings.broker or LOCAL_BROKER) if self._publishes else None,
            "topic": Topics(settings.id).command,
            "has_wearer": self._feed.has_wearer,
            "warm_up_seconds": READY_SECONDS + 2 * round_seconds(draw_round(model, Random())),
        }
        self.page.show("setup", setup)

    def show(self, decisions: list[DecisionMessage]) -> None:
        """The page's `command` is also one that a warm-up withholds."""
        pipeline, command = self._pipeline, None
        for decision in decisions:
            command = decision.command or pipeline.withheld.get(decision.seq)
            self._coach.note(decision, command)
            if self._history.note(decision):
                self._show_history()
        newest = decisions[-1]
        evidence = pipeline.decoder.evidence if newest.signal == "ok" else {}
        self.page.show("decision", newest.model_dump() | {"command": command, "evidence": evidence})
        if pipeline.withholds:
            asyncio.get_running_loop().call_soon(self._coach.advance)

    def note(self, name: str, request: Request) -> None:
        """Hear of a request that has been carried out, whoever sent it."""
        if name not in ("feedback", "undo", "reload"):
            return
        labels = self._pipeline.learnt.labels if self._pipeline.learnt else 0
        if isinstance(request, PinnedLabel):
            self._history.note_label(request, labels)
        self._history.keep_labels(labels)
        self._show_history()
        self._coach.note_other_labels()

    def _show_history(self) -> None:
        self.page.show("history", self._history.view())

    def _leave(self, tab: Tab) -> None:
        self._coach.leave(tab)

    def _answer(self, tab: Tab, request: dict[str, Any]) -> None:
        problem = None
        try:
            self._carry_out(tab, request)
        except (ModelError, ServiceError) as error:
            problem = str(error)
        except ValidationError as error:
            problem = error.errors()[0]["msg"]
        if request["action"] != "seen":
            tab.post("answer", {"request": request, "problem": problem})

    def _carry_out(self, tab: Tab, request: dict[str, Any]) -> None:
        match request["action"]:
            case "sensitivity":
                chosen = SensitivityRequest.model_validate({"false_per_minute": request.get("false_per_minute")})
                self._control("sensitivity", chosen)
                self._feed.keep_sensitivity(chosen.false_per_minute)
            case "judge":
                self._require_unjudged(request.get("command"))
                self._label(correct=request.get("correct"))
            case "missed":
                self._label(label=request.get("name"), missed=True)
            case "undo":
                self._control("undo", UndoRequest.model_validate({"labels": request.get("labels")}))
            case "start-warm-up":
                if not self._feed.has_wearer:
                    raise ServiceError("a recording cannot follow cues")
                self._coach.start(tab)
            case "seen":
                self._coach.seen(tab, request.get("step"))
            case "stop-warm-up":
                self._coach.stop(PAGE_GONE if request.get("hidden") else "")
            case "forget-warm-up":
                self._coach.forget()
            case other:
                raise ServiceError(f"the page has no action {other!r}")

    def _label(self, **fields: object) -> None:
        if self._pipeline.withholds:
            raise ServiceError("a warm-up gives its own labels")
        self._control("feedback", FeedbackRequest.model_validate(fields))

    def _require_unjudged(self, number: object) -> None:
        """A label is about the last command, which has to be the one that the wearer saw."""
        last = self._history.last_command
        if last and last.number != number:
            raise ServiceError("a newer command came just then, so nothing was learnt")
        if last and last.mark:
            raise ServiceError(f"that command is already marked {last.mark}")
