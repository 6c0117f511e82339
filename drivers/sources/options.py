"""What the user can say about a source."""

from dataclasses import dataclass, field
from pathlib import Path

from drivers.recording import SignalHints

CORTEX_URL = "wss://localhost:6868"


@dataclass(frozen=True)
class SourceOptions:
    """`board` holds BrainFlow's connection settings; `cortex_ca` is the file with Emotiv's root certificate."""

    hints: SignalHints = field(default_factory=SignalHints)
    board: dict[str, str] = field(default_factory=dict)
    cortex_client_id: str | None = None
    cortex_client_secret: str | None = field(default=None, repr=False)
    cortex_ca: Path | None = None
    cortex_url: str = CORTEX_URL
    cortex_headset: str | None = None
