"""The steps of the screen that sets up Emotiv's Cortex."""

from typing import Any, Literal

from pydantic import Base64Bytes, BaseModel, SecretStr

from drivers.errors import SourceUnavailable
from drivers.sources.cortex_setup import CortexSetup
from service.settings import Settings


class CortexStep(BaseModel):
    step: Literal["status", "keys", "fetch", "certificate", "check", "forget"]
    client_id: str = ""
    secret: SecretStr = SecretStr("")
    content: Base64Bytes = b""


def take_step(setup: CortexSetup, settings: Settings, asked: CortexStep) -> dict[str, Any]:
    """Blocks. Answers with how far the set-up is, and never with the client secret."""
    outcome: dict[str, Any] = {}
    match asked.step:
        case "keys":
            setup.save_keys(asked.client_id, asked.secret.get_secret_value())
        case "fetch":
            setup.fetch_certificate()
        case "certificate":
            setup.save_certificate(asked.content)
        case "forget":
            setup.forget()
        case "check":
            try:
                outcome["headsets"] = list(setup.check(settings.source_options()))
            except SourceUnavailable as error:
                outcome["waiting"] = str(error)
    options = setup.completed(settings.source_options())
    return outcome | {
        "client_id": options.cortex_client_id,
        "has_certificate": options.cortex_ca is not None,
        "fingerprint": setup.fingerprint,
        "root_url": setup.root_url,
    }
