"""The inputs of cases.tsv, each with the result that the table gives for it."""

import csv
import shlex

import numpy as np
import pytest

from eegx.data import read_recording
from tests.helpers import thorough

# Channels (their number and the first names), rate, seconds, microvolts and events.
INSPECTED = {
    "brainflow_b": (4, "", 200, 8, 10.08, {"1", "2"}),
    "emotiv_labels_a": (14, "AF3 F7 F3", 128, 6, 10.22, set()),
    "dense_cap_b": (128, "E1 E2 E3", 128, 4, 10.09, set()),
    "non_eeg_kept_a": (2, "EEG(sec) EEG", 128, 6, 11.29, set()),
    "short_rows_a": (5, "AF3 AF4 T7", 128, 3, 9.99, set()),
    "erplab_boundary_a": (4, "Fp1 Fp2 O1", 128, 8, 10.31, {"11", "12"}),
    "reference_suffix_a": (9, "F3 F4 C3", 128, 6, 10.52, set()),
    "underscore_bipolar_a": (8, "C3 F3-F4 F3", 128, 6, 9.77, set()),
    "stacked_column_a": (16, "F7 F3 F4", 128, 10, 10.13, set()),
    "wrong_companion_a": (19, "Fp1 Fp2 F3", 200, 29, 98, None),
    "wrong_companion_b": (3, "Fp1 Fpz Fp2", 250, 20, 87, set()),
    "mat_runs_a": (4, "", 250, 12, 10, {"1", "2"}),
    "brainvision_ascii_a": (4, "Fp1 Fp2 O1", 128, 6, 9.95, None),
    "openvibe_rate_a": (4, "C3 Cz C4", 512, 6, 10.2, {"769", "770", "33282"}),
    "unheaded_marker_a": (4, "TP9 AF7 AF8 TP10", 256, None, 14.74, {"1", "2"}),
    "bci_mat_a": (8, "Fz C3 Cz", 100, None, 10.03, {"left", "foot"}),
    "muse_markers_a": (4, "TP9", 256, 6, 9.84, {"/Marker/1", "/Marker/2"}),
    "neurosky_scores_a": (1, "Raw", 512, None, 48, set()),
    "bitalino_a": (1, "A1", 1000, None, 6.2, set()),
    "headless_device_a": (8, "1 2 3", 250, None, 10.31, set()),
    "xdf_true_rate": (6, "F3", 160, None, 14.1, set()),
    "xdf_other_stream": (6, "F3", 128, 60, 13.5, {"rest", "task"}),
}
IMPORTED = {
    "subject_column_a": (6, {"ADHD": 9, "Control": 9}),
    "zip_names_a": (4, {"Contrôle": 6, "Épilepsie": 6}),
    "inherited_events_a": (2, {"open": 2, "closed": 4}),
    "epoch_many_events_a": (2, {"standard": 24, "target": 24}),
    "flagged_trials_a": (1, {"left": 3, "right": 3}),
    "clinical_marks_a": (2, {"closed": 20, "open": 10, "hv": 20}),
    "tuh_annotations_a": (2, {"bckg": 22, "seiz": 8}),
    "bids_sessions_a": (4, {"on": 12, "off": 12}),
    "merged_header_a": (12, {"patient": 12, "control": 12}),
    "merged_cells_a": (12, {"patient": 12, "control": 12}),
}
REFUSED = {
    "file_per_channel_a": "{channel}",
    "mff_folder_a": "EGI",
    "not_downloaded_b": "git lfs pull",
    "still_signal_b": "stands still",
    "siena_list_a": "Seizures-list-PN91.txt. To use labels from such a file",
    "xdf_two_streams": "Amp 1 and Amp 2",
}


@pytest.fixture
def case(real_data, monkeypatch):
    monkeypatch.chdir(real_data / "cases")
    rows = csv.DictReader((real_data / "cases/cases.tsv").read_text().splitlines(), delimiter="\t")
    return {row["name"]: shlex.split(row["command"]) for row in rows}


