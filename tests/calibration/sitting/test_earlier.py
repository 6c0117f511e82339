"""Building on a model: a top-up, and adding or retraining one command."""

import shutil
from collections import Counter

import pytest

from calibration.errors import CalibrationError
from calibration.sitting.folder import Folder
from calibration.sitting.plan import Plan
from calibration.sitting.unattended import calibrate_unattended
from calibration.sitting.wishes import Wishes
from decoding.model_file import load_model
from drivers.sources.simulator import SimulatedSource


def record(sitting):
    """The classes that were cued, and the model."""
    lines = []
    calibrate_unattended(sitting, SimulatedSource(), None, lines.append)
    cued = Counter(line.split(">>> ")[1].split(",")[0] for line in lines if ">>>" in line)
    return cued, sitting.finish(None).model


def trials_of(model):
    return {name: own["trials"] for name, own in model.scores["per_command"].items()}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("wearer") / "me.model", simulated=True)
    record(folder.begin(Plan.of(["lamp", "next", "rest"], ["eyes", "brows", "rest"], trials=5)))
    return folder.model_path.parent


@pytest.fixture
def folder(original, tmp_path):
    """With the model and its recording alone."""
    for path in (*original.glob("*.model"), *original.glob("*.bdf")):
        shutil.copy(path, tmp_path)
    return Folder(tmp_path / "me.model", simulated=True)


@pytest.mark.slow
def test_the_model_itself_remembers_the_tasks_for_a_top_up(folder):
    sitting = Wishes(top_up=True).sitting(folder)
    assert (sitting.plan.tasks, sitting.plan.gestures) == (("eyes", "brows", "rest"), ("next",))
    assert trials_of(record(sitting)[1]) == {"lamp": 12, "next": 12}


@pytest.mark.slow
def test_adding_or_retraining_one_command_records_only_that_and_keeps_the_others_trials(folder):
    (first,) = folder.model_path.parent.glob("*.bdf")
    before = first.read_bytes()
    cued, model = record(Wishes(add="wink", gestures=("wink",), trials=6).sitting(folder))
    assert cued == {"wink": 6, "rest": 10}
    assert trials_of(model) == {"lamp": 5, "next": 5, "wink": 6}

    cued, model = record(folder.top_up().for_command("next", "clench"))
    assert cued == {"next": 7, "rest": 11}
    assert trials_of(model) == {"lamp": 5, "next": 7, "wink": 6}, "its old trials are left out"
    assert model.recipe.tasks == {"lamp": "eyes", "next": "clench", "wink": "gesture", "rest": "rest"}
    assert all(own["hits"] >= 0.8 for own in model.scores["per_command"].values())
    assert first.read_bytes() == before
    assert Counter(trial.name for trial in folder.top_up().earlier)["next"] == 7, "and they stay out"


def test_an_interrupted_retraining_leaves_the_model_and_resumes(folder):
    before, sitting = load_model(folder.model_path).fingerprint, Wishes(retrain="lamp").sitting(folder)

    def stop(line):
        if "3 of" in line:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        calibrate_unattended(sitting, SimulatedSource(), None, stop)
    assert load_model(folder.model_path).fingerprint == before
    with pytest.raises(CalibrationError, match="another plan"):
        Wishes(retrain="next").sitting(folder)
    resumed = Wishes(retrain="lamp").sitting(folder)
    assert resumed.done
    assert "more of lamp" in resumed.shortfall([trial.name for trial in resumed.done])
    assert trials_of(record(resumed)[1]) == {"lamp": 7, "next": 5}


@pytest.mark.parametrize(
    ("wish", "words"),
    [
        ({"retrain": "lamb"}, "no command 'lamb' to retrain: it has lamp, next"),
        ({"retrain": "rest"}, "no command 'rest'"),
        ({"add": "lamp"}, "has 'lamp' already"),
        ({"add": "brows"}, "'next' and 'brows' have the same task"),
        ({"add": "a/b"}, "cannot name a class"),
        ({"add": "smile", "top_up": True}, "give one of them"),
        ({"top_up": True, "gestures": ("smile",)}, "Use --add smile"),
    ],
)
def test_a_change_that_makes_no_sense_is_refused(folder, wish, words):
    with pytest.raises(CalibrationError, match=words):
        Wishes(**wish).sitting(folder)
