"""What it takes to get into a broker: its address, a password and TLS."""

import logging
import ssl
from dataclasses import dataclass, field
from typing import NoReturn

from drivers.text import read_text
from service.broker_address import LOCAL_BROKER, BrokerAddress
from service.errors import ServiceError
from service.settings import Settings

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Login:
    address: BrokerAddress
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None


def make_login(settings: Settings) -> Login:
    """Raises ServiceError on settings that contradict each other, and on files that cannot be used."""
    address = settings.broker
    if address is None and (settings.broker_ca or settings.broker_cert or settings.broker_password_file):
        raise ServiceError("a certificate or a password file is set, but no broker; name it with --broker")
    if address is None:
        return Login(LOCAL_BROKER)
    if not address.tls and (settings.broker_ca or settings.broker_cert or settings.broker_key):
        raise ServiceError(f"certificates are set, but {address} is not encrypted; write mqtts:// in the broker URL")
    password = _password(settings)
    if password is not None and address.user is None:
        raise ServiceError("a broker password is set, but no user; write the URL as mqtt://USER@host")
    if password is not None and not address.tls and address.host not in ("localhost", "127.0.0.1", "::1"):
        log.warning("The password goes to %s unencrypted; use mqtts:// if the broker offers it.", address)
    return Login(address, password, _tls_context(settings) if address.tls else None)


def _password(settings: Settings) -> str | None:
    if settings.broker_password and settings.broker_password_file:
        raise ServiceError("both broker_password and broker_password_file are set; keep one")
    if settings.broker_password_file:
        return read_text(settings.broker_password_file).rstrip("\r\n")
    return settings.broker_password.get_secret_value() if settings.broker_password else None


def _tls_context(settings: Settings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.broker_ca)
    except OSError as error:
        raise ServiceError(f"{settings.broker_ca} is not a readable PEM certificate: {error.strerror}") from None
    if settings.broker_key and not settings.broker_cert:
        raise ServiceError("a client key is set without its certificate; add --broker-cert")
    if settings.broker_cert:
        try:
            context.load_cert_chain(settings.broker_cert, settings.broker_key, password=_refuse_encrypted_key)
        except OSError as error:
            raise ServiceError(
                f"cannot load the client certificate {settings.broker_cert}: {error.strerror}. "
                "It and --broker-key must be PEM files that belong together"
            ) from None
    return context


def _refuse_encrypted_key() -> NoReturn:
    # OpenSSL would otherwise prompt on the terminal, which hangs a service.
    raise ServiceError("the client key is encrypted; write a plain copy with `openssl pkey`, readable by you only")
