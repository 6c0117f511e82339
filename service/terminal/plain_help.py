"""Help without the notation of programmers: Typer would show `<list[Path]>`, `{FILE}` and `1<=x<=256`."""

import re
from typing import Any

from typer.core import TyperCommand

_PLACEHOLDERS = {"int": "N", "float": "N", "str": "TEXT", "path": "PATH", "file": "FILE", "directory": "FOLDER"}
_TYPE = re.compile(r" <(?:list\[)?(.*?)\]?(?: range)?>")
_NUMBER = r"(-?\d+(?:\.\d+)?)"
_RANGES = {f"{_NUMBER}<=x<={_NUMBER}": r"\1 to \2", f"x>={_NUMBER}": r"at least \1", f"x<={_NUMBER}": r"at most \1"}


class PlainCommand(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub("[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for kind, heading in (("argument", "Arguments"), ("option", "Options")):
            records = [one.get_help_record(ctx) for one in self.get_params(ctx) if one.param_type_name == kind]
            if rows := [(_plain_name(name, kind), _plain_ranges(text)) for name, text in filter(None, records)]:
                with formatter.section(heading):
                    formatter.write_dl(rows)


def _plain_name(name: str, kind: str) -> str:
    def placeholder(found: re.Match[str]) -> str:
        if "|" in found[1]:
            return f" {found[1]}"
        return "" if kind == "argument" else f" {_PLACEHOLDERS.get(found[1].lower(), 'VALUE')}"

    return _TYPE.sub(placeholder, name)


def _plain_ranges(text: str) -> str:
    for pattern, words in _RANGES.items():
        text = re.sub(pattern + r"(?=[;\]])", words, text)
    return text
