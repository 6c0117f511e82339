"""The calibration in the browser: fit check, plan, trials, training, verdict, and trying the model out."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from aiohttp import web
from pydantic import ValidationError

from calibration.errors import CalibrationError
from calibration.sitting.fit_check import FitCheck
from calibration.sitting.folder import Folder, Sitting
from calibration.sitting.plan import Pace
from calibration.sitting.sample_reader import raise_if_over
from calibration.sitting.session import Announce
from calibration.sitting.wishes import Wishes
from decoding.decoder import Decoder
from drivers.source import Chunk, Source, StreamInfo, clock
from drivers.stream.acquisition import Acquisition
from service.web import views
from service.web.background import in_thread
from service.web.conductor import Conductor
from service.web.guard import REPORT_POLICY
from service.web.planning import USER_ERRORS, Planning
from service.web.requests import Change, Intent
from service.web.server import PageServer, Request
from service.web.tab import Tab

if TYPE_CHECKING:
    from calibration.training import Training

log = logging.getLogger(__name__)

FIT_EVERY_SECONDS = 0.5
Serve = Callable[[str, Callable[[Tab, Request], None], Callable[[Tab], None]], PageServer]


class CalibrationApp:
    """`training` is the newest finished one, if any.

    An application that shows the page among its own passes `serve`, which makes the server, and `hosted`: the page
    then ends at the verdict, and names no file or command line.
    """

    def __init__(
        self,
        source: Source,
        announce: Announce,
        folder: Folder,
        wishes: Wishes,
        method: str | None,
        pace: Pace,
        serve: Serve = PageServer,
        hosted: bool = False,
    ) -> None:
        self.training: Training | None = None
        self._source, self._announce, self._folder = source, announce, folder
        self._wishes, self._method, self._pace, self._hosted = wishes, method, pace, hosted
        self._server = serve("calibrate.html", self._request, self._tab_left)
        self._server.app.router.add_get("/report", self._report)
        self._woken = asyncio.Event()
        self._fit = FitCheck()
        self._fit_shown = ("", 0.0)
        self._stage = "setup"
        self._has_quit = False
        self._trials: tuple[Conductor, Sitting] | None = None
        self._decoding: tuple[StreamInfo, Decoder] | None = None
        self._offer()

    async def run(self, port: int, on_ready: Callable[[str], None], next_command: str) -> None:
        """Serve until the wearer has finished, and then suggest `next_command`. `on_ready` gets the page's address."""
        loop = asyncio.get_running_loop()

        def wake() -> None:
            with suppress(RuntimeError):  # the loop may close before a driver's thread does
                loop.call_soon_threadsafe(self._woken.set)

        self._acquisition = Acquisition(self._source, wake)
        url = await self._server.start(port)
        try:
            self._acquisition.start()
            on_ready(url)
            self._show_fit()
            while not self._has_quit:
                await self._woken.wait()
                self._woken.clear()
                self._take_samples()
            self._show({"stage": "closed", "command": self._stage == "verdict" and next_command})
        finally:
            self._acquisition.stop()
            if self._trials:
                self._trials[0].close()
            await self._server.stop()

    def _offer(self) -> None:
        self._planning = Planning(self._folder, self._wishes, self._pace)
        view = self._planning.view()
        self._trials = None
        self._show(view | {"has_verdict": self.training is not None})

    def _show(self, view: views.View) -> None:
        self._stage = view["stage"]
        self._server.show("state", view | {"hosted": self._hosted})

    def _take_samples(self) -> None:
        acquisition = self._acquisition
        chunks, info = acquisition.take(), acquisition.info
        for chunk in chunks:
            assert info
            self._server.show_samples(info, chunk.samples)
            self._fit.feed(info, chunk)
            if self._stage == "trials" and self._trials:
                self._trials[0].feed(info, chunk, acquisition.status)
            elif self._stage == "verdict" and not self._hosted:
                self._decode(info, chunk)
        if self._stage in ("setup", "trials"):
            raise_if_over(acquisition)
        if self._stage == "trials" and self._trials and acquisition.state != "streaming":
            self._trials[0].interrupt("The headset was lost. Continue when it is back.")
        self._show_fit()

    def _show_fit(self) -> None:
        state, (shown_state, shown_at) = self._acquisition.state, self._fit_shown
        if state == shown_state == "streaming" and clock() < shown_at + FIT_EVERY_SECONDS:
            return
        self._fit_shown = (state, clock())
        fit = self._fit.assess(self._acquisition.status)
        self._server.show("fit", views.fit_view(fit, self._acquisition, self._folder.simulated))

    def _decode(self, info: StreamInfo, chunk: Chunk) -> None:
        assert self.training
        if self._decoding is None or self._decoding[0] != info:
            self._decoding = (info, Decoder(self.training.model, info.channels, info.rate))
        decoder = self._decoding[1]
        if chunk.after_break:
            decoder.restart()
        for decision in decoder.push(chunk.samples):
            self._server.show("decision", views.decision_view(decision))

    def _request(self, tab: Tab, request: Request) -> None:
        try:
            self._act(tab, request)
        except ValidationError:
            log.debug("ignored a malformed request from the page")
        except USER_ERRORS as error:
            tab.post("preview" if request["action"] == "preview" else "refusal", {"problem": str(error)})

    def _act(self, tab: Tab, request: Request) -> None:
        match self._stage, request["action"]:
            case "setup", "preview":
                tab.post("preview", views.plan_view(self._planning.sitting(request).plan, self._pace))
            case "setup", "start":
                self._begin(self._planning.sitting(request))
            case "setup", "resume" if self._planning.unfinished:
                self._begin(self._planning.unfinished)
            case "setup", "top_up" if self._planning.top_up:
                self._begin(self._planning.top_up)
            case "setup", "verdict" if self.training:
                self._show_verdict()
            case "verdict", "top_up":
                self._wishes = Wishes(top_up=True)
                self._begin(self._folder.top_up())
            case "verdict", "change":
                name = Change(**request).name
                self._wishes = Wishes(retrain=name, add=name is None)
                self._offer()
            case "trials", "proceed" | "redo" if self._acquisition.state != "streaming":
                raise CalibrationError("the headset is not sending yet. Check that it is on and in range.")
            case "trials", "proceed" | "redo" if self._trials and self._trials[0].session.fault:
                raise CalibrationError(self._trials[0].session.fault)
            case "trials", "replan" if self._trials and self._trials[0].session.step.number == 0:
                self._offer()
            case "trials", "train":
                self._train()
            case "trials" | "verdict", "quit":
                self._has_quit = True
                self._woken.set()
            case "trials", _ if self._trials:
                self._trials[0].request(tab, request)
            case "verdict", "intend" if self._folder.simulated:
                self._announce(Intent(**request).name, clock())

    def _tab_left(self, tab: Tab) -> None:
        if self._trials and self._stage == "trials":
            self._trials[0].tab_left(tab)

    def _begin(self, sitting: Sitting) -> None:
        self._trials = (Conductor(sitting.session(self._announce, self._pace), self._trials_changed), sitting)
        self._stage = "trials"
        self._trials_changed()

    def _trials_changed(self) -> None:
        assert self._trials
        conductor, sitting = self._trials
        if conductor.session.step.phase == "done":
            self._train()
        else:
            self._show(views.trials_view(conductor.session, sitting))

    def _train(self) -> None:
        assert self._trials
        conductor, sitting = self._trials
        if lacking := sitting.shortfall(conductor.session.saved):
            raise CalibrationError(f"there are too few trials to train on. It needs {lacking}.")
        conductor.close()
        self._show({"stage": "training"})
        in_thread(lambda: sitting.finish(self._method)).add_done_callback(self._trained)

    def _trained(self, outcome: "asyncio.Future[Training]") -> None:
        assert self._trials
        if error := outcome.exception():
            log.error("Training failed: %s", error, exc_info=None if isinstance(error, USER_ERRORS) else error)
            conductor, sitting = self._trials
            self._show(views.trials_view(conductor.session, sitting) | {"problem": f"Training failed: {error}"})
        else:
            self.training, self._trials, self._decoding = outcome.result(), None, None
            hint = "" if self._hosted else " Press Finish on the page, or Ctrl-C here."
            log.info("Saved %s.%s", self._folder.model_path, hint)
            self._show_verdict()

    def _show_verdict(self) -> None:
        assert self.training
        self._show(views.verdict_view(self.training, self._folder))

    async def _report(self, _request: web.Request) -> web.StreamResponse:
        if not self.training:
            raise web.HTTPNotFound(text="There is no report before the model is trained.")
        headers = {"Content-Security-Policy": REPORT_POLICY, "Content-Type": "text/html; charset=utf-8"}
        return web.FileResponse(self._folder.report_path, headers=headers)
