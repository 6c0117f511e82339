"""Puts together the `health` and `info` payloads."""

import math
import time
from importlib.metadata import version

from service.daemon.feeds.base import FeedReport
from service.daemon.pipeline import Pipeline
from service.messages import DecisionMessage, Health, Info
from service.mqtt.device import Device


def describe_model(pipeline: Pipeline, simulated: bool, remote_control: bool) -> Info:
    model = pipeline.model
    return Info(
        version=version("epoc-bci"),
        classes=model.classes,
        method=model.method,
        rebias=pipeline.rebias,
        model=model.fingerprint,
        scores=model.scores,
        magnitude_source=dict(model.magnitude_source),
        channels=model.channels,
        simulated=simulated,
        simulated_model=model.simulated,
        remote_control=remote_control,
        read_from=model.read_from,
        learning=pipeline.is_learning,
    )


def describe_health(
    pipeline: Pipeline,
    feed: FeedReport,
    newest: DecisionMessage | None,
    device: Device | None,
    instance: str,
    uptime: float,
) -> Health:
    decoder, is_streaming = pipeline.decoder, feed.state == "streaming"
    contact = (feed.device.contact or decoder.contact) if is_streaming else {}
    denial = device.link.problem if device else None
    learnt = pipeline.learnt
    outcomes = learnt.outcomes if learnt else ()
    return Health(
        time=round(time.time(), 3),
        instance=instance,
        uptime=round(uptime, 3),
        source=feed.state,
        stream=pipeline.stream.name or None,
        problem=_joined(feed.problem or (decoder.problem if is_streaming else None), denial),
        signal=newest.signal if newest else "lost",
        magnitude=newest.magnitude if newest else 0.0,
        contact={name: round(quality, 2) for name, quality in contact.items() if math.isfinite(quality)},
        dead_channels=decoder.dead_channels,
        battery=feed.device.battery,
        rate=_rounded(feed.rate),
        overruns=feed.overruns,
        dropped=feed.dropped,
        skipped=feed.skipped + (device.link.outbox.skipped if device else 0),
        latency_ms=_rounded(feed.latency_ms),
        bias={name: round(offset, 4) for name, offset in decoder.bias.items()},
        drift=round(decoder.drift, 4),
        paused=pipeline.paused,
        frozen=pipeline.frozen,
        anchoring=decoder.anchoring,
        false_per_minute=decoder.false_per_minute,
        recording=feed.recording,
        broker_connected=device is not None and device.link.online.is_set(),
        duplicate_id=device is not None and device.has_twin,
        denied=tuple(sorted(device.link.access.denied)) if device else (),
        warm_up=pipeline.withholds,
        learning=pipeline.is_learning,
        labels=learnt.labels if learnt else 0,
        recent_labels=len(outcomes),
        recent_accuracy=_rounded(sum(outcomes) / len(outcomes)) if outcomes else None,
    )


def _joined(*problems: str | None) -> str | None:
    return "; also, ".join(filter(None, problems)) or None


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 2)