@pytest.mark.parametrize("name", INSPECTED)
def test_inspected(cli, case, name):
    n, first, sfreq, seconds, microvolts, events = INSPECTED[name]
    read = cli(*case[name])
    assert (len(read["channels"]), read["sfreq"]) == (n, sfreq)
    assert seconds in (None, read["duration_s"])
    assert read["channels"][: len(first.split())] == first.split()
    assert read["median_abs_uv"] == pytest.approx(microvolts, rel=0.03)
    assert events is None or set(read["events"]) == events
    assert read["n_stretches"] == (2 if name == "erplab_boundary_a" else 1)
    if name in ("brainflow_b", "emotiv_labels_a", "unheaded_marker_a"):
        assert cli(*case[name][:2])["sfreq"] == sfreq


@pytest.mark.parametrize("name", IMPORTED)
def test_imported(cli, case, name):
    made = cli(*case[name])
    assert (made["n_subjects"], made["windows_per_class"]) == IMPORTED[name]


@pytest.mark.parametrize("name", REFUSED)
def test_refused(cli, case, name):
    assert REFUSED[name] in cli(*case[name], refused=True)


def test_the_rest(cli, case):
    made = cli(*(word.replace("*", "{channel}") for word in case["file_per_channel_a"]))
    assert (made["n_subjects"], len(made["channels"])) == (4, 19)
    assert made["windows_per_class"] == {"AD": 8, "Healthy": 8}
    for name, file in (("unread_files_a", "s4.cnt"), ("unread_files_b", "s4.xdf")):
        made = cli(*case[name])
        assert made["n_subjects"] == 4 or any(file in note for note in made["notes"])
    assert min(cli(*case["trigger_idle_a"])["windows_per_class"].values()) >= 2


def test_tables_and_epochs(cli, case, workspace):
    def fact(name, wanted):
        return next(one for one in cli(*case[name])["imbalances"] if one["fact"] == wanted)

    assert fact("merged_header_a", "Age")["flagged"]
    assert fact("age_text_a", "age")["flagged"]
    assert "8 of 8" in (said := fact("sex_codes_a", "sex")["sentence"]) and "0 of 8" in said
    cli(*case["row_per_session_a"])
    first = workspace.dataset("row_per_session_a").covariates.filter(like="sub-01", axis=0)
    assert first[["age", "score"]].to_numpy().tolist() == [[56, 30], [61, 10]]
    cli(*case["epoch_time_zero_a"])
    windows = workspace.dataset("epoch_time_zero_a").windows
    assert len(windows) == 24 and windows.with_common()[:, :-1].std() > 8


def test_xdf_gaps_and_damage(cli, case):
    assert "damaged: 10 s of its 60 s" in cli(*case["xdf_damaged"])["notes"][0]
    recording = read_recording(case["xdf_dropout"][1])
    (first, second), spikes = recording.stretches, recording.read_channel(0)
    assert second.onset_s - first.stop / 128 == pytest.approx(3, abs=0.02)
    peaks = recording.times_of(np.sort(np.argsort(-np.abs(spikes))[:6]))
    np.testing.assert_allclose(
        [one.onset_s for one in recording.read_events()], peaks, atol=1 / 128
    )


@pytest.mark.parametrize(
    "name",
    [
        *("common_mode_a", "bridged_a", "low_rank_a", "bad_span_a"),
        *map(thorough, ("flat_reference_a", "marked_bad_a", "cz_suffix_a")),
    ],
)
def test_cleaned(cli, case, workspace, name):
    made = cli(*case[name])
    (cleaned,), notes = workspace.dataset(name).cleaning.values(), " ".join(made["notes"])
    # T7 is poor in the recording that they are all made from.
    assert (
        set(cleaned.interpolated) - {"T7"} == {"C4"}
        if name in ("common_mode_a", "marked_bad_a")
        else set(cleaned.interpolated) <= {"T7"}
    )
    assert ("P3 and Pz" in notes) == (name == "bridged_a")
    assert ("13 marked bad" in notes) == (name == "bad_span_a")
    assert ("reference" in notes) == (name in ("flat_reference_a", "cz_suffix_a"))
    assert name != "low_rank_a" or len(cleaned.decomposition.kinds) <= 16
    assert made["channels"][:2] == ["Fp1", "Fp2"]
