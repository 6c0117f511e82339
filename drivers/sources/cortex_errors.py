"""Cortex's error and warning codes, as what the user must do."""

from typing import Any

from drivers.errors import DriverError, SourceUnavailable

# Authorizing again mends these: an invalid token, an expired one, and a licence with no session left.
AUTHORIZE_AGAIN = (-32014, -32015, -32019)

NO_HEADSET = "Cortex sees no headset. Switch it on, and plug in its dongle or bring it into Bluetooth range."
SIGN_IN = "Nobody is signed in to EMOTIV Launcher. Sign in with the Emotiv ID that holds the licence."
APPROVE = "Waiting for approval: open EMOTIV Launcher and approve this application."
_EEG_LICENCE = (
    "Raw EEG needs a paid Emotiv Developer API licence with the `eeg` scope, and an application that is "
    "registered for EEG access; a free, student or EmotivPRO licence is not enough."
)

_MAY_PASS = {
    -32000: "Emotiv's cloud has a fault. Trying again.",
    -32001: NO_HEADSET,
    -32003: "Cortex cannot reach the internet, which it needs to check the licence. Check connection and firewall.",
    -32004: "The headset is not available to Cortex. Check that it is switched on, charged and in range.",
    -32005: "This application already has a session with the headset. Close the other copy of it.",
    -32012: f"Cortex has not made the session active. Trying again; if this goes on, check the licence. {_EEG_LICENCE}",
    -32014: "Cortex rejects its own new token. Restart EMOTIV Launcher.",
    -32015: "Cortex calls its own new token expired. Check this computer's date, and restart EMOTIV Launcher.",
    -32033: SIGN_IN,
    -32102: APPROVE,
    -32122: "Cortex cannot do this at the moment. Trying again.",
    -32130: "Cortex is renewing its sign-in with Emotiv's cloud. Trying again.",
    -32152: "The headset is not ready yet. Trying again.",
    -32603: "Cortex has had an internal error. Trying again; if this goes on, restart EMOTIV Launcher.",
}
_WILL_NOT_PASS = {
    -32002: f"Cortex finds no licence for this application. {_EEG_LICENCE} If you have one, ask Emotiv's support.",
    -32006: f"This licence cannot activate a session. {_EEG_LICENCE}",
    -32016: f"Cortex refuses the EEG stream. {_EEG_LICENCE}",
    -32019: f"The licence has no sessions left. Check its quota in your Emotiv account. {_EEG_LICENCE}",
    -32021: "Cortex rejects the client id or secret. Copy both again from Cortex Apps in your Emotiv account.",
    -32024: "The Emotiv licence has expired. Renew it in your Emotiv account.",
    -32027: (
        f"This licence is for Emotiv's own programs only. {_EEG_LICENCE} "
        "With an EmotivPRO licence, start its LSL outlet and use --source lsl instead."
    ),
    -32142: "The application is not published, so only its owner can use it. Sign in to EMOTIV Launcher as its owner.",
    **dict.fromkeys(
        (-32700, -32600, -32601, -32602), "Cortex does not understand our request. Update EMOTIV Launcher and epoc-bci."
    ),
}

_CANNOT_CONNECT = "Cortex cannot connect to the headset. Switch it off and on, and bring it closer."
_INTERRUPTIONS = {
    0: "Cortex has cancelled the streams. Reconnecting.",
    1: "Cortex has closed the session. Reconnecting.",
    3: SIGN_IN,
    100: "The headset gave Cortex wrong information. Switch it off and on, and check its firmware in EMOTIV Launcher.",
    101: _CANNOT_CONNECT,
    102: _CANNOT_CONNECT,
    103: "The headset has stopped sending to Cortex. Check that it is on, charged and in range.",
    112: "The headset cannot work over Bluetooth as it is set up. Use its USB dongle.",
    113: "The headset cannot connect with its motion setting. Turn motion off in EMOTIV Launcher, or use the dongle.",
}
_DECLINED = 10


def refusal(error: dict[str, Any]) -> DriverError:
    """What to raise for a JSON-RPC error, or for an entry of `failure` in the reply to `subscribe`."""
    code = error.get("code")
    said = f"(Cortex {code}: {error.get('message')})"
    if code in _MAY_PASS:
        return SourceUnavailable(f"{_MAY_PASS[code]} {said}")
    return DriverError(f"{_WILL_NOT_PASS.get(code or 0, 'Cortex refused a request. Look at EMOTIV Launcher.')} {said}")


def interruption(code: Any) -> DriverError | None:
    """What to raise for a warning, if it is one that stops us."""
    if code == _DECLINED:
        return DriverError("the application was declined in EMOTIV Launcher. Start again, and approve it there.")
    return SourceUnavailable(_INTERRUPTIONS[code]) if code in _INTERRUPTIONS else None
