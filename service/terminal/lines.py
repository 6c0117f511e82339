"""Payloads as lines for people to read."""

from pydantic import ValidationError

from service.messages import CommandMessage, DecisionMessage, Health

_BAR_WIDTH = 10


def decision_line(decision: DecisionMessage) -> str:
    if decision.label is None:
        return f"{decision.t:7.1f} s  ({decision.signal.replace('_', ' ')})"
    bar = ("#" * round(decision.magnitude * _BAR_WIDTH)).ljust(_BAR_WIDTH, ".")
    command = f"  command {decision.command}" if decision.command else ""
    return (
        f"{decision.t:7.1f} s  {decision.label:<6} {decision.confidence:4.0%}  "
        f"magnitude {bar} {decision.magnitude:.2f}{command}"
    )


def summary(kind: str, payload: bytes) -> str | None:
    """A line for the payload of the topic `bci/ID/kind`, if it has a shorter form."""
    try:
        if kind == "decision":
            return decision_line(DecisionMessage.model_validate_json(payload))
        if kind == "command":
            command = CommandMessage.model_validate_json(payload)
            return f"{command.t:7.1f} s  {command.label} {command.event}s"
        if kind == "health":
            return _health_line(Health.model_validate_json(payload))
    except ValidationError:
        pass
    return None


def printable(text: str) -> str:
    """The text on one line, with nothing left in it that a terminal would obey."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _health_line(health: Health) -> str:
    parts = [
        health.source,
        health.paused and "paused",
        health.rate and f"{health.rate:g} Hz",
        health.battery is not None and f"battery {health.battery:.0f}%",
        f"drift {health.drift:.2f}",
        health.problem,
    ]
    return ", ".join(part for part in parts if isinstance(part, str))
