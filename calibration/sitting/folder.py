"""What a calibration keeps beside its model: recordings, the report, and the notes that let it resume."""

import logging
import tempfile
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import count
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel, ValidationError

from calibration.assessment.report import report_path, write_report
from calibration.errors import CalibrationError
from calibration.fitting.labelled import origin_of
from calibration.sitting.plan import Grading, Pace, Plan, default_trials, shortfall
from calibration.sitting.session import Announce, Session
from calibration.sitting.trial_recorder import TrialRecorder, read_settled
from decoding.model import Origin
from decoding.model_file import is_model_file, load_model, save_model, write_privately
from decoding.names import DEFAULT_METHOD
from drivers.errors import DriverError
from drivers.recording import Recording
from drivers.source import StreamInfo
from drivers.trials import Trial, find_trials

if TYPE_CHECKING:
    from calibration.training import Training

log = logging.getLogger(__name__)


class Notes(BaseModel):
    """`recordings` hold this calibration's trials, and `earlier` those that it tops up: names within the folder.

    A top-up trains as the model was trained, with its `method`, `options` and `regression`.
    """

    version: Literal[1] = 1
    plan: Plan
    method: str = DEFAULT_METHOD
    options: dict[str, str] = {}
    regression: Literal["ridge", "lasso"] = "ridge"
    earlier: list[str] = []
    recordings: list[str] = []
    finished: bool = False


@dataclass(frozen=True)
class Sitting:
    """A calibration, with the trials it already has. Nothing is written until its first recording is named."""

    folder: "Folder"
    notes: Notes
    done: list[Trial] = field(default_factory=list)
    earlier: list[Trial] = field(default_factory=list)
    channels: frozenset[str] = frozenset()

    @property
    def plan(self) -> Plan:
        return self.notes.plan

    def shortfall(self, saved: list[str]) -> str:
        """What is lacking for a model, in words, given the class of each trial saved; empty if nothing is."""
        lacking = shortfall(self.plan.classes, [*saved, *(trial.name for trial in self.earlier)])
        return ", ".join(f"{number} more of {name}" for name, number in lacking.items())

    def session(self, announce: Announce, pace: Pace, seed: int | None = None) -> Session:
        return Session(self.plan, TrialRecorder(self.name_recording), announce, self.done, pace, Random(seed))

    def name_recording(self, info: StreamInfo) -> Path:
        """The path for a new recording, noted before it exists so that no crash can leave it unknown."""
        if missing := sorted(self.channels - set(info.channels)):
            raise CalibrationError(
                f"{info.name} lacks {', '.join(missing)}, which the earlier trials have. "
                "Use the same headset, or start afresh (--restart)."
            )
        path = self.folder.unused_recording_path()
        if path.name not in self.notes.recordings:  # the name of one that was not kept comes up again
            self.notes.recordings.append(path.name)
        self.folder.write_notes(self.notes)
        return path

    def finish(self, method: str | None) -> "Training":
        """Train on every trial, with `method` if one is chosen; write the model and its report. Takes some seconds."""
        from calibration.training import TrainOptions, train

        notes, method = self.notes, method or self.notes.method
        options = TrainOptions(method, notes.options if method == notes.method else {}, notes.regression)
        training = train(self.folder.read([*notes.earlier, *notes.recordings]), options)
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
        sitting = self._sitting(notes, self.read(notes.earlier))
        return sitting if sitting.done else None

    def top_up(self, trials: int | None = None, seconds: float | None = None) -> Sitting:
        """One more run of the model's classes, labelled as its recordings are, to train on together with them."""
        if not self.model_path.exists():
            raise CalibrationError(f"there is no {self.model_path} to top up. Calibrate without --top-up first.")
        model = load_model(self.model_path)
        if model.simulated != self.simulated:
            raise CalibrationError("a top-up cannot mix simulated trials with a person's. Give --out another name.")
        earlier = [self._read_as_trained(origin) for origin in model.origins]
        notes = self._read_notes()
        plan = notes.plan if notes and set(notes.plan.classes) == set(model.classes) else Plan.of(model.classes)
        notes = Notes(plan=plan, method=model.method, options=model.options, earlier=list(model.recordings))
        notes.regression = "lasso" if model.settings.get("regression") == "lasso" else "ridge"
        sitting = self._sitting(notes, earlier)
        sitting.notes.plan = replace(
            plan,
            trials=default_trials(len(plan.classes), top_up=True) if trials is None else trials,
            seconds=plan.seconds if seconds is None else seconds,
            grading=_grading_of(sitting.earlier),
        )
        return sitting

    def read(self, names: list[str]) -> list[Recording]:
        """Those of the recordings that hold a trial. A crash may have left one empty, or not there at all."""
        recordings = []
        for path in filter(Path.is_file, map(self._path, names)):
            try:
                recording = read_settled(path)
            except DriverError as error:
                log.warning("warning: leaving out %s: %s", path.name, error)
            else:
                recordings += [recording] if _trials_in([recording]) else []
        return recordings

    def unused_recording_path(self) -> Path:
        stem = f"{self._stem}-{datetime.now():%Y%m%d-%H%M}"
        paths = (self._path(f"{stem}{f'-{number}' if number > 1 else ''}.bdf") for number in count(1))
        return next(path for path in paths if not path.exists())

    def write_notes(self, notes: Notes) -> None:
        write_privately(self._notes_path, notes.model_dump_json(indent=2).encode())

    def _read_as_trained(self, origin: Origin) -> Recording:
        if not self._path(origin.name).is_file():
            raise CalibrationError(f"a top-up needs the model's recordings beside it. Copy {origin.name} there.")
        found = self.read([origin.name])
        if not found or origin_of(found[0], _trials_in(found)) != origin:
            raise CalibrationError(
                f"a top-up would not read {origin.name} as the model did: the file has changed, or `train` had flags "
                "such as --label or --channels. Calibrate with another --out, then give `train` both recordings."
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
        return Sitting(self, notes, _trials_in(own), _trials_in(earlier), frozenset.intersection(*channels))

    def _path(self, name: str) -> Path:
        # Names come from files that others may have written, and must not lead out of the folder.
        return self.model_path.parent / Path(name).name


def _trials_in(recordings: list[Recording]) -> list[Trial]:
    try:
        return [trial for recording in recordings for trial in find_trials(recording)]
    except DriverError:
        return []


def _grading_of(trials: list[Trial]) -> Grading:
    units = {trial.unit for trial in trials if trial.magnitude is not None}
    return "effort" if units == {""} else "timed" if units == {"ms"} else "none"
