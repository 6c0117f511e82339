"""What a calibration keeps beside its model: recordings, the report, and the notes that let it resume."""

import logging
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import count
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel, ValidationError

from calibration.assessment.report import report_path, write_report
from calibration.errors import CalibrationError
from calibration.fitting.labelled import gather, origin_of
from calibration.sitting.cue_outputs import explain
from calibration.sitting.earlier import command_plan, hints_of, top_up_plan, trials_in
from calibration.sitting.plan import Pace, Plan, shortfall
from calibration.sitting.session import Announce, Session
from calibration.sitting.trial_recorder import TrialRecorder, read_settled
from decoding.model import Origin
from decoding.model_file import is_model_file, load_model, save_model, write_privately
from decoding.names import DEFAULT_METHOD
from decoding.recipe import Reading, Recipe
from drivers.errors import DriverError
from drivers.recording import Recording
from drivers.source import StreamInfo
from drivers.trials import Trial

if TYPE_CHECKING:
    from calibration.training import Training

log = logging.getLogger(__name__)


class Notes(BaseModel):
    """`recordings` hold this calibration's trials, and `earlier` those that it tops up: names within the folder.

    A top-up trains as the model was trained, with its `method`, `options` and `regression`, and reads each earlier
    recording as its entry in `readings` says.
    """

    version: Literal[1] = 1
    plan: Plan
    method: str = DEFAULT_METHOD
    options: dict[str, str] = {}
    regression: Literal["ridge", "lasso"] = "ridge"
    earlier: list[str] = []
    readings: dict[str, Reading] = {}
    recordings: list[str] = []
    finished: bool = False


@dataclass(frozen=True)
class Sitting:
    """A calibration, with the trials it already has. Nothing is written until its first recording is named.

    `of_a_person` says that some of those trials are not simulated, and `left_out` counts the trials that it replaces.
    """

    folder: "Folder"
    notes: Notes
    done: list[Trial] = field(default_factory=list)
    earlier: list[Trial] = field(default_factory=list)
    channels: frozenset[str] = frozenset()
    of_a_person: bool = False
    left_out: int = 0

    @property
    def plan(self) -> Plan:
        return self.notes.plan

    def shortfall(self, saved: list[str]) -> str:
        """What is lacking for a model, in words, given the class of each trial saved; empty if nothing is."""
        lacking = shortfall(self.plan.classes, [*saved, *(trial.name for trial in self.earlier)])
        return ", ".join(f"{number} more of {name}" for name, number in lacking.items())

    def session(self, announce: Announce, pace: Pace, seed: int | None = None) -> Session:
        explain(self.plan, announce)
        return Session(self.plan, TrialRecorder(self.name_recording), announce, self.done, pace, Random(seed))

    def for_command(self, name: str, task: str, graded: bool = False, trials: int | None = None) -> "Sitting":
        """Of a top-up: the sitting that adds or retrains one command. The others keep their trials."""
        readings = dict(self.notes.readings)
        for recording in self.notes.earlier if name in self.plan.classes else ():
            reading = readings.get(recording, Reading())
            readings[recording] = reading.model_copy(update={"left_out": tuple(sorted({*reading.left_out, name}))})
        plan = command_plan(self.plan, name, task, graded, trials)
        notes = self.notes.model_copy(update={"plan": plan, "readings": readings, "recordings": []})
        kept = [trial for trial in self.earlier if trial.name != name]
        return replace(self, notes=notes, earlier=kept, left_out=len(self.earlier) - len(kept))

    def name_recording(self, info: StreamInfo) -> Path:
        """The path for a new recording, noted before it exists so that no crash can leave it unknown."""
        if missing := sorted(self.channels - set(info.channels)):
            raise CalibrationError(
                f"{info.name} lacks {', '.join(missing)}, which the earlier trials have. "
                "Use the same headset, or start afresh (--restart)."
            )
        if info.simulated and self.of_a_person:
            raise CalibrationError(f"{info.name} is simulated, and cannot be mixed with a person's trials.")
        path = self.folder.unused_recording_path()
        if path.name not in self.notes.recordings:  # the name of one that was not kept comes up again
            self.notes.recordings.append(path.name)
        self.folder.write_notes(self.notes)
        return path

    def finish(self, method: str | None) -> "Training":
        """Train on every trial, with `method` if one is chosen; write the model and its report. Takes some seconds."""
        from calibration.training import TrainOptions, train_on

        notes, method = self.notes, method or self.notes.method
        recordings = self.folder.read([*notes.earlier, *notes.recordings], notes.readings)
        labelled = gather(recordings, [_trials_in([recording], notes.readings) for recording in recordings])
        tasks = dict(zip(self.plan.classes, self.plan.tasks, strict=True))
        recipe = Recipe(tasks=tasks, grading=self.plan.grading, readings=notes.readings)
        settings = notes.options if method == notes.method else {}
        options = TrainOptions(method, settings, notes.regression, gestures=self.plan.gestures, recipe=recipe)
        training = train_on(labelled, options)
        if copy := save_model(training.model, self.folder.model_path):
            log.info("The earlier model is kept as %s.", copy)
        write_report(training, self.folder.report_path)
        self.notes.finished = True
        self.folder.write_notes(self.notes)
        return training


