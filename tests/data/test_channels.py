import numpy as np
import pytest

from eegx.data.channels import choose_eeg, standard_name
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
    assert regions_of(positions_of(names)) == [
        *["frontal"] * 2,
        *["central"] * 2,
        *["temporal"] * 2,
        *["parietal"] * 2,
        *["occipital"] * 2,
        "unknown",
    ]
    assert "unknown" not in regions_of(positions_of(list(site_positions())))


def test_a_bipolar_channel_lies_between_its_ends():
    first, middle, second = flatten(positions_of(["F3", "F3-C3", "C3"]))
    np.testing.assert_allclose(middle, (first + second) / 2, atol=0.03)
