"""The page that shows a running daemon."""

from collections.abc import Callable

from service.web.server import PageServer, Request
from service.web.tab import Tab

CONTROLS = ("pause", "resume", "reset", "anchor")


class LivePage(PageServer):
    """Shows what the daemon sends. Its plain buttons call `control` with one of CONTROLS; the rest go to `on_other`."""

    def __init__(
        self,
        control: Callable[[str], None],
        on_other: Callable[[Tab, Request], None] | None = None,
        on_leave: Callable[[Tab], None] | None = None,
    ) -> None:
        super().__init__("live.html", self._press, on_leave)
        self._control, self._on_other = control, on_other

    def _press(self, tab: Tab, request: Request) -> None:
        if request["action"] in CONTROLS:
            self._control(request["action"])
        elif self._on_other:
            self._on_other(tab, request)
