"""Why a broker could not be used, in the user's words, and whether waiting may mend it."""

import re
import socket
import ssl
from collections.abc import Iterable

from paho.mqtt.reasoncodes import ReasonCode

from service.broker_address import BrokerAddress
from service.errors import PassingError, ServiceError

_BAD_LOGIN = ("Bad user name or password", "Not authorized", "Banned", "Bad authentication method")
_CERTIFICATE_ALERT = re.compile(r"_ALERT_(\w*CERTIFICATE|UNKNOWN_CA|HANDSHAKE_FAILURE|ACCESS_DENIED|DECRYPT_ERROR)")
_NOT_VALID_YET = 9  # OpenSSL's X509_V_ERR_CERT_NOT_YET_VALID


class BrokerUnavailable(PassingError):
    """A later try may work."""


class GreetingFailed(BrokerUnavailable):
    """The port is open but the greeting failed, as it does with a broker that lacks MQTT 5."""


class BrokerRefused(ServiceError):
    """Trying again with the same settings will not help."""


def unreachable(address: BrokerAddress, error: OSError) -> ServiceError:
    """For an error in finding the host, in connecting to it, or in the TLS handshake."""
    broker = f"the broker at {address}"
    if isinstance(error, ssl.SSLCertVerificationError):
        if error.verify_code == _NOT_VALID_YET:  # a computer with no clock battery boots in the past
            return BrokerUnavailable(f"the certificate of {broker} is not valid yet; check this computer's clock")
        return BrokerRefused(
            f"the certificate of {broker} failed the check: {error.verify_message.rstrip('.')}. "
            "Use the host name that it was made for, and name its authority's file with --broker-ca"
        )
    # Windows reports a peer that hangs up as a reset or as an abort.
    if isinstance(error, ssl.SSLError | ConnectionResetError | ConnectionAbortedError | BrokenPipeError):
        return hung_up(address, [str(error)])
    if isinstance(error, socket.gaierror):
        return BrokerUnavailable(f"cannot reach {broker} (its name is not known); check the network, and --broker")
    reason = (error.strerror or "no answer").lower().rstrip(".")
    return BrokerUnavailable(f"cannot reach {broker} ({reason}); start it, or check --broker")


def hung_up(address: BrokerAddress, clues: Iterable[str]) -> ServiceError:
    """For a broker that closed the connection before it answered. `clues` are the texts of the socket's errors."""
    if any(_CERTIFICATE_ALERT.search(text) for text in clues):
        return BrokerRefused(f"the broker at {address} wants a client certificate that it trusts; see --broker-cert")
    other = "mqtt://" if address.tls else "mqtts://"
    return GreetingFailed(f"the broker at {address} hung up; check the port, and whether it needs {other}")


def turned_down(address: BrokerAddress, reason: ReasonCode, will_topic: str | None) -> ServiceError:
    """For a broker that answered the greeting with a no."""
    if str(reason) not in _BAD_LOGIN:
        return GreetingFailed(f"the broker at {address} turned the connection down ({str(reason).lower()})")
    advice = (
        f"the broker at {address} refused the login ({str(reason).lower()}). Check the user in mqtt://USER@host, "
        "and the password in EPOC_BCI_BROKER_PASSWORD or --broker-password-file"
    )
    if will_topic and str(reason) == "Not authorized":
        advice += f". Some brokers also say this to a user who may not publish on {will_topic}"
    return BrokerRefused(advice)
