"""`epoc-bci app`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.commands import options
from service.commands.file_options import ChannelsOption, RateOption, UnitOption

if TYPE_CHECKING:
    from service.app.secret import Secret

log = logging.getLogger(__name__)


def app(
    source: Annotated[
        str | None,
        typer.Option(metavar="SRC", help="Use this headset, named as for `run`. Default: choose one on the page."),
    ] = None,
    data_dir: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Where the profiles are kept. Default: your data folder.")
    ] = None,
    open_page: Annotated[bool, typer.Option("--open/--no-open", help="Open the page in the browser.")] = True,
    web_port: options.WebPortOption = None,
    broker: options.BrokerOption = None,
    daemon_id: options.IdOption = None,
    home_assistant: options.HomeAssistantOption = None,
    lsl_outlet: options.LslOutletOption = None,
    board: options.BoardOption = None,
    rate: RateOption = None,
    unit: UnitOption = None,
    channels: ChannelsOption = None,
    broker_password_file: options.PasswordFileOption = None,
    broker_ca: options.BrokerCaOption = None,
    broker_cert: options.BrokerCertOption = None,
    broker_key: options.BrokerKeyOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Go from a headset to your first command, on one page.

    The page finds the headset, keeps a profile for each wearer, calibrates, and publishes commands as `run` does.
    Closing it stops nothing, and this command opens it again.
    """
    from service.terminal.stopping import exit_on_signals, run_until_stopped

    exit_on_signals()
    settings = options.source_settings(
        config, source, board, rate, unit, channels,
        data_dir=data_dir, web_port=web_port, broker=broker, id=daemon_id, home_assistant=home_assistant,
        lsl_outlet=lsl_outlet, broker_password_file=broker_password_file, broker_ca=broker_ca,
        broker_cert=broker_cert, broker_key=broker_key,
    )  # fmt: skip

    from drivers.sources import make_source
    from service.app.application import App
    from service.app.instance import note_address, noted_address, sole_app
    from service.app.secret import Secret

    if "source" in settings.model_fields_set:
        make_source(settings.source, settings.source_options())  # a mistyped one is named now
    with sole_app(settings.data_dir) as is_sole:
        if not is_sole:
            log.info("The app is running already, with the settings that it was started with.")
            _lead_to(*noted_address(settings.data_dir), open_page, wait=True)
            return
        secret = Secret()

        def on_ready(url: str) -> None:
            note_address(settings.data_dir, url, secret)
            _lead_to(url, secret, open_page)
            log.info("Closing the page stops nothing. To end the app, press Quit there or Ctrl-C here.")

        run_until_stopped(lambda stop: App(settings, secret).run(stop, on_ready))


def _lead_to(url: str, secret: "Secret", open_page: bool, wait: bool = False) -> None:
    from service.terminal.browser import open_in_browser

    log.info("The app is at %s#key=%s", url, secret.key)
    if open_page:
        open_in_browser(f"{url}#key={secret.ticket()}", wait)
