"""The app: which headset and wearer are chosen, and what the page may ask for."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import AsyncExitStack
from dataclasses import asdict
from typing import Any

from aiohttp import web
from pydantic import BaseModel, ValidationError

from calibration.sitting.plan import Pace
from calibration.sitting.wishes import Wishes
from drivers.sources.cortex_setup import CortexSetup
from service.actions.editor import RuleEditor
from service.app import headsets
from service.app.activities import USER_ERRORS, Activities, in_words
from service.app.cortex_steps import CortexStep, take_step
from service.app.headsets import SIMULATOR, Headset
from service.app.profiles import Profile, Profiles
from service.app.secret import Secret
from service.app.site import Site
from service.app.transfers import Transfers, report_response
from service.app.views import View, wearer_view
from service.errors import ServiceError
from service.mqtt.embedded import local_broker
from service.settings import Settings
from service.web.background import in_thread
from service.web.server import Request
from service.web.tab import Tab

log = logging.getLogger(__name__)


class Asked(BaseModel):
    """What a request may carry. The answer goes back as a message of the kind `answer-NUMBER`."""

    action: str
    number: int = 0
    wearer: str = ""
    name: str = ""
    source: str = ""
    retrain: str | None = None
    add: bool = False
    top_up: bool = False


class App:
    def __init__(
        self, settings: Settings, secret: Secret, pace: Pace | None = None, cortex: CortexSetup | None = None
    ) -> None:
        self._settings = settings
        self._cortex = cortex or CortexSetup()
        self._profiles = Profiles(settings.data_dir / "wearers")
        self._site = Site(secret, self._request)
        self._activities = Activities(settings, self._site, pace or Pace(), self._show)
        self._rules = RuleEditor(settings, self._site.show)
        self._rules_of: tuple[Any, ...] = (None, ())
        self._site.app.add_routes(Transfers(self._profiles, self._make_way, self._show).routes())
        self._site.app.router.add_get("/report", self._report)
        self._preset = headsets.named_headset(settings.source) if "source" in settings.model_fields_set else None
        self._headset = self._preset
        self._offered = {headset.source: headset for headset in (SIMULATOR, self._preset) if headset}
        self._wearer: Profile | None = None
        self._one_change = asyncio.Lock()
        self._answers: set[asyncio.Task[None]] = set()

    async def run(self, stop: asyncio.Event, on_ready: Callable[[str], None]) -> None:
        """Serve until `stop` is set, which the page's Quit does too. `on_ready` gets the page's address."""
        self._stop = stop
        self._profiles.clear_leftovers()
        async with AsyncExitStack() as stack:
            if self._settings.broker is None:
                # Ours and not the daemon's, so that applications stay connected through a calibration.
                await stack.enter_async_context(local_broker())
            self._show()
            url = await self._site.start(self._settings.web_port)
            stack.push_async_callback(self._site.stop)
            stack.push_async_callback(self._close)
            on_ready(url)
            await stop.wait()

    async def _close(self) -> None:
        await self._one_change.acquire()  # for good: no request may start anything now
        await self._activities.stop(even_training=True)
        await self._rules.close()

    def _show(self) -> None:
        simulated, activity = self._headset.simulated if self._headset else None, self._activities.current
        wearers = [wearer_view(profile, simulated) for profile in self._profiles.all()]
        chosen = next((view for view in wearers if self._wearer and view["id"] == self._wearer.id), None)
        self._follow_with_rules(chosen, activity == "use")
        state = {
            "headset": self._headset and asdict(self._headset),
            "wearers": wearers,
            "wearer": chosen and chosen["id"],
            "activity": activity,
            "problem": self._activities.problem,
        }
        self._site.show("app", state)

    def _follow_with_rules(self, wearer: View | None, live: bool) -> None:
        commands = tuple(one["name"] for one in wearer["model"]["commands"]) if wearer and wearer["model"] else ()
        folder = self._wearer.folder if self._wearer and wearer else None
        if (folder, commands) != self._rules_of:
            self._rules_of = (folder, commands)
            self._rules.open(folder, commands)
        self._rules.set_live(live)

    def _request(self, tab: Tab, request: Request) -> None:
        if request["action"].startswith("rules."):
            self._rules.handle(request)
            return
        answer = asyncio.create_task(self._answer(tab, request))
        self._answers.add(answer)
        answer.add_done_callback(self._answers.discard)

    async def _answer(self, tab: Tab, request: Request) -> None:
        try:
            asked = Asked.model_validate(request)
            if asked.action == "look":
                answer = await self._look()
            elif asked.action == "cortex":
                step = CortexStep.model_validate(request)
                answer = await in_thread(lambda: take_step(self._cortex, self._settings, step))
            else:
                async with self._one_change:
                    answer = await self._change(asked)
                    self._show()
        except ValidationError:
            answer = {"problem": "the page sent something that the app cannot read."}
        except Exception as error:
            log.log(logging.DEBUG if isinstance(error, USER_ERRORS) else logging.ERROR, "Refused.", exc_info=True)
            answer = {"problem": in_words(error)}
        tab.post(f"answer-{request.get('number')}", answer)

    async def _look(self) -> View:
        options = self._cortex.completed(self._settings.source_options())
        searches = await headsets.search(options)
        found = {one.source: one for search in searches.values() for one in search.found}
        if self._preset and not self._preset.simulated:
            found.setdefault(self._preset.source, self._preset)
        self._offered |= found
        return {
            "found": [asdict(headset) for headset in found.values()],
            "lsl": searches["lsl"].problem,
            "cortex": searches["cortex"].problem,
            "has_cortex": bool(options.cortex_client_id),
        }

    async def _change(self, asked: Asked) -> View:
        match asked.action:
            case "headset" if asked.source in self._offered:
                await self._change_headset(self._offered[asked.source])
            case "add":
                return {"wearer": self._profiles.add(asked.name).id}
            case "rename":
                self._profiles.rename(self._profiles.get(asked.wearer), asked.name)
            case "delete":
                await self._delete(self._profiles.get(asked.wearer))
            case "choose":
                self._choose(self._profiles.get(asked.wearer))
            case "fit" | "calibrate" | "use":
                await self._start(asked)
            case "stop":
                await self._activities.stop()
            case "quit":
                await self._activities.stop()
                self._stop.set()
            case _:
                raise ServiceError("the app cannot do that. Reload the page.")
        return {}

    async def _change_headset(self, offered: Headset) -> None:
        if self._headset is None or self._headset.source != offered.source:
            headset = await in_thread(lambda: headsets.looked_into(offered, self._settings.source_options()))
            await self._activities.stop()
            self._headset = headset

    def _choose(self, profile: Profile) -> None:
        if self._wearer and self._wearer.id != profile.id and self._activities.current != "none":
            raise ServiceError(f"{self._wearer.name} is using the headset. Press Stop first.")
        self._wearer = profile

    async def _start(self, asked: Asked) -> None:
        profile, headset = self._profiles.get(asked.wearer), self._chosen_headset()
        await self._activities.stop()
        self._choose(profile)
        if asked.action == "fit":
            self._activities.check_fit(headset)
        elif asked.action == "use":
            self._activities.use(headset, profile)
        else:
            wishes = Wishes(top_up=asked.top_up, retrain=asked.retrain, add=asked.add)
            await self._activities.calibrate(headset, profile, wishes)

    def _chosen_headset(self) -> Headset:
        if self._headset is None:
            raise ServiceError("choose a headset first.")
        return self._headset

    async def _delete(self, profile: Profile) -> None:
        if self._wearer and self._wearer.id == profile.id:
            await self._activities.stop()
            self._wearer = None
            self._show()
        await in_thread(lambda: self._profiles.delete(profile))

    async def _make_way(self, profile: Profile) -> None:
        async with self._one_change:
            if self._wearer and self._wearer.id == profile.id:
                await self._activities.stop()

    async def _report(self, _request: web.Request) -> web.StreamResponse:
        """The verdict's link."""
        if not (self._wearer and self._headset and self._site.calibration):
            raise web.HTTPNotFound(text="No calibration is under way. The wearer's own screen has the report.")
        return report_response(self._wearer.report_path(self._headset.simulated))
