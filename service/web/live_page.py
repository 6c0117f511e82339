"""The page that shows a running daemon."""

from collections.abc import Callable

from service.web.server import PageServer, Request
from service.web.tab import Tab

CONTROLS = ("pause", "resume", "reset", "anchor")


class LivePage(PageServer):
    """Shows the `decision`, `health` and `info` payloads. Its buttons call `control` with one of CONTROLS."""

    def __init__(self, control: Callable[[str], None]) -> None:
        super().__init__("live.html", self._press)
        self._control = control

    def _press(self, _tab: Tab, request: Request) -> None:
        if request["action"] in CONTROLS:
            self._control(request["action"])
