"""A profile, as the app's screens want it."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from calibration.assessment.command_grades import grade_commands
from calibration.sitting.earlier import task_of
from calibration.sitting.tasks import TASKS
from decoding.errors import ModelError
from decoding.model import Model
from service.app.profiles import RECORDING_SUFFIXES, Profile, is_plain_file_name, load_as

View = dict[str, Any]


def wearer_view(profile: Profile, simulated: bool | None) -> View:
    """Of the model for the simulator or for a headset. With neither chosen, a headset's comes first."""
    if simulated is None:
        simulated = profile.model_path(True).exists() and not profile.model_path(False).exists()
    view: View = {
        "id": profile.id,
        "name": profile.name,
        "folder": str(profile.folder),
        "recordings": sum(path.suffix.lower() in RECORDING_SUFFIXES for path in profile.folder.glob("*")),
        "simulated": simulated,
        "has_other_model": profile.model_path(not simulated).exists(),
        "model": None,
        "problem": None,
    }
    path = profile.model_path(simulated)
    try:
        if path.exists():
            view["model"] = _model_view(profile, simulated, _model_at(path, path.stat().st_mtime_ns))
    except (ModelError, OSError) as error:
        view["problem"] = str(error)
    return view


def _model_view(profile: Profile, simulated: bool, model: Model) -> View:
    has_report = profile.report_path(simulated).exists()
    return {
        "commands": _commands(model),
        "made": profile.model_path(simulated).stat().st_mtime,
        "report": f"/reports/{profile.id}/{'rehearsal' if simulated else 'calibrated'}" if has_report else None,
        "missing": [
            name for name in model.recordings if not (is_plain_file_name(name) and (profile.folder / name).exists())
        ],
    }


def _commands(model: Model) -> list[View]:
    try:
        grades = {one.name: one.grade for one in grade_commands(model)}
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
        grades = {}  # the scores of a model file are free-form, and an older one has others
    return [
        {"name": name, "task": _task_in_words(model, name), "read_from": origin, "grade": grades.get(name)}
        for name, origin in model.read_from.items()
    ]


def _task_in_words(model: Model, name: str) -> str:
    task = TASKS.get(task_of(model, name))
    return f"{task.title}." if task else ""


@lru_cache(maxsize=64)
def _model_at(path: Path, _modified: int) -> Model:
    return load_as(path, path.name)
