"""Feeds the daemon from a headset. Every sample is decoded and recorded; only decisions of the present go out."""

import asyncio
import logging
import statistics
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from decoding.decoder import DECISIONS_PER_SECOND
from drivers.source import Chunk, Source, StreamInfo, clock
from drivers.sources.simulator import SimulatedSource
from drivers.stream.acquisition import Acquisition
from service.daemon.feeds.base import Feed, FeedHost, FeedReport
from service.daemon.run_recorder import LiveRecording
from service.daemon.saved_state import SavedState
from service.errors import PassingError
from service.messages import DecisionMessage, PauseRequest, Request

log = logging.getLogger(__name__)

HOP_SECONDS = 1 / DECISIONS_PER_SECOND
EARLY_SECONDS = 0.001  # how long before a decision is due we begin to look for its samples
WATCH_SECONDS = 0.25
STALL_SECONDS = 0.6  # between two looks of the watch, after which it is we who were away
PRESENT_SECONDS = 0.25  # after a stall, a decision older than this is of the past
OLDEST_SECONDS = 2.5  # at other times too: EmotivPRO's longest chunk lasts 2 s
SAVE_SECONDS = 30.0


class LiveFeed(Feed):
    """With `wait`, gives up when that many seconds bring no first sample."""

    outlives_broker = True
    has_wearer = True

    def __init__(
        self,
        source: Source,
        wait: float | None = None,
        recording: LiveRecording | None = None,
        saved: SavedState | None = None,
        is_simulated: bool = False,
    ) -> None:
        self.is_simulated = is_simulated
        self.simulator = source if isinstance(source, SimulatedSource) else None
        self._acquisition = Acquisition(source, self._wake)
        self._wait = wait
        self._recording = recording
        self._saved = saved
        self._has_unsaved_state = False
        self._stream: StreamInfo | None = None
        self._reported: tuple[str, str | None] = ("waiting", None)
        self._is_lost = False
        self._break_is_due = False
        self._wake_is_pending = False
        self._missing = 0  # samples that the next decision needs
        self._not_before = 0.0  # Unix time
        self._skipped = 0
        self._latencies: deque[float] = deque(maxlen=2 * DECISIONS_PER_SECOND)
        self._daemon: FeedHost

    async def run(self, daemon: FeedHost) -> None:
        self._daemon, self._loop = daemon, asyncio.get_running_loop()
        self._finished: asyncio.Future[None] = self._loop.create_future()
        self._started = self._decided_at = clock()
        self._awake_at, self._clock_offset = time.time(), time.time() - clock()
        self._acquisition.start()
        self._watch()
        saving = asyncio.create_task(self._save_now_and_then())
        try:
            await self._finished
        finally:
            saving.cancel()
            self._end_command()

    def close(self) -> None:
        self._acquisition.stop()
        if self._recording:
            self._recording.close()
        if self._saved and self._has_unsaved_state:
            self._saved.save(self._daemon.pipeline.decoder.state())

    def note(self, name: str, request: Request) -> None:
        self._has_unsaved_state |= name == "reset"
        if self._saved and name in ("pause", "resume"):
            self._saved.keep_pause(isinstance(request, PauseRequest) and request.paused)
        if self._recording:
            self._recording.note(name, request)

    def keep_sensitivity(self, false_per_minute: float) -> None:
        if self._saved:
            self._saved.keep_sensitivity(false_per_minute)

    def report(self) -> FeedReport:
        acquisition, recording = self._acquisition, self._recording
        return FeedReport(
            state="lost" if self._is_lost and acquisition.state == "streaming" else acquisition.state,
            problem=acquisition.problem or (recording.problem if recording else None),
            device=acquisition.status,
            rate=acquisition.measured_rate,
            overruns=acquisition.overruns,
            dropped=acquisition.dropped,
            skipped=self._skipped,
            latency_ms=1000 * statistics.median(self._latencies) if self._latencies else None,
            recording="off" if recording is None else "failed" if recording.problem else "on",
        )

    def _wake(self) -> None:
        """Called on the acquisition thread. Samples that come one by one cost far less when read together."""
        acquisition, stream = self._acquisition, self._acquisition.info
        if not stream or (acquisition.state, stream) != ("streaming", self._stream) or self._is_lost:
            self._call_loop()
            return
        missing = self._missing - acquisition.unread
        if missing <= 0:
            self._call_loop()
            hop = int(HOP_SECONDS * stream.rate)
            if missing <= -hop:
                return  # a burst, with more perhaps behind it
            missing = missing % hop or hop
        due = acquisition.newest_time + missing / stream.rate
        if (rest := due - EARLY_SECONDS - clock()) > 0:
            time.sleep(min(rest, HOP_SECONDS))

    def _call_loop(self) -> None:
        if not self._wake_is_pending:
            self._wake_is_pending = True
            with suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(self._step, self._catch_up)

    def _step(self, action: Callable[[], None]) -> None:
        """asyncio only logs what a callback raises; here it ends `run`."""
        if not self._finished.done():
            try:
                action()
            except Exception as error:
                self._finished.set_exception(error)

    def _catch_up(self) -> None:
        self._wake_is_pending = False
        if not 0 <= time.time() - self._awake_at < STALL_SECONDS:
            self._skip_to_present()
        state = self._acquisition.state
        self._missing = 0  # until it is known again, so that no sample goes unannounced
        for chunk in self._acquisition.take():
            self._decode(chunk)
        self._missing = self._daemon.pipeline.decoder.samples_missing
        if (state, self._acquisition.problem) != self._reported:
            self._follow_source(state)

    def _decode(self, chunk: Chunk) -> None:
        pipeline, stream = self._daemon.pipeline, self._acquisition.info
        if stream and stream is not self._stream:
            self._stream = stream
            pipeline.open(stream)
            if self._recording:
                self._recording.begin(pipeline)
        if self._break_is_due:
            self._break_is_due, chunk = False, replace(chunk, after_break=True)
        if chunk.after_break:
            pipeline.skip_to(chunk.times.item(0))
        if decisions := pipeline.push(chunk):
            self._publish_fresh(decisions)
        self._has_unsaved_state = True
        self._daemon.show_samples(chunk)
        if self._recording:
            self._recording.write(chunk)

    def _publish_fresh(self, decisions: list[DecisionMessage]) -> None:
        oldest = time.time() - OLDEST_SECONDS
        if decisions[-1].time > oldest:
            # Even if none of these goes out: a stream that lags would never overtake the `lost` decisions.
            self._is_lost, self._decided_at = False, clock()
        oldest = max(oldest, self._not_before)
        fresh = [decision for decision in decisions if decision.time > oldest]
        self._skipped += len(decisions) - len(fresh)
        if not fresh:
            return
        self._daemon.publish(fresh)
        self._latencies.append(max(time.time() - fresh[-1].time, 0.0))

    def _skip_to_present(self) -> None:
        now, offset = time.time(), time.time() - clock()
        log.debug("The daemon was held up for %.1f s, and skips to the present.", now - self._awake_at)
        if abs(offset - self._clock_offset) > PRESENT_SECONDS:
            self._break_is_due = True  # the computer slept, which the stream clock does not show
        self._decided_at = clock()
        self._awake_at, self._clock_offset, self._not_before = now, offset, now - PRESENT_SECONDS
        self._end_command()

    def _follow_source(self, state: str) -> None:
        acquisition = self._acquisition
        if acquisition.error:
            raise acquisition.error
        if state == "ended":
            self._finished.set_result(None)
        elif state == "streaming" and self._stream:
            if self._reported[0] != "streaming":
                stream = self._stream
                log.info("Decoding %s: %d channels at %g Hz.", stream.name, len(stream.channels), stream.rate)
        elif acquisition.problem:
            log.warning("%s: %s", "Waiting for a stream" if state == "waiting" else "Stream lost", acquisition.problem)
        if state == "lost" and self._reported[0] != "lost":
            self._break_is_due = True
            self._say_lost()
        self._reported = (state, acquisition.problem)
        self._daemon.report()

    def _watch(self) -> None:
        """Notices what no sample will tell: that none is coming, or that we ourselves were held up."""
        self._step(self._look)
        if not self._finished.done():
            self._loop.call_later(HOP_SECONDS if self._is_lost else WATCH_SECONDS, self._watch)

    def _look(self) -> None:
        self._catch_up()
        self._awake_at, now = time.time(), clock()
        if self._stream is None and self._wait and now - self._started > self._wait:
            reason = self._acquisition.problem or "Start one, or see `epoc-bci sources`."
            raise PassingError(f"no stream came within {self._wait:g} s. {reason}")
        if self._is_lost or now - self._decided_at > OLDEST_SECONDS:
            self._say_lost()

    def _say_lost(self) -> None:
        self._is_lost = True
        self._publish_lost()

    def _end_command(self) -> None:
        if self._daemon.is_commanding:
            self._publish_lost()

    def _publish_lost(self) -> None:
        lost = self._daemon.pipeline.lost()
        if self._stream:
            self._not_before = lost.time  # so that `t` never runs backward
        self._daemon.publish([lost])

    async def _save_now_and_then(self) -> None:
        while self._saved:
            await asyncio.sleep(SAVE_SECONDS)
            if self._has_unsaved_state:
                self._has_unsaved_state = False
                await asyncio.to_thread(self._saved.save, self._daemon.pipeline.decoder.state())
