"""What the headset is used for at present: a fit check, a calibration or the daemon, one at a time."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Literal

from calibration.errors import CalibrationError
from calibration.sitting.cue_outputs import announcer
from calibration.sitting.folder import Folder
from calibration.sitting.plan import Pace
from calibration.sitting.wishes import Wishes
from decoding.errors import ModelError
from decoding.learning.learner import MOST_FEATURES
from decoding.model_file import load_model
from drivers.errors import DriverError
from drivers.source import Source
from drivers.sources import make_source
from service.actions.calibration_sign import CalibrationSign
from service.app.daemon_process import running_daemon
from service.app.fit_watch import watch_fit
from service.app.headsets import Headset
from service.app.profiles import Profile
from service.app.site import GuestPage, Site
from service.errors import ServiceError
from service.settings import Settings
from service.web.calibration_page import CalibrationApp

log = logging.getLogger(__name__)

USER_ERRORS = (CalibrationError, DriverError, ModelError, ServiceError, OSError)

Activity = Literal["none", "fit", "calibration", "starting", "use"]


class Activities:
    """Calls `on_change` whenever `current` has changed. `problem` says why the last one ended, if it failed."""

    def __init__(self, settings: Settings, site: Site, pace: Pace, on_change: Callable[[], None]) -> None:
        self.current: Activity = "none"
        self.problem: str | None = None
        self._settings, self._site, self._pace, self._on_change = settings, site, pace, on_change
        self._task: asyncio.Task[None] | None = None

    def check_fit(self, headset: Headset) -> None:
        self._begin("fit", partial(watch_fit, self._source(headset), headset.simulated, self._site))

    async def calibrate(self, headset: Headset, wearer: Profile, wishes: Wishes) -> None:
        """Returns once its page is there, or it has failed. A calibration that ends in a model goes on into use."""
        served = asyncio.Event()
        task = self._begin("none", partial(self._calibrate, headset, wearer, wishes, served))
        task.add_done_callback(lambda _: served.set())
        await served.wait()

    def use(self, headset: Headset, wearer: Profile) -> None:
        self._begin("starting", partial(self._use, headset, wearer))

    async def stop(self, even_training: bool = False) -> None:
        if self._site.calibration and self._site.calibration.stage == "training" and not even_training:
            raise ServiceError("a model is being trained, which takes a few seconds. Try again when it is done.")
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])
        self._task, self.problem = None, None
        self._become("none")

    def _begin(self, activity: Activity, job: Callable[[], Awaitable[None]]) -> "asyncio.Task[None]":
        assert self._task is None, "stop comes first"
        self._become(activity)
        self._task = asyncio.create_task(self._run(job))
        return self._task

    async def _run(self, job: Callable[[], Awaitable[None]]) -> None:
        try:
            await job()
        except Exception as error:
            log.error("error: %s", error, exc_info=not isinstance(error, USER_ERRORS))
            self.problem = in_words(error)
        self._become("none")

    def _become(self, activity: Activity) -> None:
        self.current = activity
        self._on_change()

    def _source(self, headset: Headset) -> Source:
        return make_source(headset.source, self._settings.source_options())

    async def _calibrate(self, headset: Headset, wearer: Profile, wishes: Wishes, served: asyncio.Event) -> None:
        source, folder = self._source(headset), Folder(wearer.model_path(headset.simulated), headset.simulated)
        page: GuestPage | None = None

        def on_ready(_url: str) -> None:
            nonlocal page
            page = self._site.calibration
            self._become("calibration")
            served.set()

        # The sign keeps an `act` beside us from pressing keys for the cues.
        with CalibrationSign(self._settings).raised(), announcer(source) as announce:
            calibration = CalibrationApp(
                source, announce, folder, wishes, None, self._pace, serve=partial(GuestPage, self._site), hosted=True
            )
            await calibration.run(0, on_ready, "")
        if page and page.stage == "verdict":
            self._become("starting")
            await self._use(headset, wearer)

    async def _use(self, headset: Headset, wearer: Profile) -> None:
        model_path = wearer.model_path(headset.simulated)
        own = {
            "source": headset.source,
            "wait": None,
            "model": model_path,
            "learn": load_model(model_path).full_features <= MOST_FEATURES,
            "save_model": wearer.learnt_path(headset.simulated),
            "state_dir": wearer.folder / "state",
        }
        async with running_daemon(self._settings.model_copy(update=own)) as daemon:
            log.info("%s is live, on the topics bci/%s/#.", wearer.name, self._settings.id)
            self._site.daemon_port = daemon.port
            self._become("use")
            try:
                await daemon.ended()
            finally:
                self._site.daemon_port = None


def in_words(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else error.strerror
    return str(error) if isinstance(error, USER_ERRORS) else f"something unforeseen went wrong ({error!r})."
