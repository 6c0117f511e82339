"""`sources`, `simulate` and `record`, as processes."""

import os
import re
import shlex
import signal
import subprocess
import time
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
import pytest

from drivers.electrodes import EPOC_CHANNELS
from drivers.files import read_recording
from drivers.recording import Marker
from drivers.simulator.wearer import simulated_recording
from drivers.sources.lsl_library import prepare_lsl
from drivers.trials import LabelRules, find_trials
from drivers.writing.edf_writer import write_recording
from tests.drivers.sources import cortex_mock
from tests.drivers.streams import EMOTIV_LABELS, Sender, as_rows, make_outlet, private_lsl, unique
from tests.tools import EPOC_BCI, assert_refused, cli, wait_for

EEG = cortex_mock.EEG


@pytest.fixture
def start():
    """Starts `epoc-bci` with these arguments, and ends it with the test."""
    with ExitStack() as stack:

        def started(*args, **options):
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
            process = stack.enter_context(subprocess.Popen([*EPOC_BCI, *map(str, args)], **pipes, **options))
            stack.callback(process.kill)
            return process

        yield started


def read_until(process, words):
    assert any(words in line for line in process.stderr), f"it ended without saying {words!r}"


def test_a_newcomer_simulates_lists_and_records_with_the_flags_shown(tmp_path, start):
    env = private_lsl(tmp_path)
    read_until(start("simulate", env=env), "On LSL: simulated wearer")
    listing = cli("sources", env=env)
    assert listing.returncode == 0, listing.stderr
    assert "EmotivDataStream-EEG (SIMULATED-EPOC): 19 columns at 128 Hz" in listing.stdout
    flags = shlex.split(" ".join(re.findall(r"--source lsl\S+|--markers \S+", listing.stdout)))
    done = cli("record", *flags, "--seconds", 5.5, "--out", tmp_path / "r.bdf", env=env)
    assert done.returncode == 0, done.stderr
    recording = read_recording(tmp_path / "r.bdf")
    assert (recording.channels, recording.rate, len(recording.samples)) == (EPOC_CHANNELS, 128, 704)
    assert recording.simulated
    assert recording.markers
    assert all(re.fullmatch(r"rest|(left|right)/[\d.]+", marker.label) for marker in recording.markers)


def test_two_headsets_are_listed_and_one_is_chosen_by_id_and_plays_a_file(tmp_path, start):
    env, original = private_lsl(tmp_path), simulated_recording(3, seed=4, rate=256.0)
    write_recording(replace(original, simulated=False), tmp_path / "day.bdf")
    servers = [start("simulate", env=env), start("simulate", tmp_path / "day.bdf", "--headset", "EPOCX-2", env=env)]
    for server in servers:
        read_until(server, "On LSL")
    unchosen = cli("record", "--out", tmp_path / "r.bdf", env=env)
    assert_refused(unchosen, "--source lsl:EPOCX-2", "--source lsl:SIMULATED-EPOC")
    assert cli("record", "--source", "lsl:EPOCX-2", "--seconds", 0.5, "--out", tmp_path / "r.bdf", env=env).stdout
    copy = read_recording(tmp_path / "r.bdf")
    first = np.abs(original.samples - copy.samples[0]).sum(axis=1).argmin()
    assert (copy.rate, copy.simulated) == (256, False)
    assert copy.samples == pytest.approx(original.samples[first : first + 128], abs=0.01)


def test_simulate_does_the_tasks_and_gives_the_electrodes_asked_for(start, tmp_path):
    served = start("simulate", "--classes", "brows,eyes", "--channels", "AF3,O1", env=private_lsl(tmp_path))
    read_until(served, "2 electrodes")
    read_until(served, "cue: 'brows/1'")


def test_simulate_ends_with_its_recording_or_its_seconds(tmp_path, start):
    short = simulated_recording(1)
    write_recording(replace(short, samples=short.samples[:64], markers=(Marker(0.25, 0, "go"),)), tmp_path / "s.edf")
    env = private_lsl(tmp_path)
    played, timed = start("simulate", tmp_path / "s.edf", env=env), start("simulate", "--seconds", 0.2, env=env)
    assert (played.wait(60), timed.wait(60)) == (0, 0)
    assert "cue: 'go'" in played.stderr.read()


def test_with_nothing_in_reach_both_say_what_to_do(tmp_path, start):
    env = private_lsl(tmp_path)
    listing = start("sources", env=env)
    assert_refused(cli("record", "--out", tmp_path / "r.bdf", "--wait", 2, env=env), "no samples", "epoc-bci simulate")
    assert not (tmp_path / "r.bdf").exists()
    assert re.search("No EEG stream.*Not set up.*--source sim", listing.communicate()[0], re.DOTALL)
    assert "brainflow:cyton\n" in cli("sources", "--boards").stdout


