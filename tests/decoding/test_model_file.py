import contextlib
import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from decoding.decoder import Decoder
from decoding.errors import ModelError
from decoding.model_file import FORMAT_VERSION, is_model_file, load_model, save_model
from drivers.simulator.wearer import Wearer
from tests.systems import assert_private

SAMPLES = Wearer(9).generate(5 * 128)


def rewritten(path, target, change):
    """A copy of the model with `change(manifest, members)` applied."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members.pop("model.json"))
    change(manifest, members)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {"model.json": json.dumps(manifest), **members}.items():
            archive.writestr(name, content)
    return target


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def decisions(model):
    return Decoder(model, model.channels, model.rate).push(SAMPLES)


def test_a_model_comes_back_whole(sim_model, sim_model_path):
    loaded = load_model(sim_model_path)
    assert loaded.describe() == sim_model.describe()
    assert decisions(loaded) == decisions(sim_model)


def test_an_earlier_model_is_copied_and_all_are_private(sim_model, tmp_path):
    path = tmp_path / "new" / "me.model"
    copies = [save_model(sim_model.model_copy(update={"rate": rate}), path) for rate in (100.0, 200.0, 300.0)]
    assert copies[0] is None
    assert [load_model(own).rate for own in (*copies[1:], path)] == [100, 200, 300]
    assert len(list(path.parent.iterdir())) == 3
    for own in path.parent.iterdir():
        assert_private(own)


def test_a_newer_format_is_refused_by_name(sim_model_path, tmp_path):
    path = rewritten(sim_model_path, tmp_path / "m", lambda manifest, _: manifest.update(version=FORMAT_VERSION + 1))
    with pytest.raises(ModelError, match=f"format {FORMAT_VERSION + 1}, from a newer epoc-bci"):
        load_model(path)


class Touch:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_pickle_is_never_run(sim_model_path, tmp_path):
    trap = Touch(tmp_path / "ran")
    (tmp_path / "plain").write_bytes(pickle.dumps(trap))
    rewritten(sim_model_path, tmp_path / "inside", lambda _, members: members.update({"0.npy": npy(np.array([trap]))}))
    for name in ("plain", "inside"):
        with pytest.raises(ModelError):
            load_model(tmp_path / name)
    assert not trap.path.exists()


def huge_header(_, members):
    np.lib.format.write_array_header_1_0(
        header := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": (10**11,)}
    )
    members["0.npy"] = header.getvalue()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (huge_header, "claims"),
        (lambda _, members: members.update({"0.npy": bytes(70_000_000)}), "unpacks to more"),
        (lambda _, members: members.update({"0.npy": npy(-np.ones((4, 14, 14)))}), "positive definite"),
        (lambda _, members: members.update({"1.npy": npy(np.full(14, np.nan))}), "out of range"),
        (lambda manifest, _: manifest["model"].update(classes=["a/#", "right", "rest"]), "cannot contain"),
        (lambda manifest, _: manifest["model"].update(rate=1e15), "rate"),
        (lambda manifest, _: manifest["model"].update(bands=[[8, 30, 10**6, 0]] * 4), "bands"),
        (lambda manifest, _: manifest["model"].update(scores={"accuracy": "<b>"}), "scores"),
    ],
)
def test_a_hostile_file_is_refused_with_the_cause(sim_model_path, tmp_path, change, words):
    with pytest.raises(ModelError, match=words):
        load_model(rewritten(sim_model_path, tmp_path / "m", change))


def test_a_missing_file_and_a_recording_are_named(sim_recording_path, tmp_path):
    assert not is_model_file(sim_recording_path)
    with pytest.raises(ModelError, match="not an epoc-bci model"):
        load_model(sim_recording_path)
    with pytest.raises(ModelError, match="there is no model at"):
        load_model(tmp_path / "none")


@settings(max_examples=150)
@given(place=st.floats(0, 1), removed=st.sampled_from([0, 1, 8, 10**6]), inserted=st.binary(max_size=8))
def test_damaged_bytes_give_the_same_model_or_a_clear_error(sim_model, sim_model_path, place, removed, inserted):
    content, damaged = sim_model_path.read_bytes(), sim_model_path.with_name("bytes.model")
    at = int(place * len(content))
    damaged.write_bytes(content[:at] + inserted + content[at + removed :])
    with contextlib.suppress(ModelError):
        assert load_model(damaged).fingerprint == sim_model.fingerprint


def places(node):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(value, dict | list) and key != "scores":
            yield from places(value)


VALUES = st.sampled_from(
    [None, True, -1, 0, 0.5, 1e300, 10**30, "", "3.npy", "x", [], [[1]], [1.0] * 14, {}, float("nan")]
)


@settings(max_examples=250)
@given(data=st.data(), value=VALUES)
def test_a_changed_field_gives_sound_decisions_or_a_clear_error(sim_model_path, data, value):
    def change(manifest, _):
        every = list(places(manifest))
        node, key = every[data.draw(st.integers(0, len(every) - 1))]
        node[key] = value

    with contextlib.suppress(ModelError):
        last = decisions(load_model(rewritten(sim_model_path, sim_model_path.with_name("field.model"), change)))[-1]
        assert 0 <= last.magnitude <= 1
        assert 0 <= last.confidence <= 1
