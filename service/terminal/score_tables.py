"""The results of `evaluate`, as tables for a terminal."""

from collections.abc import Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from calibration.assessment.evaluation import command_rows, summary_row


def print_comparison(results: Sequence[dict[str, Any]], summary: str) -> None:
    """All results side by side, then the commands, confusion matrix and time course of the best."""
    rows = [summary_row(result) for result in results]
    best = max(results, key=lambda result: result["accuracy"])
    confusion = [
        {"Cued": name}
        | {f"said {said}": f"{share:.0%}" for said, share in zip(best["classes"], shares, strict=False)}
        | {"withheld": f"{shares[-1]:.0%}"}
        for name, shares in zip(best["classes"], best["confusion"], strict=True)
        if name in best["per_class"]
    ]
    course = zip(best["kappa_course"]["seconds"][::2], best["kappa_course"]["kappa"][::2], strict=True)
    print(summary)
    _print_table(rows)
    if len(results) > 1:
        print(
            f"Highest accuracy: {best['method']}, rebias {best['rebias']}. Where intervals overlap, that may be luck."
        )
    _print_table(command_rows(best, best["read_from"]))
    _print_table(confusion)
    _print_table([{"Seconds since the cue": "Kappa"} | {f"{seconds:g}": f"{kappa:.2f}" for seconds, kappa in course}])


def _print_table(rows: list[dict[str, str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for number, heading in enumerate(rows[0]):
        table.add_column(heading, justify="right" if number else "left")
    for row in rows:
        table.add_row(*row.values())
    # Wide enough that no figure is ever cut, and class names are not read as markup.
    Console(width=1000, markup=False, emoji=False, highlight=False).print(table)
