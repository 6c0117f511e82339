"""A simulated recording, and a model trained on it, made once for all tests."""

import pytest


@pytest.fixture(scope="session")
def sim_recording():
    from drivers.simulator.wearer import simulated_recording

    return simulated_recording(trials_per_class=24)


@pytest.fixture(scope="session")
def sim_training(sim_recording):
    from calibration.training import train

    return train([sim_recording])


@pytest.fixture(scope="session")
def sim_model(sim_training):
    return sim_training.model


@pytest.fixture(scope="session")
def sim_recording_path(sim_recording, tmp_path_factory):
    from drivers.writing.edf_writer import write_recording

    path = tmp_path_factory.mktemp("simulated") / "simulated.bdf"
    write_recording(sim_recording, path)
    return path


@pytest.fixture(scope="session")
def sim_model_path(sim_model, tmp_path_factory):
    from decoding.model_file import save_model

    path = tmp_path_factory.mktemp("simulated") / "simulated.model"
    save_model(sim_model, path)
    return path


@pytest.fixture(scope="session")
def mixed_training():
    """Closed eyes and two graded gestures."""
    from calibration.training import TrainOptions, train
    from drivers.simulator.wearer import simulated_recording

    recording = simulated_recording(8, classes=("eyes", "brows", "clench", "rest"))
    return train([recording], TrainOptions(gestures=("brows", "clench")))


@pytest.fixture(scope="session")
def mixed_model(mixed_training):
    return mixed_training.model
