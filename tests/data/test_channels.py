import numpy as np
import pytest

from eegx.data.channels import standard_name
from eegx.data.io.signal_choice import choose_eeg
from eegx.data.sites import flatten, positions_of, regions_of, site_positions


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("EEG FP1-LE", "Fp1"),
        ("Fc5.", "FC5"),
        ("eeg:C3", "C3"),
        ("F4-A1", "F4"),
        ("EEG Fp2-Ref", "Fp2"),
        ("T3", "T7"),
        ("t6", "P8"),
        ("FP1-F7", "Fp1-F7"),
        ("T3 - T5", "T7-P7"),
        ("EEG A2-A1", None),
        ("CQ_AF3", None),
        ("Delta_TP9", None),
        ("-", None),
    ],
)
def test_standard_names(label, name):
    assert standard_name(label) == name


def test_other_signals_are_left_out_and_listed():
    choice = choose_eeg(["COUNTER", "AF3", "EEG EKG-LE", "O1", "GYROX", "CQ_O1", "A1", "-"])
    assert (choice.rows, choice.names) == ((1, 3), ("AF3", "O1"))
    assert all(word in choice.notes[0] for word in ("COUNTER", "EKG", "GYROX", "CQ_O1", "A1"))


def test_sockets_are_not_taken_for_sites():
    choice = choose_eeg([f"{bank}{n}" for bank in "ABCD" for n in range(1, 33)] + ["Status"])
    assert len(choice.names) == 128
    assert np.isnan(positions_of(choice.names)).all()


def test_a_site_named_twice_is_kept_once():
    choice = choose_eeg(["T3", "Cz", "T7"])
    assert (choice.rows, choice.names) == ((0, 1), ("T7", "Cz"))
    assert "T7 appears twice" in choice.notes[0]


def test_regions():
    names = ["Fp1", "AF4", "FC6", "Cz", "T7", "TP10", "P8", "CPz", "PO7", "O1", "7"]
    assert regions_of(names) == [
        *["frontal"] * 2,
        *["central"] * 2,
        *["temporal"] * 2,
        *["parietal"] * 2,
        *["occipital"] * 2,
        "unknown",
    ]
    assert "unknown" not in regions_of(list(site_positions()))


@pytest.mark.parametrize(("name", "region"), [("F3-C3", "central"), ("FT9-FT10", "temporal")])
def test_a_bipolar_channel_is_drawn_between_its_ends(name, region):
    first, second, middle = flatten(positions_of([*name.split("-"), name]))
    np.testing.assert_allclose(middle, (first + second) / 2, atol=1e-9)
    assert regions_of([name]) == [region]


def test_chb_mits_doubled_reversed_and_dummy_channels_go():
    choice = choose_eeg(["T7-P7", "T8-P8", "-", "P7-T7", "T8-P8", "-", "ECG", "VNS"])
    assert choice.names == ("T7-P7", "T8-P8")
    assert len(choice.notes) == 3


def test_the_users_mapping_has_the_last_word():
    choice = choose_eeg(
        ["EEG T3-REF", "X1", "Cz", "Pz"], rename={"x1": "fp1", "T7": "", "Cz": "vertex"}
    )
    assert choice.by_label == {"EEG T3-REF": "", "X1": "Fp1", "Cz": "vertex", "Pz": "Pz"}
