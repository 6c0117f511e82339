"""Every payload under `bci/ID/`. `epoc-bci schema` prints these as JSON Schemas."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, RootModel, model_validator
from pydantic.json_schema import GenerateJsonSchema

Signal = Literal["ok", "warming_up", "artifact", "bad_contact", "lost"]
SourceState = Literal["waiting", "streaming", "lost", "ended", "failed"]
RecordingState = Literal["off", "on", "failed"]
Fraction = Annotated[float, Field(ge=0, le=1)]
FalsePerMinute = Annotated[float, Field(gt=0, le=60)]


class Payload(BaseModel):
    # Building on first use spares each command the models that it never sends.
    model_config = ConfigDict(
        defer_build=True,
        validate_by_name=True,
        serialize_by_alias=True,
        json_schema_serialization_defaults_required=True,
    )

    def to_json(self) -> bytes:
        return self.__pydantic_serializer__.to_json(self)


class DecisionMessage(Payload):
    """What the newest window of EEG says; 16 a second."""

    seq: int = Field(description="Counts decisions from 0; a jump means that some were too old to send")
    t: float = Field(description="The window's newest sample, in seconds since the first sample")
    time: float = Field(description="The window's newest sample, in Unix time")
    label: str | None = Field(alias="class", description="The likeliest class; null unless the signal is ok")
    magnitude: Fraction = Field(description="The effort; 0 for rest and for no class")
    confidence: Fraction = Field(description="The probability of the class")
    probabilities: dict[str, float] = Field(description="Of every class; all 0 when there is no class")
    command: str | None = Field(description="The debounced class that is safe to act on, never rest")
    signal: Signal


class CommandMessage(Payload):
    """A command begins or ends."""

    event: Literal["start", "end"]
    command: str | None = Field(description="The command in force from now on: null at an end")
    label: str = Field(alias="class", description="The class that begins or ends")
    magnitude: Fraction = Field(description="0 at an end")
    seq: int = Field(description="That of the decision at which it happened")
    t: float = Field(description="Seconds since the first sample")
    time: float = Field(description="Unix time")

    @classmethod
    def start(cls, label: str, at: DecisionMessage) -> Self:
        return cls(event="start", command=label, label=label, magnitude=at.magnitude, seq=at.seq, t=at.t, time=at.time)

    @classmethod
    def end(cls, label: str, at: DecisionMessage) -> Self:
        return cls(event="end", command=None, label=label, magnitude=0.0, seq=at.seq, t=at.t, time=at.time)


class Status(RootModel[Literal["online", "offline"]]):
    """Sent as bare text, without JSON's quotes."""


class Health(Payload):
    """How the headset and the daemon are doing; every second, and at once when something changes."""

    time: float = Field(description="Unix time")
    instance: str = Field(description="Random, and new each time the daemon starts")
    uptime: float = Field(description="Seconds")
    source: SourceState
    stream: str | None = Field(description="The name of the stream being read")
    problem: str | None = Field(description="What is wrong, in words")
    signal: Signal = Field(description="That of the newest decision")
    magnitude: Fraction = Field(description="That of the newest decision")
    contact: dict[str, float] = Field(description="By electrode, 0 (none) to 1 (good); the headset's own if it has it")
    dead_channels: tuple[str, ...] = Field(description="Electrodes that decoding does without")
    battery: float | None = Field(description="Percent")
    rate: float | None = Field(description="Measured, in Hz")
    overruns: int = Field(description="Times the ring buffer overflowed")
    dropped: int = Field(description="Samples lost")
    skipped: int = Field(description="Decisions not sent because they were old or the broker was away")
    latency_ms: float | None = Field(description="From a sample's timestamp to its decision leaving; a recent median")
    bias: dict[str, float] = Field(description="What the rebias adds to each class's log probability")
    drift: float = Field(description="How far the classes have moved since calibration, from 0 to 1")
    paused: bool
    frozen: bool
    anchoring: bool
    false_per_minute: float = Field(description="The sensitivity: false commands a minute allowed at rest")
    recording: RecordingState
    broker_connected: bool
    duplicate_id: bool = Field(description="Another daemon publishes under this id")
    denied: tuple[str, ...] = Field((), description="Our topics that the broker's access rules deny")
    warm_up: bool = Field(False, description="The live page is running a warm-up, so every command is null")
    learning: bool = Field(False, description="Labels on request/feedback are taken")
    labels: int = Field(0, description="How many labels the model has learnt from since its calibration")
    recent_labels: int = Field(0, description="How many labels recent_accuracy covers: the newest, up to 20")
    recent_accuracy: Fraction | None = Field(
        None, description="The share of the recent labels that the model had right before it learnt from them"
    )