class Folder:
    """The folder of `model_path`. Trials of the simulated wearer and of a person are never mixed."""

    def __init__(self, model_path: Path, simulated: bool) -> None:
        if model_path.exists() and not is_model_file(model_path):
            raise CalibrationError(f"{model_path} exists and is not a model. Give --out a file name such as me.model.")
        self.model_path = model_path
        self.report_path = report_path(model_path)
        self.simulated = simulated
        self._stem = model_path.stem + ("-simulated" if simulated else "")
        self._notes_path = model_path.with_name(f"{self._stem}.calibration.json")
        try:
            model_path.parent.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=model_path.parent).close()
        except OSError as error:
            raise CalibrationError(
                f"cannot write in {model_path.parent} ({error.strerror}). Give --out a path in another folder."
            ) from error

    def begin(self, plan: Plan) -> Sitting:
        return Sitting(self, Notes(plan=plan))

    def unfinished(self) -> Sitting | None:
        """The calibration that was interrupted, if it had saved a trial."""
        notes = self._read_notes()
        if notes is None or notes.finished:
            return None
        sitting = self._sitting(notes, self.read(notes.earlier, notes.readings))
        return sitting if sitting.done else None

    def top_up(self, trials: int | None = None, seconds: float | None = None) -> Sitting:
        """One more run of the model's classes, labelled as its recordings are, to train on together with them."""
        if not self.model_path.exists():
            raise CalibrationError(f"there is no {self.model_path} to top up or add to. Calibrate a whole model first.")
        model = load_model(self.model_path)
        if model.simulated != self.simulated:
            raise CalibrationError("a top-up cannot mix simulated trials with a person's. Give --out another name.")
        readings = model.recipe.readings
        earlier = [self._read_as_trained(origin, readings) for origin in model.origins]
        noted = self._read_notes()
        plan = top_up_plan(model, noted.plan if noted else None, _trials_in(earlier, readings))
        plan = replace(
            plan,
            trials=plan.trials if trials is None else trials,
            seconds=plan.seconds if seconds is None else seconds,
        )
        notes = Notes(plan=plan, method=model.method, options=model.options, earlier=list(model.recordings))
        notes.readings = dict(readings)
        notes.regression = "lasso" if model.settings.get("regression") == "lasso" else "ridge"
        return self._sitting(notes, earlier)

    def read(self, names: list[str], readings: Mapping[str, Reading] = {}) -> list[Recording]:
        """Those of the recordings that hold a trial. A crash may have left one empty, or not there at all."""
        recordings = []
        for path in filter(Path.is_file, map(self._path, names)):
            try:
                recording = read_settled(path, hints_of(readings.get(path.name, Reading())))
            except DriverError as error:
                log.warning("warning: leaving out %s: %s", path.name, error)
            else:
                recordings += [recording] if _trials_in([recording], readings) else []
        return recordings

    def unused_recording_path(self) -> Path:
        stem = f"{self._stem}-{datetime.now():%Y%m%d-%H%M}"
        paths = (self._path(f"{stem}{f'-{number}' if number > 1 else ''}.bdf") for number in count(1))
        return next(path for path in paths if not path.exists())

    def write_notes(self, notes: Notes) -> None:
        write_privately(self._notes_path, notes.model_dump_json(indent=2).encode())

    def _read_as_trained(self, origin: Origin, readings: Mapping[str, Reading]) -> Recording:
        if not self._path(origin.name).is_file():
            raise CalibrationError(f"a top-up needs the model's recordings beside it. Copy {origin.name} there.")
        found = self.read([origin.name], readings)
        if not found or origin_of(found[0], _trials_in(found, readings)) != origin:
            raise CalibrationError(
                f"a top-up would not read {origin.name} as the model did: the file has changed, or the model is "
                "too old to remember flags such as --label or --channels. Make the model again with `train`."
            )
        return found[0]

    def _read_notes(self) -> Notes | None:
        try:
            return Notes.model_validate_json(self._notes_path.read_bytes())
        except FileNotFoundError:
            return None
        except (ValidationError, CalibrationError):
            log.warning("warning: ignoring %s, which is damaged. `train` still takes the recordings.", self._notes_path)
            return None

    def _sitting(self, notes: Notes, earlier: list[Recording]) -> Sitting:
        own = self.read(notes.recordings)
        channels = [frozenset(recording.channels) for recording in own + earlier] or [frozenset()]
        of_a_person = not self.simulated and not all(recording.simulated for recording in own + earlier)
        done, before = _trials_in(own, {}), _trials_in(earlier, notes.readings)
        return Sitting(self, notes, done, before, frozenset.intersection(*channels), of_a_person)

    def _path(self, name: str) -> Path:
        # Names come from files that others may have written, and must not lead out of the folder.
        return self.model_path.parent / Path(name).name


def _trials_in(recordings: list[Recording], readings: Mapping[str, Reading]) -> list[Trial]:
    return [trial for each in recordings for trial in trials_in(each, readings.get(each.path.name, Reading()))]
