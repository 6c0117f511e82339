import subprocess
import sys

import edfio
import mne
import numpy as np
import pytest

from drivers.electrodes import EPOC_CHANNELS
from drivers.errors import DriverError
from drivers.files import read_recording
from drivers.files.formats import edf
from drivers.recording import SignalHints
from tests.drivers.files.makers import edf_bytes, eeg, marks, named, save, sparse, warns

SAMPLES = np.rint(eeg(512) * 2) / 2
ROWS = np.arange(512)


@pytest.fixture
def read(tmp_path):
    return lambda content, **hints: read_recording(save(tmp_path / "take.edf", content), SignalHints(**hints))


@pytest.mark.parametrize("kind", ["edf", "bdf"])
def test_agrees_with_mne_in_blocks_of_any_size(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(edf, "_BLOCK_BYTES", 6000)
    file_class, signal_class = (edfio.Edf, edfio.EdfSignal) if kind == "edf" else (edfio.Bdf, edfio.BdfSignal)
    labels = named(SAMPLES, [name.capitalize() for name in EPOC_CHANNELS], "{}.")
    signals = [signal_class(values, 128, label=label, physical_dimension="uV") for label, values in labels.items()]
    notes = [edfio.EdfAnnotation(0.5, 1.5, "左/0.75"), edfio.EdfAnnotation(3.25, None, "pause")]
    file_class(signals, annotations=notes).write(path := tmp_path / f"take.{kind}")
    recording = read_recording(path)
    assert (recording.channels, recording.rate, recording.warnings) == (EPOC_CHANNELS, 128, ())
    assert marks(recording) == [(0.5, 1.5, "左/0.75"), (3.25, 0, "pause")]
    np.testing.assert_allclose(recording.samples, mne.io.read_raw(path, verbose="error").get_data(units="uV").T)


def test_testbench_calls_every_signal_microvolts_and_pads_with_zero_bytes(read):
    signals = {"COUNTER": ROWS % 129, **named(SAMPLES), "CQ_AF3": ROWS, "MARKER": sparse(512, {256: 12}, 0)}
    recording = read(edf_bytes(signals, pad="\0"))
    assert (recording.channels, marks(recording), recording.warnings) == (EPOC_CHANNELS, [(2, 0, "12")], ())
    np.testing.assert_array_equal(recording.samples, SAMPLES)


def test_emotivpro_at_256_hz_with_slower_motion_and_a_gap(read):
    times = ROWS / 256 + (ROWS >= 300) * 5
    signals = {"TIME_STAMP_s": times // 1, "TIME_STAMP_ms": times % 1 * 1000 // 1, "OR_TIME_STAMP_s": times // 1}
    signals |= {"COUNTER": ROWS % 256, **named(SAMPLES), **named(SAMPLES * 0, pattern="EQ_{}"), "MOT.Q0": ROWS[:64]}
    signals |= {name: sparse(512, {128: value}, 0) for name, value in (("MarkerIndex", 1), ("MarkerValueInt", 22))}
    recording = read(edf_bytes(signals, per_record=256))
    assert (recording.rate, recording.breaks, marks(recording)) == (256, (300,), [(0.5, 0, "22")])
    np.testing.assert_array_equal(recording.samples, SAMPLES)


def test_a_motion_file_points_to_the_eeg_beside_it(read):
    signals = dict.fromkeys(("TIME_STAMP_s", "COUNTER_MEMS", "INTERPOLATED_MEM", "Q0", "Q1", "ACCX", "MAGZ"), ROWS)
    with pytest.raises(DriverError, match=r"motion data.*NAME\.edf"):
        read(edf_bytes(signals, per_record=64))


def test_a_discontinuous_file_breaks_at_its_pauses_and_keeps_markers_on_their_samples(read):
    lists = [
        b"+0\x14\x14",
        b"+1\x14\x14\0+1.5\x154\x14left\x14",
        b"+60\x14\x14\0+60.25\x151\x14right\x14",
        b"+61\x14\x14",
    ]
    recording = read(edf_bytes(named(SAMPLES), annotations=lists, variant="EDF+D"))
    assert (recording.breaks, marks(recording)) == ((256,), [(1.5, 0.5, "left"), (2.25, 1, "right")])


def test_annotations_count_from_the_first_sample_and_may_be_in_a_legacy_code_page(read):
    lists = [b"+0.25\x14\x14\0+1.25\x14F\xfc\xdfe\x14go\x14", b"+1.25\x14\x14", b"+2.25\x14\x14", b"+3.25\x14\x14"]
    assert marks(read(edf_bytes(named(SAMPLES), annotations=lists, variant="EDF+C"))) == [(1, 0, "Füße"), (1, 0, "go")]


def test_an_end_mark_amid_the_signal_cuts_nothing_off(read):
    lists = [b"+0\x14\x14\0+1\x14Recording ends\x14", b"+1\x14\x14", b"+2\x14\x14", b"+3\x14\x14"]
    assert len(read(edf_bytes(named(SAMPLES), annotations=lists, variant="EDF+C")).samples) == 512


def test_biosemis_trigger_is_the_low_bits_of_status(tmp_path):
    status = np.array(sparse(512, {128: 7}, 0)) + (ROWS >= 300) * 2**20
    full_range = (-(2**23), 2**23 - 1)
    signals = [edfio.BdfSignal(SAMPLES[:, 0], 128, label="Cz", physical_dimension="uV")]
    signals.append(edfio.BdfSignal(status.astype(float), 128, label="Status", physical_range=full_range))
    edfio.Bdf(signals).write(tmp_path / "take.bdf")
    assert marks(read_recording(tmp_path / "take.bdf")) == [(1, 0, "7")]


def test_a_stated_unit_is_converted(read):
    np.testing.assert_array_equal(read(edf_bytes(named(SAMPLES), unit="mV")).samples, SAMPLES * 1000)


@pytest.mark.parametrize("stated", [-1, 3])
def test_an_interrupted_writers_count_loses_no_record(read, stated):
    np.testing.assert_array_equal(read(edf_bytes(named(SAMPLES), records=stated) + b"half").samples, SAMPLES)


def test_a_file_that_gained_bytes_is_suspect(read):
    whole = edf_bytes(named(SAMPLES))
    assert warns(read(whole[:8000] + b"\r\r" + whole[8000:]), "2 bytes longer", "misaligned")


def test_a_header_that_misstates_its_own_length_needs_the_files_size_to_settle_it(read):
    misstated = edf_bytes(named(SAMPLES)).replace(b"3840 ", b"3842 ", 1)
    np.testing.assert_array_equal(read(misstated).samples, SAMPLES)
    np.testing.assert_array_equal(read(misstated[:3840] + b"  " + misstated[3840:]).samples, SAMPLES)
    with pytest.raises(DriverError, match="its own length"):
        read(misstated + b"half")


@pytest.mark.parametrize("lacking", [1, 2, 9, 256, 1000, 3584])
@pytest.mark.parametrize("annotations", [None, [b"+%d\x14\x14" % n for n in range(4)]], ids=["EDF", "EDF+"])
def test_a_file_that_stopped_early_gives_its_whole_records(read, lacking, annotations):
    recording = read(edf_bytes(named(SAMPLES), annotations=annotations)[:-lacking])
    np.testing.assert_array_equal(recording.samples, SAMPLES[:384])
    assert warns(recording, "stopped early", "3 of the 4 records")


@pytest.mark.parametrize("lost", [2, 40, 1001])
@pytest.mark.parametrize("annotations", [None, [b"+%d\x14\x14" % n for n in range(10)]], ids=["EDF", "EDF+"])
def test_bytes_lost_inside_are_not_taken_for_an_early_stop(read, lost, annotations):
    whole = edf_bytes(named(eeg(1280)), annotations=annotations)
    with pytest.raises(DriverError, match="misaligned"):
        read(whole[:8000] + whole[8000 + lost :])


@pytest.mark.parametrize("fields", [{"top": "16000,0"}, {"seconds": "1,0"}, {"records": "n/a"}, {"count": "14.0"}])
def test_odd_spellings_in_the_header(read, fields):
    recording = read(edf_bytes(named(SAMPLES), **fields).replace(b"01.01.24", b"\xff0:99:xx"))
    assert (recording.rate, recording.warnings) == (128, ())
    np.testing.assert_array_equal(recording.samples, SAMPLES)


def test_a_signal_that_is_not_needed_may_have_any_range(read):
    content = edf_bytes({**named(SAMPLES), "GYROX": ROWS}).replace(b"16000   -32000", b"n/a     -32000")
    np.testing.assert_array_equal(read(content).samples, SAMPLES)


def test_a_file_that_lost_bytes_is_refused(read):
    whole = edf_bytes(named(SAMPLES))
    with pytest.raises(DriverError, match=r"damaged.*9 bytes shorter than its header says.*misaligned"):
        read(whole[:8000] + whole[8009:])


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"count": 4000}, "shorter than its header says"),
        ({"count": "many"}, "'many' for the number of signals"),
        ({"seconds": "nan"}, "length of a record"),
        ({"seconds": 0}, "length of a record"),
        ({"seconds": 0.0001}, "outside the limits"),
        ({"top": -16000}, "AF3 no usable range"),
    ],
)
def test_a_header_that_cannot_be_true_is_refused(read, fields, words):
    with pytest.raises(DriverError, match=words):
        read(edf_bytes(named(SAMPLES), **fields))


def test_channels_of_different_rates_need_a_choice(read):
    content = edf_bytes({"C3": SAMPLES[:, 0], "C4": SAMPLES[::2, 1]})
    with pytest.raises(DriverError, match="different rates"):
        read(content)
    assert read(content, channels=("C4",)).rate == 64


def test_the_users_rate_moves_the_markers_with_their_samples(read):
    lists = [b"+0\x14\x14\0+1\x152\x14left\x14", b"+1\x14\x14", b"+2\x14\x14", b"+3\x14\x14"]
    recording = read(edf_bytes(named(SAMPLES), annotations=lists, variant="EDF+C"), rate=256)
    assert marks(recording) == [(0.5, 1, "left")]
    assert warns(recording, "--rate 256")


def test_reading_an_edf_imports_nothing_heavy(tmp_path):
    path = save(tmp_path / "take.edf", edf_bytes(named(SAMPLES)))
    program = (
        "import sys, pathlib; from drivers.files import read_recording; read_recording(pathlib.Path(sys.argv[1]));"
        "print(*{'edfio', 'mne', 'pyxdf', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program, path], text=True).split() == ["edfio"]
