"""Where the broker is."""

from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_FORM = "write mqtt://[user@]host[:port], or mqtts://... for TLS"


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    tls: bool = False
    user: str | None = None

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


LOCAL_BROKER = BrokerAddress("127.0.0.1", 1883)


def parse_broker_url(url: str) -> BrokerAddress:
    """Raises ValueError, which never quotes the URL: a mistyped one may hold a password."""
    try:
        parts = urlsplit(url.strip())
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        raise ValueError(f"the host or port of this broker URL is not valid; {_FORM}") from None
    if parts.scheme not in _PORTS or not host or " " in host or port == 0:
        raise ValueError(f"this is not a broker URL; {_FORM}")
    if parts.password is not None:
        raise ValueError(
            "other users can see a password in a broker URL; "
            "put it in EPOC_BCI_BROKER_PASSWORD, or in a file named by --broker-password-file"
        )
    if parts.path.strip("/") or parts.query or parts.fragment:
        raise ValueError(f"a broker URL ends after the port; {_FORM}")
    user = unquote(parts.username) if parts.username else None
    return BrokerAddress(host, port or _PORTS[parts.scheme], parts.scheme == "mqtts", user)
