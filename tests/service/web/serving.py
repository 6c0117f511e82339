"""Our pages served for a test: by `epoc-bci` as a process, or in a thread where the pace can be brisk."""

import asyncio
import queue
import re
import subprocess
import threading
from contextlib import contextmanager, suppress

from calibration.sitting.cue_outputs import announcer
from calibration.sitting.folder import Folder
from calibration.sitting.plan import Pace
from decoding.names import DEFAULT_METHOD
from drivers.errors import SourceUnavailable
from drivers.sources.simulator import SimulatedSource
from service.web.calibration_page import CalibrationApp
from tests.tools import EPOC_BCI, wait_for

BRISK = Pace(ready=0.5, fixation=0.3, relax=(0.3, 0.4))


class Unpluggable(SimulatedSource):
    plugged = True

    def read(self, timeout):
        if not self.plugged:
            raise SourceUnavailable("The receiver is unplugged.")
        return super().read(timeout)


@contextmanager
def process_with_page(log_path, *args):
    """Yields the process and the address that it logs."""
    with log_path.open("wb") as log, subprocess.Popen([*EPOC_BCI, *map(str, args)], stdout=log, stderr=log) as process:

        def address():
            text = log_path.read_text(encoding="utf-8", errors="replace")
            assert process.poll() is None, text
            return re.search(r"http://127\.0\.0\.1:\d+/", text)

        try:
            yield process, wait_for(address, "the page's address", timeout=90)[0]
        finally:
            process.kill()


@contextmanager
def calibration_page(source, model_path, wishes, pace=BRISK, hosted=False):
    """Yields the address."""
    started = queue.Queue()

    async def serve():
        folder = Folder(model_path, simulated=isinstance(source, SimulatedSource))
        with announcer(source) as announce, suppress(asyncio.CancelledError):
            app = CalibrationApp(source, announce, folder, wishes, DEFAULT_METHOD, pace, hosted=hosted)
            await app.run(0, lambda url: started.put((url, asyncio.current_task())), "epoc-bci run --model me.model")

    thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
    thread.start()
    url, task = started.get(timeout=60)
    try:
        yield url
    finally:
        with suppress(RuntimeError):  # it has ended by itself
            task.get_loop().call_soon_threadsafe(task.cancel)
        thread.join()
