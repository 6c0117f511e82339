"""Keeps what Cortex needs, so that it is asked for once: the application's keys and Emotiv's root certificate."""

import binascii
import hashlib
import json
import logging
import re
import ssl
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import platformdirs

from drivers.errors import DriverError
from drivers.sources.options import SourceOptions
from epoc_bci_files import make_private_folder, patiently, write_privately

log = logging.getLogger(__name__)

ROOT_URL = (
    "https://raw.githubusercontent.com/Emotiv/cortex-example/12e4623c4e1308698bc283d8db99e0877be146a7"
    "/certificates/rootCA.pem"
)
ROOT_FINGERPRINT = "36B0634B819453E07998DD2AAD0CEEA630E511D3C915068F6A4FB150BF5C6C0B"  # SHA-256 of "Emotiv CA Root"

_DOWNLOAD_SECONDS = 15.0
_MOST_CERTIFICATE_BYTES = 100_000
_KEY = re.compile(r"[!-~]{1,1000}")
_PEM = re.compile(rb"-----BEGIN CERTIFICATE-----([^-]*)-----END CERTIFICATE-----")


class CortexSetup:
    """The stored set-up, by default in the user's settings folder. Each step blocks, and raises DriverError."""

    def __init__(self, folder: Path | None = None, root_url: str = ROOT_URL, fingerprint: str = ROOT_FINGERPRINT):
        self.folder = folder or platformdirs.user_config_path("epoc-bci", appauthor=False) / "cortex"
        self.root_url, self.fingerprint = root_url, fingerprint
        self._keys_path, self._root_path = self.folder / "keys.json", self.folder / "rootCA.pem"

    @property
    def client_id(self) -> str | None:
        return self._keys()[0]

    @property
    def has_certificate(self) -> bool:
        with suppress(OSError):  # a service's user may not be let into its home
            return self._root_path.is_file()
        return False

    def save_keys(self, client_id: str, secret: str) -> None:
        """Keep the keys of an application from Cortex Apps, in a file that only this user can read."""
        client_id, secret = client_id.strip(), secret.strip()
        for name, key in (("client id", client_id), ("client secret", secret)):
            if not _KEY.fullmatch(key):
                fault = "is empty" if not key else "is not one word of plain letters and digits"
                raise DriverError(f"The {name} {fault}. Copy it from Cortex Apps in your Emotiv account.")
        if client_id == secret:
            raise DriverError("The client id and the secret are the same. Cortex Apps shows two different keys.")
        self._store(self._keys_path, json.dumps({"client_id": client_id, "client_secret": secret}))

    def fetch_certificate(self) -> None:
        """Take Emotiv's root from Windows, where EMOTIV Launcher installs it, or else download it."""
        installed = [root for root in _installed_roots() if _fingerprint(root) == self.fingerprint]
        self.save_certificate(installed[0] if installed else self._download())

    def save_certificate(self, content: bytes) -> None:
        """Keep Emotiv's root from a PEM or DER file. Any other certificate in that file is left out."""
        found = {_fingerprint(certificate): certificate for certificate in _certificates(content)}
        if not found:
            raise DriverError(f"That is not a certificate. Save the file at {self.root_url}, and choose it.")
        if self.fingerprint not in found:
            raise DriverError(
                f"That certificate is not Emotiv's root, so it was not kept. Its SHA-256 fingerprint is "
                f"{next(iter(found))}, and Emotiv's is {self.fingerprint}."
            )
        self._store(self._root_path, ssl.DER_cert_to_PEM_cert(found[self.fingerprint]))

    def check(self, options: SourceOptions) -> dict[str, str]:
        """Try the sign-in, the keys, the approval and the licence, and return each headset's state by its id.

        It uses up no session. SourceUnavailable says what the user has yet to do: call again after that.
        """
        from drivers.sources.cortex import CortexSource

        source = CortexSource(None, self.completed(options))
        source.log_in()
        return source.headsets()

    def completed(self, options: SourceOptions) -> SourceOptions:
        """The options, with what they lack taken from here. One application's secret never goes with another's id."""
        if options.cortex_ca is None and self.has_certificate:
            options = replace(options, cortex_ca=self._root_path)
        if options.cortex_client_secret is None:
            client_id, secret = self._keys()
            if options.cortex_client_id in (None, client_id):
                options = replace(options, cortex_client_id=client_id, cortex_client_secret=secret)
        return options

    def forget(self) -> None:
        with self._changing():
            patiently(lambda: self._keys_path.unlink(missing_ok=True))
            patiently(lambda: self._root_path.unlink(missing_ok=True))

    def _keys(self) -> tuple[str, str] | tuple[None, None]:
        try:
            stored = json.loads(self._keys_path.read_bytes())
            keys = stored["client_id"], stored["client_secret"]
            if all(_KEY.fullmatch(key) for key in keys):
                return keys
        except OSError:
            return None, None
        except (ValueError, LookupError, TypeError):
            pass
        log.warning("%s is damaged, and is ignored. Set Cortex up again in `epoc-bci app`.", self._keys_path)
        return None, None

    def _download(self) -> bytes:
        from http.client import HTTPException
        from urllib.request import urlopen

        try:
            with urlopen(self.root_url, timeout=_DOWNLOAD_SECONDS) as response:
                return bytes(response.read(_MOST_CERTIFICATE_BYTES))
        except (OSError, HTTPException) as error:
            raise DriverError(
                f"Emotiv's certificate could not be downloaded ({getattr(error, 'reason', error)}). Check the "
                f"internet connection, or save the file at {self.root_url} yourself and choose it."
            ) from error

    def _store(self, path: Path, text: str) -> None:
        with self._changing():
            make_private_folder(self.folder)
            write_privately(path, text.encode())

    @contextmanager
    def _changing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise DriverError(f"The Cortex set-up in {self.folder} cannot be changed: {error.strerror}.") from error


def _certificates(content: bytes) -> Iterator[bytes]:
    """Each certificate of a file, as DER."""
    if content.startswith(b"\x30\x82"):
        yield content
    # Without its zero bytes, what Windows saves as UTF-16 reads as ASCII.
    for text in _PEM.findall(content[:_MOST_CERTIFICATE_BYTES].replace(b"\0", b"")):
        with suppress(binascii.Error):
            yield binascii.a2b_base64(text)


def _fingerprint(certificate: bytes) -> str:
    return hashlib.sha256(certificate).hexdigest().upper()


def _installed_roots() -> list[bytes]:
    if sys.platform == "win32":
        with suppress(OSError):
            return [certificate for certificate, _, _ in ssl.enum_certificates("ROOT")]
    return []
