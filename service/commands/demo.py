"""`epoc-bci demo`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.commands import options

if TYPE_CHECKING:
    from service.messages import DecisionMessage
    from service.settings import Settings

log = logging.getLogger(__name__)

_DECISIONS_PER_LINE = 8


def demo(
    seconds: Annotated[
        float | None, typer.Option(metavar="N", min=0, help="Stop after decoding this long. Default: at Ctrl-C.")
    ] = None,
    broker: options.BrokerOption = None,
    daemon_id: options.IdOption = None,
    web: Annotated[
        bool, typer.Option("--web/--no-web", show_default=False, help="Serve the live page. Default: serve it.")
    ] = True,
    web_port: options.WebPortOption = None,
    home_assistant: options.HomeAssistantOption = None,
    lsl_outlet: options.LslOutletOption = None,
) -> None:
    """See it all work, on a simulated wearer.

    It needs no headset and no broker. It trains a model, decodes a wearer who imagines left and right, closes their
    eyes, raises their brows and clenches their jaw, and publishes as `run` does.
    """
    from service.terminal.stopping import exit_on_signals

    exit_on_signals()
    from tempfile import TemporaryDirectory

    from service.commands.demo_model import train_in_child
    from service.settings import load_settings

    with TemporaryDirectory(prefix="epoc-bci-demo-") as folder:
        settings = load_settings(
            model=Path(folder, "simulated.model"), broker=broker, id=daemon_id, web=web, web_port=web_port,
            home_assistant=home_assistant, lsl_outlet=lsl_outlet,
        )  # fmt: skip
        log.info("Training on a simulated wearer, who says nothing of accuracy on people. This takes a few seconds.")
        train_in_child(settings.model_path())
        log.info("With a headset, start with `epoc-bci app`.")
        _decode(settings, seconds)


def _decode(settings: "Settings", seconds: float | None) -> None:
    import asyncio

    from decoding.model_file import load_model
    from drivers.sources.simulator import SimulatedSource
    from service.commands.demo_model import script
    from service.daemon.feeds.headset import LiveFeed
    from service.daemon.loop import Daemon
    from service.daemon.pipeline import Pipeline
    from service.terminal.lines import decision_line
    from service.terminal.stopping import run_until_stopped

    source = SimulatedSource()
    source.perform(script())

    def show(decisions: "list[DecisionMessage]") -> None:
        for decision in decisions:
            if decision.seq % _DECISIONS_PER_LINE == 0:
                task, effort = source.intent
                intent = f"{task} {effort:.1f}" if effort else task
                print(f"simulated wearer: {intent:<10} |{decision_line(decision)}", flush=True)

    pipeline = Pipeline(load_model(settings.model_path()), settings.rebias, learn=True)

    async def run(stop: asyncio.Event) -> None:
        def start_timer(decisions: "list[DecisionMessage]") -> None:
            nonlocal seconds
            # Counted from here, since a slow computer takes seconds to start the broker and the page.
            if seconds is not None and any(decision.signal != "lost" for decision in decisions):
                asyncio.get_running_loop().call_later(seconds, stop.set)
                seconds = None

        await Daemon(settings, pipeline, LiveFeed(source, is_simulated=True), [show, start_timer]).run(stop)

    run_until_stopped(run)
