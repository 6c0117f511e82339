"""Figures of what a model achieved. Each comes as a data address, or None if there is nothing to show."""

from collections.abc import Mapping

from calibration.assessment.report.drawing import GREY, as_address, grid, styled
from calibration.fitting.regression import MagnitudeCheck
from calibration.fitting.spec_csp import learned_spectra
from decoding.model import Model


@styled
def kappa_courses(courses: Mapping[str, Mapping[str, list[float]]]) -> str:
    figure, ((axes,),) = grid(1, 1, 2.8 if len(courses) == 1 else 4.2)
    lines = [axes.plot(course["seconds"], course["kappa"])[0] for course in courses.values()]
    axes.axhline(0, color=GREY, linewidth=0.8, linestyle="-")
    lowest = min(-0.1, *(min(course["kappa"]) - 0.05 for course in courses.values()))
    axes.set(xlabel="Seconds since the cue", ylabel="Kappa", ylim=(lowest, 1.02))
    if len(courses) > 1:
        figure.legend(lines, list(courses), loc="outside right upper")
    return as_address(figure)


@styled
def magnitudes(checks: Mapping[str, MagnitudeCheck]) -> str | None:
    if not checks:
        return None
    columns = min(len(checks), 3)
    rows = -(-len(checks) // columns)
    figure, panels = grid(rows, 3, 2.9 * rows)
    for axes, (name, check) in zip(panels.flat, checks.items(), strict=False):
        axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8, linestyle="--")
        axes.scatter(check.true, check.predicted, s=22, alpha=0.7, color="#0072b2", linewidths=0)
        title = f"{name}: r = {check.r:.2f}" + ("" if check.works else ", no better than chance")
        axes.set(title=title, xlabel="True", ylabel="Predicted", xlim=(-0.05, 1.05), ylim=(-0.05, 1.05))
    for axes in panels.flat[len(checks) :]:
        axes.set_visible(False)
    return as_address(figure)


@styled
def filter_spectra(model: Model) -> str | None:
    if not model.classifier.spatial.pooled:
        return None
    figure, ((axes,),) = grid(1, 1, 2.8)
    centres = [(band.low + band.high) / 2 for band in model.bands]
    for number, spectrum in enumerate(learned_spectra(model.classifier.spatial), 1):
        axes.plot(centres, spectrum, label=f"Filter {number}")
    axes.set(xlabel="Frequency (Hz)", ylabel="Weight")
    figure.legend(loc="outside right upper")
    return as_address(figure)
