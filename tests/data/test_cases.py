"""The inputs of cases.tsv, each with the result that the table gives for it."""

import csv
import shlex

import pytest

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
}
IMPORTED = {
    "subject_column_a": (6, {"ADHD": 9, "Control": 9}),
    "zip_names_a": (4, {"Contrôle": 6, "Épilepsie": 6}),
    "inherited_events_a": (2, {"open": 2, "closed": 4}),
}
REFUSED = {
    "file_per_channel_a": "{channel}",
    "mff_folder_a": "EGI",
    "not_downloaded_b": "git lfs pull",
    "still_signal_b": "stands still",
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
    assert (len(read["channels"]), read["sfreq"], read["duration_s"]) == (n, sfreq, seconds)
    assert read["channels"][: len(first.split())] == first.split()
    assert read["median_abs_uv"] == pytest.approx(microvolts, rel=0.03)
    assert events is None or set(read["events"]) == events
    assert read["n_stretches"] == (2 if name == "erplab_boundary_a" else 1)
    if name in ("brainflow_b", "emotiv_labels_a"):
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
