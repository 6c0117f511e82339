"""Self-contained HTML reports on a calibration and on an evaluation."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from decoding.model_file import write_privately

if TYPE_CHECKING:
    from calibration.assessment.outcome import Training


def report_path(model_path: Path) -> Path:
    return model_path.with_name(f"{model_path.stem}.report.html")


def write_report(training: "Training", path: Path) -> None:
    from calibration.assessment.evaluation import command_rows
    from calibration.assessment.report import figures, rhythms, scalp

    model, data = training.model, training.data
    _write(
        "training.html",
        path,
        model=model.describe(),
        scores=model.scores,
        verdict=training.verdict,
        kappa=figures.kappa_courses({model.method: model.scores["kappa_course"]}),
        magnitude=figures.magnitudes(training.magnitude_checks),
        patterns=scalp.patterns(model.brain, data) if data else None,
        commands=command_rows(model.scores, model.read_from),
        learned_spectra=figures.filter_spectra(model),
        **(rhythms.spectra_and_maps(model.brain, data.labelled) if data else {"spectra": None}),
    )


def write_comparison(results: Sequence[dict[str, Any]], summary: str, path: Path) -> None:
    from calibration.assessment.evaluation import command_rows, summary_row
    from calibration.assessment.report import figures

    named = {f"{result['method']}, rebias {result['rebias']}": result for result in results}
    _write(
        "evaluation.html",
        path,
        summary=summary,
        rows=[summary_row(result) for result in results],
        results=named,
        commands={name: command_rows(result, result["read_from"]) for name, result in named.items()},
        kappa=figures.kappa_courses({name: result["kappa_course"] for name, result in named.items()}),
    )


def _write(template: str, path: Path, **values: Any) -> None:
    import jinja2

    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    pages.filters["percent"] = "{:.0%}".format
    path.parent.mkdir(parents=True, exist_ok=True)
    write_privately(path, pages.get_template(template).render(values).encode(errors="replace"))
