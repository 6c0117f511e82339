"""Settings: flags, then EPOC_BCI_* variables, then a TOML file."""

import difflib
import logging
import os
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import platformdirs
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, SecretStr, ValidationError, field_validator

from decoding.names import DEFAULT_REBIAS, REBIAS_NAMES
from drivers.text import read_text
from service.broker_address import BrokerAddress, parse_broker_url
from service.errors import ServiceError
from service.messages import FalsePerMinute
from service.signal_hints import signal_hints

if TYPE_CHECKING:
    from drivers.sources import SourceOptions

log = logging.getLogger(__name__)

PREFIX = "EPOC_BCI_"
UserPath = Annotated[Path, AfterValidator(lambda path: Path(os.path.expanduser(path)))]  # noqa: PTH111 (never raises)


class Settings(BaseModel):
    """docs/settings.md says what each one means."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True, coerce_numbers_to_str=True
    )

    source: str = "lsl"
    board: dict[str, str] = {}
    rate: float | None = Field(None, gt=0)
    unit: str | None = None
    channels: str | None = None
    wait: float | None = Field(None, gt=0)
    cortex_client_id: str | None = None
    cortex_client_secret: SecretStr | None = None
    cortex_ca: UserPath | None = None
    cortex_url: str | None = None
    cortex_headset: str | None = None

    model: UserPath | None = None
    rebias: str = DEFAULT_REBIAS
    false_per_minute: FalsePerMinute | None = None
    anchor: float | None = Field(None, ge=3, le=120)
    paused: bool = False
    learn: bool = False
    save_model: UserPath | None = None
    record: UserPath | None = None
    state_dir: UserPath = Field(default_factory=lambda: platformdirs.user_state_path("epoc-bci", appauthor=False))
    data_dir: UserPath = Field(default_factory=lambda: platformdirs.user_data_path("epoc-bci", appauthor=False))

    broker: BrokerAddress | None = None
    id: str = "epoc"
    broker_password: SecretStr | None = None
    broker_password_file: UserPath | None = None
    broker_ca: UserPath | None = None
    broker_cert: UserPath | None = None
    broker_key: UserPath | None = None
    remote_control: bool = True
    home_assistant: bool = False

    lsl_outlet: bool = False
    web: bool = False
    web_port: int = Field(0, ge=0, le=65535)

    on: tuple[str, ...] = ()
    desktop: Literal["auto", "x11", "uinput"] = "auto"
    origin: tuple[str, ...] = ()
    websocket_port: int = Field(8583, ge=0, le=65535)

    @field_validator("broker", mode="before")
    @classmethod
    def _parse_url(cls, value: object) -> BrokerAddress:
        return parse_broker_url(str(value))

    @field_validator("id")
    @classmethod
    def _fit_for_topics(cls, value: str) -> str:
        value = unicodedata.normalize("NFC", value)  # macOS writes accents apart from their letters
        if not re.fullmatch(r"[\w.-]{1,64}", value):
            raise ValueError("an id is part of every topic, so it takes 1 to 64 letters, digits, dots, - and _ only")
        return value

    @field_validator("rebias")
    @classmethod
    def _known_rebias(cls, value: str) -> str:
        if value not in REBIAS_NAMES:
            raise ValueError(f"there is no rebias {value!r}; choose from {', '.join(REBIAS_NAMES)}")
        return value

    @field_validator("channels", mode="before")
    @classmethod
    def _join_names(cls, value: object) -> object:
        return ",".join(map(str, value)) if isinstance(value, list) else value

    @field_validator("board", mode="before")
    @classmethod
    def _split_pairs(cls, value: object) -> object:
        pairs = value.split(",") if isinstance(value, str) else value
        if not isinstance(pairs, list):
            return value
        if not all(isinstance(pair, str) and "=" in pair for pair in pairs):
            raise ValueError("write KEY=VALUE, such as serial_port=COM3")
        return {key.strip(): text.strip() for key, _, text in (pair.partition("=") for pair in pairs)}

    @field_validator("on", "origin", mode="before")
    @classmethod
    def _list_lines(cls, value: object) -> object:
        if isinstance(value, dict):  # a table of classes, each with one action or a list of them
            listed = {name: texts if isinstance(texts, list) else [texts] for name, texts in value.items()}
            return [f"{name}={text}" for name, texts in listed.items() for text in texts]
        return [line for line in value.splitlines() if line.strip()] if isinstance(value, str) else value

    def model_path(self) -> Path:
        if self.model is None:
            raise ServiceError(
                "no model is set; give one with --model. `epoc-bci calibrate` makes one, and `epoc-bci demo` needs none"
            )
        return self.model

    def source_options(self) -> "SourceOptions":
        from drivers.sources import SourceOptions
        from drivers.sources.cortex_setup import CortexSetup

        secret = self.cortex_client_secret
        cortex: dict[str, Any] = {
            "cortex_client_id": self.cortex_client_id,
            "cortex_client_secret": secret.get_secret_value() if secret else None,
            "cortex_ca": self.cortex_ca,
            "cortex_url": self.cortex_url,
            "cortex_headset": self.cortex_headset,
        }
        given = {name: value for name, value in cortex.items() if value is not None}
        hints = signal_hints(self.rate, self.unit, self.channels)
        return CortexSetup().completed(SourceOptions(hints=hints, board=self.board, **given))


_PATH_KEYS = {
    "model", "save_model", "record", "state_dir", "data_dir", "cortex_ca", "broker_password_file", "broker_ca",
    "broker_cert", "broker_key",
}  # fmt: skip


def load_settings(config: Path | None = None, **flags: object) -> Settings:
    """Flags that are None were not given. Raises ServiceError, naming where a bad value came from."""
    path = config or _usual_file()
    from_file = _read_file(path) if path else {}
    from_environment = _read_environment()
    from_flags = {key: value for key, value in flags.items() if value is not None}
    if "web_port" in from_flags:
        from_flags.setdefault("web", True)
    try:
        return Settings.model_validate(from_file | from_environment | from_flags)
    except ValidationError as error:
        origins = (
            {key: f"{key} in {path}" for key in from_file}
            | {key: PREFIX + key.upper() for key in from_environment}
            | {key: "--" + key.replace("_", "-") for key in from_flags}
        )
        faults = [
            f"{origins[str(fault['loc'][0])]}: {fault['msg'].removeprefix('Value error, ')}" for fault in error.errors()
        ]
        raise ServiceError("\n".join(faults)) from None


def _usual_file() -> Path | None:
    if named := os.environ.get(PREFIX + "CONFIG"):
        return Path(named)
    path = platformdirs.user_config_path("epoc-bci", appauthor=False) / "settings.toml"
    return path if os.path.isfile(path) else None  # noqa: PTH113 (a service's user may not be let into its home)


def _read_file(path: Path) -> dict[str, object]:
    if not path.is_file():
        raise ServiceError(f"there is no settings file {path}; check --config or {PREFIX}CONFIG")
    try:
        values = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise ServiceError(
            f"{path} is not valid TOML: {error}. Write lines such as id = 'epoc', with text in single quotes"
        ) from None
    if unknown := [key for key in values if key not in Settings.model_fields]:
        raise ServiceError("\n".join(f"{path}: unknown setting {key!r}; {_suggestion(key)}" for key in unknown))
    for key in _PATH_KEYS & values.keys():
        if isinstance(values[key], str) and re.search(r"[\x00-\x1f]", values[key]):
            raise ServiceError(f"{key} in {path}: TOML reads \\t and \\n as codes; put a Windows path in single quotes")
        if isinstance(values[key], str) and not values[key].startswith("~"):
            values[key] = path.parent / values[key]
    return values


def _read_environment() -> dict[str, object]:
    values: dict[str, object] = {}
    for variable, value in os.environ.items():
        key = variable.removeprefix(PREFIX).lower()
        if not variable.startswith(PREFIX) or not value or key == "config":
            continue
        if key in Settings.model_fields:
            values[key] = value
        else:
            # Not an error, because container platforms make up variables from a service's name.
            log.warning("Ignoring the unknown setting %s; %s", variable, _suggestion(key, PREFIX))
    return values


def _suggestion(key: str, prefix: str = "") -> str:
    closest = difflib.get_close_matches(key.lower(), Settings.model_fields, n=1)
    if not closest:
        return "docs/settings.md lists them all"
    return f"did you mean {prefix + closest[0].upper() if prefix else closest[0]}?"
