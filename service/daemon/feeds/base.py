"""What the daemon needs of whatever gives it samples: a headset or a recording."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Protocol

from drivers.source import Chunk, DeviceStatus
from drivers.sources.simulator import SimulatedSource
from service.daemon.pipeline import Pipeline
from service.messages import DecisionMessage, RecordingState, Request, SourceState
from service.mqtt.device import Device


class FeedHost(Protocol):
    """What a feed needs of the daemon."""

    pipeline: Pipeline
    device: Device | None

    @property
    def is_commanding(self) -> bool: ...

    def publish(self, decisions: list[DecisionMessage]) -> None: ...

    def show_samples(self, chunk: Chunk) -> None: ...

    def report(self) -> None: ...


@dataclass(frozen=True)
class FeedReport:
    """The feed's part of `health`."""

    state: SourceState
    problem: str | None = None
    device: DeviceStatus = field(default_factory=DeviceStatus)
    rate: float | None = None
    overruns: int = 0
    dropped: int = 0
    skipped: int = 0
    latency_ms: float | None = None
    recording: RecordingState = "off"


class Feed(ABC):
    is_simulated = False
    outlives_broker = False
    has_wearer = False  # who can follow cues
    simulator: SimulatedSource | None = None

    @abstractmethod
    async def run(self, daemon: FeedHost) -> None:
        """Decode and publish until cancelled or out of samples."""

    @abstractmethod
    def report(self) -> FeedReport: ...

    def note(self, name: str, request: Request) -> None:  # noqa: B027
        """Hear of a request that has been carried out."""

    def keep_sensitivity(self, false_per_minute: float) -> None:  # noqa: B027
        """The wearer has chosen this on the page, and wants it after a restart too."""

    def close(self) -> None:  # noqa: B027
        """The slow part of stopping, which waits until the subscribers have been told."""
