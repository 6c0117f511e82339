import shutil
from dataclasses import replace

import pytest

from calibration.errors import CalibrationError
from calibration.sitting.folder import Folder
from calibration.sitting.plan import Plan
from calibration.sitting.wishes import Wishes
from tests.calibration.sitting.rig import INFO, Rig


@pytest.fixture
def interrupted(tmp_path):
    rig = Rig(tmp_path, Plan.of(["lift ↑", "rest"], ["words", "rest"], trials=6, seconds=3))
    rig.until("task", saved=3)
    rig.session.close(rig.now)
    return rig


def test_an_interrupted_calibration_resumes_with_its_plan_and_its_trials(interrupted):
    sitting = Wishes(trials=6).sitting(interrupted.folder)
    assert sitting.plan == interrupted.sitting.plan
    assert sitting.done == interrupted.trials()
    assert "more of lift ↑" in sitting.shortfall([trial.name for trial in sitting.done])


def test_flags_for_another_plan_need_restart(interrupted):
    with pytest.raises(CalibrationError, match=r"3 of 12 trials.*--restart"):
        Wishes(trials=9).sitting(interrupted.folder)
    assert Wishes(trials=9, restart=True).sitting(interrupted.folder).done == []


def test_a_persons_trials_are_not_resumed_on_the_simulator_or_another_montage(interrupted):
    assert Folder(interrupted.folder.model_path, simulated=True).unfinished() is None
    with pytest.raises(CalibrationError, match="lacks AF4"):
        interrupted.folder.unfinished().name_recording(replace(INFO, channels=("AF3", "Cz")))


def test_a_rehearsal_leaves_a_persons_calibration_to_be_resumed(interrupted):
    Folder(interrupted.folder.model_path, simulated=True).begin(Plan.of()).name_recording(INFO)
    assert interrupted.folder.unfinished().done == interrupted.trials()


def test_damaged_notes_are_ignored_with_a_warning(interrupted, tmp_path, caplog):
    (tmp_path / "me.calibration.json").write_text('{"plan": ')
    assert interrupted.folder.unfinished() is None
    assert "damaged" in caplog.text


def test_a_file_that_is_not_a_model_is_not_taken_for_the_output(tmp_path):
    (tmp_path / "thesis.txt").write_text("years of work")
    for path in (tmp_path / "thesis.txt", tmp_path):
        with pytest.raises(CalibrationError, match="is not a model"):
            Folder(path, simulated=False)
    with pytest.raises(CalibrationError, match="cannot write in"):
        Folder(tmp_path / "thesis.txt" / "me.model", simulated=False)


def test_a_top_up_needs_a_model_and_its_recordings(tmp_path, sim_model_path):
    folder = Folder(tmp_path / "me.model", simulated=True)
    with pytest.raises(CalibrationError, match=r"no .* to top up"):
        folder.top_up()
    shutil.copy(sim_model_path, folder.model_path)
    with pytest.raises(CalibrationError, match="needs the model's recordings beside it"):
        folder.top_up()


def test_a_persons_trials_are_not_continued_on_a_simulated_stream(interrupted):
    with pytest.raises(CalibrationError, match="is simulated, and cannot be mixed"):
        interrupted.folder.unfinished().name_recording(replace(INFO, simulated=True))


@pytest.mark.parametrize(
    ("wishes", "classes", "gestures"),
    [
        (Wishes(), "left right rest", ""),
        (Wishes(quick=True), "eyes brows clench rest", "brows clench"),
        (Wishes(quick=True, gestures=("smile", "wink")), "eyes smile wink rest", "smile wink"),
        (Wishes(gestures=("wink",)), "wink rest", "wink"),
        (Wishes(("push", "left", "blink"), gestures=("left",)), "push left blink rest", "left blink"),
    ],
)
def test_flags_say_which_classes_are_gestures(wishes, classes, gestures):
    plan = wishes.plan()
    assert (plan.classes, plan.gestures, plan.graded) == (tuple(classes.split()), tuple(gestures.split()), ())
    assert replace(wishes, grading="effort").plan().graded == plan.gestures
