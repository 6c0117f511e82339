"""The daemon of `run --source sim --web` in a thread, on a wearer who lives faster than we do."""

import asyncio
import threading

from decoding.model_file import save_model
from service.daemon.assembly import live_daemon
from service.settings import load_settings
from tests.service.rig import answers
from tests.service.web.serving import Unpluggable
from tests.tools import free_port, wait_for


class Live:
    """The wearer rests until a test or a cue says otherwise."""

    def __init__(self, rig, broker, model, speed=4, **settings):
        self.model_path, port = rig.folder / "live.model", free_port()
        if not self.model_path.exists():
            save_model(model, self.model_path)
        self.wearer, self.url = Unpluggable(speed=speed, scripted=False), f"http://127.0.0.1:{port}/"
        settings = load_settings(
            model=self.model_path, broker=broker.url, state_dir=rig.folder, web=True, web_port=port, **settings
        )
        self.daemon = live_daemon(settings, self.wearer)
        self._loop, self._stop = asyncio.SelectorEventLoop(), asyncio.Event()
        self._thread = threading.Thread(target=lambda: self._loop.run_until_complete(self.daemon.run(self._stop)))
        self._thread.start()
        rig.callback(self.stop)
        wait_for(lambda: answers(port) and self.daemon.device.link.online.is_set(), "the page and the broker")
        wait_for(lambda: self.daemon.newest and self.daemon.newest.signal == "ok", "a good signal")

    def rest(self, seconds):
        self.wearer.intend("rest")
        self.live_for(seconds)

    def live_for(self, seconds):
        until = self.daemon.newest.t + seconds
        wait_for(lambda: self.daemon.newest.t >= until, f"{seconds} s of signal")

    def stop(self):
        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._stop.set)
            self._thread.join(60)
            self._loop.close()
