"""The calibration in the browser: fit check, plan, trials, training, verdict, and trying the model out."""

import asyncio
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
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
from decoding.errors import ModelError
from drivers.errors import DriverError
from drivers.source import Chunk, Source, StreamInfo, clock
from drivers.stream.acquisition import Acquisition
from service.web import views
from service.web.conductor import Conductor
from service.web.guard import REPORT_POLICY
from service.web.requests import Intent, PlanForm
from service.web.server import PageServer, Request
from service.web.tab import Tab

if TYPE_CHECKING:
    from calibration.training import Training

log = logging.getLogger(__name__)

FIT_EVERY_SECONDS = 0.5
USER_ERRORS = (CalibrationError, DriverError, ModelError, OSError)


class CalibrationApp:
    """`training` is the newest finished one, if any."""

    def __init__(
        self, source: Source, announce: Announce, folder: Folder, wishes: Wishes, method: str | None, pace: Pace
    ) -> None:
        self.training: Training | None = None
        self._source, self._announce, self._folder = source, announce, folder
        self._wishes, self._method, self._pace = wishes, method, pace
        self._server = PageServer("calibrate.html", self._request, self._tab_left)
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
        self._trials = None
        self._unfinished = self._wishes.unfinished_sitting(self._folder)
        wished = self._wishes.new_sitting(self._folder)
        top_up = wished if self._wishes.top_up else None
        with suppress(*USER_ERRORS):
            top_up = top_up or self._folder.top_up()
        view = views.setup_view(wished.plan, self._unfinished, top_up, self._pace)
        self._show(view | {"trials_chosen": self._wishes.trials is not None, "only_top_up": self._wishes.top_up})

    def _show(self, view: views.View) -> None:
        self._stage = view["stage"]
        self._server.show("state", view)

    def _take_samples(self) -> None:
        acquisition = self._acquisition
        chunks, info = acquisition.take(), acquisition.info
        for chunk in chunks:
            assert info
            self._server.show_samples(info, chunk.samples)
            self._fit.feed(info, chunk)
            if self._stage == "trials" and self._trials:
                self._trials[0].feed(info, chunk)
            elif self._stage == "verdict":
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
                tab.post("preview", views.plan_view(PlanForm(**request).plan(), self._pace))
            case "setup", "start":
                self._begin(self._folder.begin(PlanForm(**request).plan()))
            case "setup", "resume" if self._unfinished:
                self._begin(self._unfinished)
            case "setup", "top_up" if self._wishes.top_up:
                self._begin(self._wishes.new_sitting(self._folder))
            case "setup" | "verdict", "top_up":
                self._begin(self._folder.top_up())
            case "trials", "proceed" | "redo" if self._acquisition.state != "streaming":
                raise CalibrationError("the headset is not sending yet. Check that it is on and in range.")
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
        _in_thread(lambda: sitting.finish(self._method)).add_done_callback(self._trained)

    def _trained(self, outcome: "asyncio.Future[Training]") -> None:
        assert self._trials
        if error := outcome.exception():
            log.error("Training failed: %s", error, exc_info=None if isinstance(error, USER_ERRORS) else error)
            conductor, sitting = self._trials
            self._show(views.trials_view(conductor.session, sitting) | {"problem": f"Training failed: {error}"})
        else:
            self.training, self._trials, self._decoding = outcome.result(), None, None
            log.info("Saved %s. Press Finish on the page, or Ctrl-C here.", self._folder.model_path)
            self._show(views.verdict_view(self.training, self._folder))

    async def _report(self, _request: web.Request) -> web.StreamResponse:
        if not self.training:
            raise web.HTTPNotFound(text="There is no report before the model is trained.")
        headers = {"Content-Security-Policy": REPORT_POLICY, "Content-Type": "text/html; charset=utf-8"}
        return web.FileResponse(self._folder.report_path, headers=headers)


def _in_thread(work: Callable[[], "Training"]) -> "asyncio.Future[Training]":
    """Unlike an executor's thread, this one does not make Ctrl-C wait for the work to end."""
    outcome: Future[Training] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="training", daemon=True).start()
    return asyncio.wrap_future(outcome)
