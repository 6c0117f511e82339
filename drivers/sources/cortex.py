"""EEG from Cortex, the API of EMOTIV Launcher."""

import contextlib
import logging
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from drivers.errors import DriverError, SourceUnavailable
from drivers.source import Chunk, Source, StreamInfo, clock
from drivers.sources import cortex_errors as errors
from drivers.sources.columns import RowReader, choose_electrodes, choose_rate, emotiv_status
from drivers.sources.cortex_link import REPLY_SECONDS, Link, Message, trust
from drivers.sources.options import SourceOptions

log = logging.getLogger(__name__)

_APPROVED, _CONNECTED, _SCAN_FINISHED = 9, 104, 142
_WAIT_SECONDS = 1.5  # for the user or the headset; `open` then says what it waits for, and is called again
_SCAN_SECONDS = 20.0
_FAREWELL_SECONDS = 0.5


class CortexSource(Source):
    """The one headset that Cortex sees, or the one with this id. After a loss, only that same headset."""

    def __init__(self, headset: str | None, options: SourceOptions) -> None:
        if not (options.cortex_client_id and options.cortex_client_secret):
            raise DriverError(
                "Cortex needs an application's keys. Register one under Cortex Apps in your Emotiv account. "
                "Then enter them in `epoc-bci app`, or set EPOC_BCI_CORTEX_CLIENT_ID and EPOC_BCI_CORTEX_CLIENT_SECRET."
            )
        self._keys = {"clientId": options.cortex_client_id, "clientSecret": options.cortex_client_secret}
        self._headset = headset
        self._options = options
        self._trust = trust(options.cortex_ca)
        self._link: Link | None = None
        self._token: str | None = None
        self._session: str | None = None
        self._has_asked_for_access = False
        self._scan_began = -math.inf

    def headsets(self) -> dict[str, str]:
        """The state of each headset that Cortex knows of, by id. It opens no session, and needs no approval."""
        with _understood(), contextlib.closing(self):
            self._link = Link(self._options.cortex_url, self._trust)
            return {headset["id"]: headset["status"] for headset in self._call("queryHeadsets")}

    def log_in(self) -> None:
        """Raise what `open` would about the sign-in, the keys, the approval and the licence, but use up no session."""
        with _understood(), contextlib.closing(self):
            self._approved_link()
            self._authorize(debit=0)

    def open(self) -> StreamInfo:
        with _understood():
            link = self._approved_link()
            self._token = self._token or self._authorize()
            headset = self._connected_headset(link)
            self._headset = headset["id"]
            self._session = self._call_with_token("createSession", headset=self._headset, status="active")["id"]
            labels = self._subscribe()
            name, hints = f"Cortex ({self._headset})", self._options.hints
            electrodes = choose_electrodes(name, labels, hints.channels)
            self._rows = RowReader(labels, electrodes)
            self._marker_column = labels.index("MARKERS") if "MARKERS" in labels else None
            rate = choose_rate(name, headset.get("settings", {}).get("eegRate", 0), hints.rate)
            return StreamInfo(name, tuple(electrodes), rate)

    def read(self, timeout: float) -> Chunk | None:
        assert self._link is not None
        deadline = clock() + timeout
        with _understood():
            while (message := self._link.next_sample(deadline)) is not None:
                if "dev" in message:
                    self.status = emotiv_status(self._device_labels, _flat(message["dev"]))
                elif "eeg" in message and (chunk := self._chunk(message)):
                    return chunk
                if clock() > deadline and "eeg" in message:
                    break
        return None

    def close(self) -> None:
        if self._link is not None:
            if self._session is not None:
                with contextlib.suppress(DriverError), _understood():  # Cortex also closes it with the socket
                    self._call_with_token("updateSession", _FAREWELL_SECONDS, session=self._session, status="close")
            self._link.close()
        self._link = self._session = None

    def _chunk(self, message: Message) -> Chunk | None:
        values = message["eeg"]
        events: list[Message] = []
        if self._marker_column is not None:
            events, values[self._marker_column] = values[self._marker_column] or [], 0
        cues = [str(event.get("label") or event.get("value")) for event in events if not event.get("isStop")]
        taken = message["time"] + clock() - time.time()
        return self._rows.chunk(np.array([values], dtype=float), np.array([taken]), cues)

    def _approved_link(self) -> Link:
        self._link = Link(self._options.cortex_url, self._trust)
        if not self._call("getUserLogin"):
            raise SourceUnavailable(errors.SIGN_IN)
        self._get_access(self._link)
        return self._link

    def _get_access(self, link: Link) -> None:
        if self._call("hasAccessRight", **self._keys)["accessGranted"]:
            self._has_asked_for_access = False
            return
        if not self._has_asked_for_access:
            is_granted = self._call("requestAccess", **self._keys)["accessGranted"]
            self._has_asked_for_access = True
            if is_granted:
                return
        link.await_warning(_APPROVED, _WAIT_SECONDS)
        if not self._call("hasAccessRight", **self._keys)["accessGranted"]:
            raise SourceUnavailable(errors.APPROVE)

    def _authorize(self, timeout: float = REPLY_SECONDS, debit: int = 1) -> str:
        # Each activated session uses up one that was debited from the licence beforehand.
        result = self._call("authorize", timeout, **self._keys, debit=debit)
        if "warning" in result:
            log.warning("Emotiv's licence agreement has not been accepted yet. Accept it in EMOTIV Launcher.")
        return str(result["cortexToken"])

    def _connected_headset(self, link: Link) -> Message:
        headset = self._find_headset(link)
        if headset["status"] == "discovered":
            self._call("controlDevice", command="connect", headset=headset["id"])
        if headset["status"] != "connected":
            link.await_warning(_CONNECTED, _WAIT_SECONDS)
            headset = self._find_headset(link)
        if headset["status"] != "connected":
            raise SourceUnavailable(f"Cortex is connecting to {headset['id']}.")
        return headset

    def _find_headset(self, link: Link) -> Message:
        headsets = self._call("queryHeadsets")
        if not self._wanted(headsets):
            # A scan disturbs a headset that is connected, even another user's.
            if clock() - self._scan_began > _SCAN_SECONDS and all(h["status"] != "connected" for h in headsets):
                self._call("controlDevice", command="refresh")
                self._scan_began = clock()
            link.await_warning(_SCAN_FINISHED, _WAIT_SECONDS)
            headsets = self._call("queryHeadsets")
        wanted = self._wanted(headsets)
        if len(wanted) > 1:
            listing = "".join(f"\n  --source cortex:{headset['id']}" for headset in wanted)
            raise DriverError(f"Cortex sees {len(wanted)} headsets. Choose one:{listing}")
        if not wanted:
            others = ", ".join(headset["id"] for headset in headsets)
            missing = f"Cortex sees {others}, but not {self._headset}. Switch that one on."
            raise SourceUnavailable(missing if others else errors.NO_HEADSET)
        return wanted[0]

    def _wanted(self, headsets: list[Message]) -> list[Message]:
        if self._headset:
            return [headset for headset in headsets if headset["id"].casefold() == self._headset.casefold()]
        return [headset for headset in headsets if headset["status"] == "connected"] or headsets

    def _subscribe(self) -> list[str]:
        """The labels of the EEG's columns. Without `dev` we only lack the contact quality."""
        result = self._call_with_token("subscribe", session=self._session, streams=["eeg", "dev"])
        for failure in result["failure"]:
            if failure["streamName"] == "eeg":
                raise errors.refusal(failure)
        columns = {stream["streamName"]: stream["cols"] for stream in result["success"]}
        self._device_labels = _flat(columns.get("dev", []))
        return list(columns["eeg"])

    def _call(self, method: str, timeout: float = REPLY_SECONDS, /, **params: Any) -> Any:
        assert self._link is not None
        return _result(self._link.call(method, params, timeout))

    def _call_with_token(self, method: str, timeout: float = REPLY_SECONDS, /, **params: Any) -> Any:
        assert self._link is not None
        reply = self._link.call(method, {"cortexToken": self._token, **params}, timeout)
        if reply.get("error", {}).get("code") not in errors.AUTHORIZE_AGAIN:
            return _result(reply)
        self._token = self._authorize(timeout)
        return self._call(method, timeout, cortexToken=self._token, **params)


def _result(reply: Message) -> Any:
    if "error" in reply:
        raise errors.refusal(reply["error"])
    return reply["result"]


def _flat(items: list[Any]) -> list[Any]:
    return [inner for item in items for inner in (item if isinstance(item, list) else [item])]


@contextlib.contextmanager
def _understood() -> Iterator[None]:
    """A message of an unexpected shape ends the connection, not the program."""
    try:
        yield
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        log.debug("An unexpected message from Cortex.", exc_info=True)
        raise SourceUnavailable("Cortex sent a message that was not understood. Update EMOTIV Launcher.") from error
