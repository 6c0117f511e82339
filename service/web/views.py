"""A calibration's state, as its page wants it."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from calibration.sitting.earlier import task_of
from calibration.sitting.fit_check import Fit
from calibration.sitting.folder import Folder, Sitting
from calibration.sitting.plan import EFFORTS, Pace, Plan
from calibration.sitting.proposals import PROPOSALS
from calibration.sitting.session import Session
from calibration.sitting.tasks import EVERYDAY, OWN_GESTURE, TASKS, read_from
from decoding.decoder import Decision
from decoding.names import REST
from drivers.cues.rest_words import sounds_like_rest
from drivers.stream.acquisition import Acquisition

if TYPE_CHECKING:
    from calibration.training import Training

View = dict[str, Any]


def plan_view(plan: Plan, pace: Pace) -> View:
    restful = next(filter(sounds_like_rest, plan.recorded), None)
    return {
        "classes": plan.recorded,
        "trials": plan.trials,
        "total": plan.total,
        "runs": plan.runs,
        "seconds": plan.seconds_left(0, pace),
        "hint": restful and f"{restful!r} would become a command. The class that commands nothing is named {REST!r}.",
    }


def setup_view(plan: Plan, unfinished: Sitting | None, top_up: Sitting | None, pace: Pace) -> View:
    return {
        "stage": "setup",
        "plan": asdict(plan),
        "proposals": [
            asdict(proposal) | {"key": key, "seconds": proposal.plan.seconds_left(0, pace)}
            for key, proposal in PROPOSALS.items()
        ],
        "tasks": [{"key": key, "read_from": read_from(key), **asdict(task)} for key, task in TASKS.items()],
        "unfinished": unfinished and plan_view(unfinished.plan, pace) | {"saved": len(unfinished.done)},
        "top_up": top_up and plan_view(top_up.plan, pace) | _model_view(top_up),
    }


def _model_view(top_up: Sitting) -> View:
    plan = top_up.plan
    names = [name for name in plan.classes if name != REST]
    commands = [_command_view(name, plan.task(name)) | {"graded": name in plan.graded} for name in names]
    return {"model": top_up.folder.model_path.name, "commands": commands}


def _command_view(name: str, task: str) -> View:
    title = TASKS[task].title if task in TASKS else "A task of my own"
    return {"name": name, "task": task, "title": title, "read_from": None if name == REST else read_from(task)}


def fit_view(fit: Fit | None, acquisition: Acquisition, simulated: bool) -> View:
    if acquisition.state != "streaming":
        fit = Fit("Waiting for the headset.", [acquisition.problem] if acquisition.problem else [])
    return asdict(fit or Fit("Listening…")) | {
        "source": acquisition.state,
        "battery": acquisition.status.battery,
        "simulated": simulated,
    }


def trials_view(session: Session, sitting: Sitting) -> View:
    plan, step, saved = session.plan, session.step, session.saved
    shown: View = {"number": step.number, "phase": step.phase, "seconds": step.seconds, "note": step.note}
    if cue := step.cue:
        kind, task = plan.kind(cue.name), plan.task(cue.name)
        known = TASKS[task] if kind in ("eyes", "gesture") and task != OWN_GESTURE else EVERYDAY.get(cue.activity)
        shown |= {
            "name": cue.name,
            "kind": "everyday" if cue.activity else kind,
            "title": known and known.title,
            "level": cue.effort and EFFORTS[cue.effort],
            "instruction": plan.instruction(cue.name, cue.activity),
        }
    return {
        "stage": "trials",
        "step": shown,
        "running": session.running,
        "fault": session.fault,
        "grading": plan.grading if plan.has_mental_task else "none",
        "graded": any(name in plan.graded for name in plan.recorded),
        "everyday": [EVERYDAY[activity].title for activity in plan.everyday],
        "classes": [
            _command_view(name, plan.task(name))
            | {"kind": plan.kind(name), "instruction": plan.instruction(name)}
            | {"saved": saved.count(name), "total": plan.trials_of(name)}
            for name in plan.recorded
        ],
        "saved": len(saved),
        "total": plan.total,
        "run": session.run,
        "runs": plan.runs,
        "seconds_left": plan.seconds_left(len(saved), session.pace),
        "can_redo": session.can_redo,
        "shortfall": sitting.shortfall(saved),
    }


def verdict_view(training: "Training", folder: Folder) -> View:
    model = training.model
    return {
        "stage": "verdict",
        "commands": [_command_view(name, task_of(model, name)) for name in model.classes if name != REST],
        "verdict": asdict(training.verdict),
        "scores": model.scores,
        "classes": model.classes,
        "model": str(folder.model_path),
        "report": folder.report_path.name,
        "simulated": folder.simulated,
    }


def decision_view(decision: Decision) -> View:
    return {
        "class": decision.label,
        "magnitude": decision.magnitude,
        "probabilities": decision.probabilities,
        "command": decision.command,
        "signal": decision.signal,
    }
