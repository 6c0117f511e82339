"""A calibration's state, as its page wants it."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from calibration.sitting.fit_check import Fit
from calibration.sitting.folder import Folder, Sitting
from calibration.sitting.plan import EFFORTS, Pace, Plan
from calibration.sitting.session import Session
from calibration.sitting.tasks import TASKS
from decoding.decoder import Decision
from drivers.stream.acquisition import Acquisition

if TYPE_CHECKING:
    from calibration.training import Training

View = dict[str, Any]


def plan_view(plan: Plan, pace: Pace) -> View:
    return {
        "classes": plan.classes,
        "trials": plan.trials,
        "total": plan.total,
        "runs": plan.runs,
        "seconds": plan.seconds_left(0, pace),
    }


def setup_view(plan: Plan, unfinished: Sitting | None, top_up: Sitting | None, pace: Pace) -> View:
    return {
        "stage": "setup",
        "plan": asdict(plan),
        "tasks": [{"key": key, **asdict(task)} for key, task in TASKS.items()],
        "unfinished": unfinished and plan_view(unfinished.plan, pace) | {"saved": len(unfinished.done)},
        "top_up": top_up and plan_view(top_up.plan, pace) | {"model": top_up.folder.model_path.name},
    }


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
        shown |= {
            "name": cue.name,
            "level": cue.effort and EFFORTS[cue.effort],
            "instruction": plan.instruction(cue.name),
        }
    return {
        "stage": "trials",
        "step": shown,
        "running": session.running,
        "grading": plan.grading,
        "classes": [
            {"name": name, "instruction": plan.instruction(name), "saved": saved.count(name)} for name in plan.classes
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
    return {
        "stage": "verdict",
        "verdict": asdict(training.verdict),
        "scores": training.model.scores,
        "classes": training.model.classes,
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
