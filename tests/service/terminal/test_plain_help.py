import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import pytest
import typer
from typer.testing import CliRunner

from service import cli
from service.terminal.plain_help import PlainCommand

NOTATION = re.compile(r"<\w|\w>|list\[|\{[A-Z]|[<>]=|\b(Path|None|Literal|int|str|bool)\b")


@pytest.mark.parametrize("command", [[], *([name] for name in cli.COMMANDS)], ids=str)
def test_no_help_shows_a_python_type(command):
    shown = CliRunner().invoke(cli.app, [*command, "--help"])
    assert "Options:" in shown.output
    assert not NOTATION.search(shown.output), shown.output


def test_a_new_command_is_covered_though_it_names_no_placeholder():
    app, side = typer.Typer(add_completion=False, rich_markup_mode=None), StrEnum("Side", ["left", "right"])

    @app.command(cls=PlainCommand)
    def new(
        files: list[Path],
        count: Annotated[int, typer.Option(min=1, max=9)] = 2,
        gain: Annotated[float | None, typer.Option(min=0.5)] = None,
        name: list[str] | None = None,
        out: Path | None = None,
        sides: list[side] | None = None,
    ): ...

    shown = CliRunner().invoke(app, ["--help"]).output
    assert not NOTATION.search(shown), shown
    for words in ("1 to 9", "at least 0.5", "left|right"):
        assert words in shown
