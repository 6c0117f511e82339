"""The daemon of `run` in a thread, on a simulated wearer whose time passes only when a test says so."""

import asyncio
import queue
import threading

import numpy as np

from drivers.electrodes import EPOC_CHANNELS
from drivers.simulator.wearer import Wearer
from drivers.source import Chunk, Source, StreamInfo, clock
from service.daemon.assembly import live_daemon
from service.settings import load_settings
from tests.tools import wait_for


class Puppet(Source):
    has_exact_times = True

    def __init__(self, rig, broker, **settings):
        self.wearer, self.samples = Wearer(3), 0
        self._waiting = queue.Queue()
        settings = load_settings(model=rig.model, broker=broker.url, state_dir=rig.folder / "state", **settings)
        self.daemon = live_daemon(settings, self)
        self._loop, self._stop = asyncio.SelectorEventLoop(), asyncio.Event()
        self._thread = threading.Thread(target=lambda: self._loop.run_until_complete(self.daemon.run(self._stop)))
        self._thread.start()
        rig.callback(self.stop)
        wait_for(self.daemon.device.link.online.is_set, "the broker")

    def open(self):
        return StreamInfo("simulated", EPOC_CHANNELS, 128.0, simulated=True)

    def read(self, timeout):
        try:
            samples = self._waiting.get(timeout=timeout)
        except queue.Empty:
            return None
        return Chunk(samples, np.full(len(samples), clock()))

    def close(self):
        pass

    def do(self, name, seconds, effort=0.8):
        """Returns the `t` at which it began and ended, once it has been decoded."""
        self.wearer.intend(name, effort)
        self._waiting.put(self.wearer.generate(round(seconds * 128)))
        self.samples += round(seconds * 128)
        wait_for(lambda: self.daemon.pipeline.samples_pushed == self.samples, "the samples")
        end = self.daemon.pipeline._next_t()
        return {"start": end - seconds, "end": end}

    def stop(self):
        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._stop.set)
            self._thread.join(60)
            self._loop.close()
