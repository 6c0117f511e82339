"""The daemon: passes a feed's decisions to all who want them, says how it is doing, and takes requests."""

import asyncio
import gc
import logging
import secrets
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from typing import TYPE_CHECKING

from decoding.model_file import load_model
from drivers.source import Chunk, clock
from service.daemon.feeds.base import Feed
from service.daemon.health import describe_health, describe_model
from service.daemon.homework import Homework
from service.daemon.learnt_file import LearntFile
from service.daemon.pipeline import Pipeline
from service.messages import DecisionMessage, FeedbackRequest, Request
from service.mqtt.device import Device
from service.mqtt.embedded import local_broker
from service.settings import Settings

if TYPE_CHECKING:
    from service.daemon.page.desk import Desk

log = logging.getLogger(__name__)

HEALTH_SECONDS = 1.0

Watcher = Callable[[list[DecisionMessage]], None]


class Daemon:
    """`watchers` get each batch of decisions after the broker has."""

    def __init__(
        self,
        settings: Settings,
        pipeline: Pipeline,
        feed: Feed,
        watchers: Sequence[Watcher] = (),
        mqtt: bool = True,
        learnt_file: LearntFile | None = None,
    ) -> None:
        self.pipeline = pipeline
        self.instance = secrets.token_hex(6)
        self.newest: DecisionMessage | None = None
        self.device = Device(settings, self.instance, self.control, self.report) if mqtt else None
        self._settings = settings
        self._feed = feed
        self._homework = Homework(pipeline, learnt_file)
        self._watchers = list(watchers)
        self._desk: Desk | None = None
        self._started = clock()
        self._signal_problem: str | None = None

    @property
    def is_commanding(self) -> bool:
        return self.newest is not None and self.newest.command is not None

    async def run(self, stop: asyncio.Event) -> None:
        """Until `stop` is set or the feed ends. Subscribers are told of the end however it comes."""
        async with AsyncExitStack() as stack:
            stack.callback(self._feed.close)
            await self._open_outputs(stack)
            stack.callback(self._homework.finish)
            self._describe()
            # A full collection of all that the imports made would hold up a decision by tens of milliseconds.
            gc.freeze()
            jobs = [asyncio.create_task(job) for job in (self._feed.run(self), self._report_regularly(), stop.wait())]
            if self.pipeline.is_learning:
                jobs.append(asyncio.create_task(self._homework.run()))
            link = [asyncio.create_task(self.device.run(retry=self._feed.outlives_broker))] if self.device else []
            try:
                done, _ = await asyncio.wait(jobs + link, return_when=asyncio.FIRST_COMPLETED)
            finally:
                await _cancel(jobs)
                self.report()
                if self.device:
                    await self.device.link.leave()
                await _cancel(link)
            for task in done:
                task.result()
            if self.device and not self._feed.outlives_broker:
                self.device.link.raise_if_denied()

    def publish(self, decisions: list[DecisionMessage]) -> None:
        if self.device:
            self.device.link.outbox.send(decisions)
        self.newest = decisions[-1]
        self._homework.note_decision()
        for watcher in self._watchers:
            watcher(decisions)
        if self._desk:
            self._desk.show(decisions)

    def show_samples(self, chunk: Chunk) -> None:
        """Raw EEG goes to the local page and nowhere else."""
        if self._desk:
            self._desk.page.show_samples(self.pipeline.stream, chunk.samples)

    def control(self, name: str, request: Request) -> None:
        """Carry out one of REQUESTS. Raises ModelError or OSError, and changes nothing, if that cannot be done."""
        if isinstance(request, FeedbackRequest):
            request = self.pipeline.pin(request)
        if name == "reload":
            self.pipeline.use_model(load_model(self._settings.model_path()))
            self._describe()
        else:
            self.pipeline.apply(name, request)
        log.log(
            logging.DEBUG if name in ("feedback", "withhold") else logging.INFO, "Carried out the request %s.", name
        )
        self._feed.note(name, request)
        if self._desk:
            self._desk.note(name, request)
        if self.device and (self.pipeline.paused or self.pipeline.withholds):
            self.device.link.outbox.withdraw_commands()
        self.report()

    def report(self) -> None:
        """Publish `health` now."""
        uptime = clock() - self._started
        health = describe_health(self.pipeline, self._feed.report(), self.newest, self.device, self.instance, uptime)
        health.problem = health.problem or self._homework.problem
        if self.device:
            self.device.publish_health(health)
        if self._desk:
            self._desk.page.show("health", health.model_dump(mode="json"))

    def _describe(self) -> None:
        info = describe_model(self.pipeline, self._feed.is_simulated, self._settings.remote_control)
        if self.device:
            self.device.publish_info(info)
        if self._desk:
            self._desk.page.show("info", info.model_dump(mode="json"))
            self._desk.describe()

    async def _open_outputs(self, stack: AsyncExitStack) -> None:
        if self._settings.lsl_outlet:
            from service.daemon.decision_outlet import DecisionOutlet

            self._watchers.append(DecisionOutlet(self._settings.id).push)
        if self.device and self._settings.broker is None:
            await stack.enter_async_context(local_broker())
        if self._settings.web:
            from service.daemon.page.desk import Desk

            self._desk = Desk(self._settings, self.pipeline, self._feed, self.control, self.device is not None)
            log.info("The live page is at %s", await self._desk.page.start(self._settings.web_port))
            stack.push_async_callback(self._desk.page.stop)

    async def _report_regularly(self) -> None:
        while True:
            was_anchoring = self.pipeline.decoder.anchoring
            await asyncio.sleep(HEALTH_SECONDS)
            if was_anchoring and not self.pipeline.decoder.anchoring:
                log.info("Done relaxing: commands can start.")
            self.report()
            self._log_bad_contact()

    def _log_bad_contact(self) -> None:
        signal = self.newest.signal if self.newest else None
        if signal == "bad_contact" and self._signal_problem is None:
            self._signal_problem = self.pipeline.decoder.problem or "bad contact"
            log.warning("No class for now: %s", self._signal_problem)
        elif signal == "ok" and self._signal_problem:
            self._signal_problem = None
            log.info("The signal is good again.")


async def _cancel(tasks: Sequence["asyncio.Task[object]"]) -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
