import mne
import pytest

from drivers.electrodes import electrode_name, find_electrodes


@pytest.mark.parametrize(
    "label", ["AF3", " af3 ", "Af3.", "EEG.AF3", "EEG AF3-REF", "eegAF3", "AF3 Value", "AF3 (µV)", "IED_AF3", "AF3-A2"]
)
def test_an_electrode_under_any_decoration(label):
    assert electrode_name(label) == "AF3"


@pytest.mark.parametrize(
    "label", ["CQ.AF3", "EQ_AF3", "AF3 Quality", "POW.AF3.BetaL", "EEG.Counter", "Q0", "T0", "Channel 1", "Fp1-F7", ""]
)
def test_what_is_not_an_electrodes_signal(label):
    assert electrode_name(label) is None


def test_old_names_become_the_present_ones():
    assert [electrode_name(name) for name in ("T3", "T4", "T5", "T6")] == ["T7", "T8", "P7", "P8"]


@pytest.mark.parametrize("montage", ["biosemi64", "easycap-M1"])
def test_whole_caps_are_spelled_as_mne_spells_them(montage):
    names = mne.channels.make_standard_montage(montage).ch_names
    assert [electrode_name(name.upper()) for name in names] == names


def test_derived_columns_yield_to_the_signal():
    assert find_electrodes(["time", "F7_filtered", "F7", "AF3_filtered", "AF3"]) == {"F7": 2, "AF3": 4}
    assert find_electrodes(["ch1_F7", "ch2_AF3"]) == {"F7": 0, "AF3": 1}
