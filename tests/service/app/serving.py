"""The app served for a test: by `epoc-bci app`, or in a thread, where the pace can be brisk and Cortex a stand-in."""

import asyncio
import queue
import re
import threading
from contextlib import contextmanager

from service.app.application import App
from service.app.secret import Secret
from service.settings import load_settings
from tests.service.web.serving import BRISK
from tests.tools import wait_for


@contextmanager
def app_in_thread(data_dir, broker, pace=BRISK, cortex=None, **settings):
    """Yields the address that the terminal would show."""
    secret, started = Secret(), queue.Queue()

    async def serve():
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        app = App(load_settings(data_dir=data_dir, broker=broker.url, **settings), secret, pace, cortex)
        await app.run(stop, lambda url: started.put((url, loop, stop)))

    def run():
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(serve())

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    url, loop, stop = started.get(timeout=60)
    try:
        yield f"{url}#key={secret.key}"
    finally:
        if not loop.is_closed():
            loop.call_soon_threadsafe(stop.set)
        thread.join(60)
        assert not thread.is_alive()


def app_process(rig, *flags):
    """The process, whose data folder is the rig's, and the address that it shows."""
    process = rig.start("app", "--no-open", "--data-dir", rig.folder, *flags)

    def address():
        has_ended, found = process.returncode is not None, re.search(r"http://\S+#key=\S+(?=\s)", process.stderr)
        assert found or not has_ended, process.stderr
        return found

    return process, wait_for(address, "the app's address", timeout=90)[0]
