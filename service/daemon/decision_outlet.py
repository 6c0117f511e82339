"""Decisions as an LSL stream, for Unity, PsychoPy and LabRecorder."""

import time

from drivers.sources.lsl_library import prepare_lsl
from service.messages import DecisionMessage


class DecisionOutlet:
    """One text channel with the `decision` payload, stamped with the time of the window's newest sample."""

    def __init__(self, daemon_id: str) -> None:
        self._lsl = lsl = prepare_lsl()
        name = f"epoc-bci-{daemon_id}-decisions"
        # The smallest buffer there is, 100 samples, so that a reader that stalls does not get minutes of the past.
        self._outlet = lsl.StreamOutlet(
            lsl.StreamInfo(name, "Decisions", 1, lsl.IRREGULAR_RATE, "string", name), max_buffered=1
        )

    def push(self, decisions: list[DecisionMessage]) -> None:
        to_lsl_clock = self._lsl.local_clock() - time.time()
        for decision in decisions:
            self._outlet.push_sample([decision.to_json().decode()], decision.time + to_lsl_clock)
