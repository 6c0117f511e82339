"""What the daemon needs of whatever gives it samples: a headset or a recording."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from drivers.source import DeviceStatus
from service.messages import RecordingState, Request, SourceState

if TYPE_CHECKING:
    from service.daemon.loop import Daemon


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

    @abstractmethod
    async def run(self, daemon: "Daemon") -> None:
        """Decode and publish until cancelled or out of samples."""

    @abstractmethod
    def report(self) -> FeedReport: ...

    def note(self, name: str, request: Request) -> None:  # noqa: B027
        """Hear of a request that has been carried out."""

    def close(self) -> None:  # noqa: B027
        """The slow part of stopping, which waits until the subscribers have been told."""