class Info(Payload):
    """What is running."""

    version: str
    classes: tuple[str, ...]
    method: str
    rebias: str
    model: str = Field(description="The model's fingerprint")
    scores: dict[str, Any] = Field(description="The model's validated scores")
    magnitude_source: dict[str, str] = Field(description="By class: regression, or the classifier's evidence")
    channels: tuple[str, ...] = Field(description="The electrodes that the model uses")
    simulated: bool = Field(description="The source is the built-in simulated wearer")
    simulated_model: bool = Field(description="The model, and so its scores, are of the simulated wearer")
    remote_control: bool
    read_from: dict[str, Literal["brain", "muscles"]] = Field(
        default_factory=dict, description="By command: from brain rhythms, or from the muscles of the face"
    )
    learning: bool = Field(False, description="Labels on request/feedback are taken")


class Request(Payload):
    """Sent to `request/NAME`. An empty payload stands for {}."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    transaction: str | int | None = Field(None, description="Echoed in the response")


class PauseRequest(Request):
    """Sent to `request/pause`."""

    paused: bool = Field(True, description="False resumes, for a switch that has one topic")


class AnchorRequest(Request):
    """Sent to `request/anchor`."""

    seconds: float = Field(10.0, ge=3, le=120, description="How long the wearer relaxes")


class SensitivityRequest(Request):
    """Sent to `request/sensitivity`."""

    false_per_minute: FalsePerMinute = Field(description="False commands a minute allowed at rest")


class FeedbackRequest(Request):
    """Sent to `request/feedback`. It is about the last command, unless `missed`, `seconds` or `start` is given."""

    label: str | None = Field(None, alias="class", description="The class that the wearer meant; rest for none")
    correct: bool | None = Field(None, description="In place of a class: whether the last command was meant")
    magnitude: Fraction | None = Field(None, description="The effort that the wearer meant")
    missed: bool = Field(False, description="The wearer has just tried this class, and no command came")
    seconds: float | None = Field(None, gt=0, description="The class was meant for this long, until now")
    start: float | None = Field(None, ge=0, description="The class was meant from this `t` on")
    end: float | None = Field(None, ge=0, description="And until this `t`; by default, until now")

    @model_validator(mode="after")
    def _check(self) -> Self:
        stretches = self.missed + (self.seconds is not None) + (self.start is not None)
        if (self.label is None) == (self.correct is None):
            raise ValueError("give either class, for what was meant, or correct, for whether the last command was")
        if stretches > 1:
            raise ValueError("give only one of missed, seconds and start")
        if stretches and self.label is None:
            raise ValueError("correct is about the last command; for any other time, give the class")
        if self.end is not None and (self.start is None or self.start >= self.end):
            raise ValueError("end needs a start that lies before it")
        if self.magnitude is not None and self.correct is False:
            raise ValueError("a magnitude needs the class that was meant")
        return self


class UndoRequest(Request):
    """Sent to `request/undo`."""

    labels: int | None = Field(None, ge=1, description="Take back only so many of the newest labels; by default, all")


class Response(Payload):
    """The answer on `response/NAME`."""

    status: Literal["ok", "error"]
    error: str | None = None
    transaction: str | int | None = None


REQUESTS: dict[str, type[Request]] = {
    "pause": PauseRequest,
    "resume": Request,
    "freeze": Request,
    "unfreeze": Request,
    "reset": Request,
    "anchor": AnchorRequest,
    "sensitivity": SensitivityRequest,
    "reload": Request,
    "feedback": FeedbackRequest,
    "undo": UndoRequest,
}


def json_schemas() -> dict[str, dict[str, Any]]:
    """By topic, below `bci/ID/`."""
    sent: dict[str, type[BaseModel]] = {
        "decision": DecisionMessage,
        "command": CommandMessage,
        "status": Status,
        "health": Health,
        "info": Info,
        "response": Response,
    }
    schemas = {topic: model.model_json_schema(mode="serialization") for topic, model in sent.items()}
    schemas |= {f"request/{name}": model.model_json_schema() for name, model in REQUESTS.items()}
    return {topic: {"$schema": GenerateJsonSchema.schema_dialect, **schema} for topic, schema in schemas.items()}