def record_with_markers(start, out, marker_outlet, push, rows=None):
    """Record 2 s of a 127 Hz headset, calling `push(time of sample)` once both streams are being read."""
    name, cues = unique("Headset"), marker_outlet.get_info().name()
    recorder = start("record", "--source", f"lsl:{name}", "--markers", cues, "--seconds", 2, "--out", out)
    assert marker_outlet.wait_for_consumers(60)
    rows = as_rows(EEG, EMOTIV_LABELS) if rows is None else rows
    with Sender(make_outlet(name, EMOTIV_LABELS), rows, 127.0) as sender:
        wait_for(lambda: sender.began)
        push(lambda sample: sender.began + sample / 127)
        stdout, stderr = recorder.communicate(timeout=60)
    assert recorder.returncode == 0, stderr
    return read_recording(out), stdout + stderr


def placed(recording):
    return [(round(marker.t * recording.rate), marker.label) for marker in recording.markers]


def test_openvibes_codes_and_emotivs_marker_column_become_trials_on_the_right_samples(tmp_path, start):
    outlet = make_outlet(unique("openvibeMarkers"), [""], "Markers", 0, "int32")
    rows = as_rows(EEG, EMOTIV_LABELS, markers=5 * (np.arange(len(EEG)) == 77))

    def push(time_of):
        outlet.push_sample([769], time_of(40))
        outlet.push_sample([770], time_of(200))

    recording, said = record_with_markers(start, tmp_path / "r.edf", outlet, push, rows)
    assert placed(recording) == [(40, "769"), (77, "5"), (200, "770")]
    assert "3 markers" in said
    trials = find_trials(recording, LabelRules({"769": "left", "770": "right"}, 0.25))
    assert [(round(trial.onset * 128), trial.name) for trial in trials] == [(40, "left"), (200, "right")]


def test_markers_in_the_layout_that_emotivpro_takes_use_their_own_unix_time(tmp_path, start):
    outlet = make_outlet(unique("Cues"), ["MarkerTime", "MarkerValue", "CurrentTime"], "Markers", 0, "double64")

    def push(time_of):
        outlet.push_sample([time.time() - 100 / 127, 12, time.time()], time_of(150))

    assert placed(record_with_markers(start, tmp_path / "r.bdf", outlet, push)[0]) == [(50, "12")]


def test_markers_on_a_clock_that_never_overlaps_get_a_message_and_are_kept(tmp_path, start):
    outlet = make_outlet(unique("PsychoPy"), [""], "Markers", 0, "string")

    def push(time_of):
        wait_for(lambda: prepare_lsl().local_clock() > time_of(64))
        outlet.push_sample(["links [bold]ü"], time.time())

    recording, said = record_with_markers(start, tmp_path / "r.bdf", outlet, push)
    assert "clocks never overlap" in said
    ((sample, label),) = placed(recording)
    assert (sample >= 63, label) == (True, "links [bold]ü")


def test_the_simulator_is_recorded_with_its_cues_until_a_signal_ends_it(tmp_path, start):
    recorder = start("record", "--source", "sim", "--markers", unique("Absent"), "--out", tmp_path / "r.bdf")
    read_until(recorder, "Recording simulated wearer")
    recorder.send_signal(signal.SIGTERM)
    assert recorder.wait(60) == 0
    assert "Saved" in recorder.stdout.read()
    assert "No marker came from 'Absent" in recorder.stderr.read()
    assert read_recording(tmp_path / "r.bdf").markers[0].label == "rest"


def test_cortex_is_listed_and_recorded_with_keys_from_the_environment(tmp_path):
    with closing(cortex_mock.Cortex(tmp_path)) as cortex:
        cortex.markers = {9: [{"label": "left", "value": 1}]}
        keys = {"CLIENT_ID": cortex_mock.CLIENT_ID, "CLIENT_SECRET": cortex_mock.SECRET}
        settings = keys | {"CA": str(cortex.root), "URL": cortex.url}
        env = private_lsl(tmp_path) | {f"EPOC_BCI_CORTEX_{name}": value for name, value in settings.items()}
        assert re.search(f"--source cortex:{cortex_mock.HEADSET} +connected", cli("sources", env=env).stdout)
        assert cortex.calls == ["queryHeadsets"]
        done = cli("-v", "record", "--source", "cortex", "--seconds", 0.5, "--out", tmp_path / "r.bdf", env=env)
    assert done.returncode == 0, done.stderr
    assert cortex_mock.SECRET not in done.stderr
    recording = read_recording(tmp_path / "r.bdf")
    assert recording.samples == pytest.approx(EEG[:64], abs=0.01)
    assert placed(recording) == [(9, "left")]


def test_mistakes_are_refused_and_nothing_is_overwritten(tmp_path):
    (tmp_path / "old.bdf").write_text("precious")
    assert_refused(cli("record", "--source", "sim", "--out", tmp_path / "old.bdf"), "never overwritten")
    assert (tmp_path / "old.bdf").read_text() == "precious"
    assert_refused(cli("record", "--source", "sim", "--out", tmp_path / "r.csv"), ".bdf or .edf")
    assert_refused(cli("record", "--source", "sim", "--out", tmp_path / "no/r.bdf"), "no folder")
    assert_refused(cli("simulate", tmp_path / "absent.edf"), "absent.edf")
    assert_refused(cli("simulate", "--rate", 5), "128 or 256")
    assert_refused(cli("sources", env=os.environ | {"LSLAPICFG": str(tmp_path / "typo.cfg")}), "LSLAPICFG", "typo.cfg")
