"""A stand-in for Cortex on a free loopback port, written from Emotiv's documentation and example code."""

import asyncio
import hashlib
import json
import ssl
import threading
import time
from collections import defaultdict
from contextlib import suppress

import trustme
from aiohttp import web

from drivers.electrodes import EPOC_CHANNELS
from drivers.simulator.wearer import Wearer
from drivers.sources import SourceOptions
from drivers.sources.cortex_setup import CortexSetup

CLIENT_ID, SECRET, HEADSET = "the-client", "the-very-secret", "EPOCX-1234ABCD"
EEG = Wearer(5).generate(128 * 60).round(3)
COLUMNS = {
    "eeg": ["COUNTER", "INTERPOLATED", *EPOC_CHANNELS, "RAW_CQ", "MARKER_HARDWARE", "MARKERS"],
    "dev": ["Battery", "Signal", [*EPOC_CHANNELS, "OVERALL"], "BatteryPercent"],
}


class Refusal(Exception):
    pass


def require(condition, code):
    if not condition:
        raise Refusal(code)


class Cortex:
    """Enforces the order and the parameters of the calls. Its attributes are the Launcher's state, for tests to set."""

    def __init__(self, folder, certified_for="127.0.0.1"):
        self.is_signed_in = self.is_approved = self.is_sending = True
        self.headsets = {HEADSET: "connected"}
        self.found_by_scan = {}
        self.rate = 128
        self.connect_warning = 104
        self.refused_streams = {}  # name: code
        self.errors = defaultdict(list)  # method: codes to answer its next calls with
        self.markers = {}  # sample: Cortex's marker objects
        self.filled_in = ()  # the samples that the radio lost
        self.tokens, self.calls, self.debited = {}, [], 0
        self._session = self._socket = None
        authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert(certified_for).configure_cert(context)
        self.root = folder / "rootCA.pem"
        authority.cert_pem.write_to_path(self.root)
        self.download = authority.cert_pem.bytes()
        self.fingerprint = hashlib.sha256(ssl.PEM_cert_to_DER_cert(self.download.decode())).hexdigest().upper()
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        self.url = f"wss://127.0.0.1:{self._run(self._serve(context)).result()}"

    def _run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop)

    async def _serve(self, context):
        self._runner = web.ServerRunner(web.Server(self._converse), shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0, ssl_context=context).start()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()  # where the root is downloaded from
        self.root_url = f"http://127.0.0.1:{self._runner.addresses[1][1]}/rootCA.pem"
        return self._runner.addresses[0][1]

    def setup(self, folder=None):
        """A set-up that takes this server's root for Emotiv's, and downloads it from here."""
        return CortexSetup(folder, self.root_url, self.fingerprint)

    def options(self, **changes):
        settings = {"client_id": CLIENT_ID, "client_secret": SECRET, "ca": self.root, "url": self.url} | changes
        return SourceOptions(**{f"cortex_{name}": value for name, value in settings.items()})

    def close(self):
        self._session = None
        if self._runner.sites:
            self._run(self._runner.cleanup()).result()

    def hang_up(self):
        self._run(self._socket.close())

    def send(self, message):
        self._run(self._send(self._socket, message))

    async def _send(self, socket, message):
        with suppress(OSError):
            await socket.send_str(message if isinstance(message, str) else json.dumps(message))

    def warn(self, code, message="Something happened."):
        self.send({"jsonrpc": "2.0", "warning": {"code": code, "message": message}})

    def expire_tokens(self):
        self.tokens = dict.fromkeys(self.tokens, False)

    async def _converse(self, handshake):
        if handshake.path == "/rootCA.pem":
            return web.Response(body=self.download, status=200 if self.download else 404)
        self._socket = socket = web.WebSocketResponse()
        await socket.prepare(handshake)
        async for frame in socket:
            request = frame.json()
            self.calls.append(method := request["method"])
            try:
                require(request["jsonrpc"] == "2.0", -32600)
                if self.errors[method]:
                    raise Refusal(self.errors[method].pop(0))
                reply = {"result": getattr(self, f"on_{method}")(**request.get("params", {}))}
            except Refusal as refusal:
                reply = {"error": {"code": refusal.args[0], "message": "In Cortex's own words."}}
            self.send({"id": request["id"], "jsonrpc": "2.0", **reply})
        if self._socket is socket:
            self._session = None
        return socket

    def on_getUserLogin(self):
        return [{"username": "wearer", "currentOSUId": "1", "loggedInOSUId": "1"}] * self.is_signed_in

    def on_hasAccessRight(self, clientId, clientSecret):
        require(self.is_signed_in, -32033)
        require((clientId, clientSecret) == (CLIENT_ID, SECRET), -32021)
        return {"accessGranted": self.is_approved, "message": ""}

    on_requestAccess = on_hasAccessRight

    def on_authorize(self, clientId, clientSecret, debit=0):
        require(self.on_hasAccessRight(clientId, clientSecret)["accessGranted"], -32102)
        self.debited += debit
        self.tokens[token := f"token-{len(self.tokens)}"] = True
        return {"cortexToken": token}

    def on_queryHeadsets(self):
        settings = {"eegRate": self.rate, "eegRes": 16, "memsRate": 0, "memsRes": 16, "mode": "EPOCPLUS"}
        return [
            {"id": name, "status": status, "connectedBy": "dongle", "sensors": EPOC_CHANNELS, "settings": settings}
            for name, status in self.headsets.items()
        ]

    def on_controlDevice(self, command, headset=None):
        if command == "refresh":
            require("connected" not in self.headsets.values(), -32603)
            threading.Timer(0.05, self._change_headsets, [self.found_by_scan, 142]).start()
        else:
            require(command == "connect" and headset in self.headsets, -32004)
            self.headsets[headset] = "connecting"
            outcome = "connected" if self.connect_warning == 104 else "discovered"
            threading.Timer(0.05, self._change_headsets, [{headset: outcome}, self.connect_warning]).start()
        return {"command": command, "message": ""}

    def _change_headsets(self, changes, warning):
        self.headsets |= changes
        self.warn(warning, {"behavior": "Done."})

    def _check(self, token):
        require(token in self.tokens, -32014)
        require(self.tokens[token], -32015)

    def on_createSession(self, cortexToken, headset, status):
        self._check(cortexToken)
        require(self.headsets.get(headset) == "connected", -32004)
        require(status == "active", -32012)
        require(self.debited > 0, -32019)
        self.debited -= 1
        self._session = f"{headset}/{len(self.calls)}"
        return {"id": self._session, "status": "activated"}

    def on_subscribe(self, cortexToken, session, streams):
        self._check(cortexToken)
        require(session == self._session, -32602)
        granted = [name for name in streams if name not in self.refused_streams]
        if "dev" in granted:
            self._send_contact(session)  # a sample may overtake the reply
        if "eeg" in granted:
            threading.Thread(target=self._stream, args=(session, "dev" in granted), daemon=True).start()
        return {
            "success": [{"streamName": name, "cols": COLUMNS[name], "sid": session} for name in granted],
            "failure": [
                {"streamName": name, "code": code, "message": ""} for name, code in self.refused_streams.items()
            ],
        }

    def on_updateSession(self, cortexToken, session, status):
        self._check(cortexToken)
        require((session, status) == (self._session, "close"), -32602)
        self._session = None
        self.calls.append("closed")
        return {"id": session, "status": "closed"}

    def _send_contact(self, session):
        self.send({"dev": [3, 1.0, [1, *[4] * 13, 90], 71], "sid": session, "time": round(time.time(), 4)})

    def _stream(self, session, with_contact):
        began = time.time()
        for number, sample in enumerate(EEG.tolist()):
            taken = began + number / self.rate
            time.sleep(max(taken - time.time(), 0))
            if self._session != session:
                return
            if self.is_sending:
                sensors = [int(value) if value.is_integer() else value for value in sample]
                values = [
                    number % self.rate,
                    int(number in self.filled_in),
                    *sensors,
                    0,
                    0,
                    self.markers.get(number, []),
                ]
                self.send({"eeg": values, "sid": session, "time": round(taken, 4)})
                if with_contact and number % (self.rate // 2) == 0:
                    self._send_contact(session)
