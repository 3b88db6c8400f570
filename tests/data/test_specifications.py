"""Rules of EDF+, BDF, EEGLAB and BIDS that a plain reading would miss."""

import datetime

import edfio
import mne
import numpy as np
import pytest

from eegx import EegxError
from eegx.data import cohort_from_mne, find_cohort, make_dataset, read_recording
from tests.data.test_label_sources import labelled, marks
from tests.helpers import SIX_SITES, noise, raw_array, write_edf

DATA = noise(6, 1280)


@pytest.mark.parametrize("mark", ["BAD_x", "BAD-muscle", "BADblink", "bad:eye"])
def test_bad_marks_reject_as_in_mne_even_beside_a_table_of_events(tmp_path, mark):
    path = write_edf(tmp_path / "a.edf", DATA, annotations=marks((2.5, 1, mark)))
    (tmp_path / "a_events.tsv").write_text("onset\tduration\ttrial_type\n0\t6\trest\n6\t4\ttask\n")
    raw = mne.io.read_raw_edf(path, verbose="error")
    kept = mne.make_fixed_length_epochs(raw, 2, preload=True, verbose="error").events[:, 0] / 128
    expected = [(t, "rest" if t < 6 else "task") for t in kept]
    assert labelled(find_cohort(path, labels_from="events"))["a.edf"] == expected
    assert len(kept) == 4


def test_a_class_may_be_called_bad():
    events = np.column_stack([np.arange(4) * 256, [0] * 4, [1, 2, 1, 2]])
    codes = {"good": 1, "bad": 2}
    epochs = mne.Epochs(raw_array(DATA), events, codes, 0, 1.9, None, verbose="error")
    table = make_dataset(cohort_from_mne([epochs])).windows.table
    assert list(table.label) == ["good", "bad"] * 2


def test_sidecars_are_inherited_and_the_nearest_wins(tmp_path):
    def kinds(other):
        rows = (f"{name}\t{'EOG' if name == other else 'EEG'}\n" for name in SIX_SITES)
        return "name\ttype\n" + "".join(rows)

    one, two = (
        write_edf(tmp_path / f"sub-{n}/eeg/sub-{n}_task-rest_eeg.edf", DATA) for n in (1, 2)
    )
    (tmp_path / "task-rest_channels.tsv").write_text(kinds("F3"))
    (tmp_path / "task-count_channels.tsv").write_text(kinds("O1"))
    (tmp_path / "sub-2/sub-2_channels.tsv").write_text(kinds("F4"))
    assert set(SIX_SITES) - set(read_recording(one).ch_names) == {"F3"}
    assert set(SIX_SITES) - set(read_recording(two).ch_names) == {"F4"}
    with pytest.raises(EegxError, match="intracranial"):
        read_recording(write_edf(tmp_path / "sub-1/ieeg/sub-1_task-rest_ieeg.edf", DATA))


def test_biosemis_resting_level_is_no_event_and_its_pause_is_a_gap(tmp_path):
    status = np.full(1280, 65280.0)
    status[128:140] += 1
    status[[*range(8), *range(640, 648)]] += 1 << 16
    whole = (-(2**23), 2**23 - 1)
    signals = [edfio.BdfSignal(x, 128, label=n) for x, n in zip(DATA, SIX_SITES, strict=True)]
    line = edfio.BdfSignal(status, 128, label="Status", physical_range=whole, digital_range=whole)
    edfio.Bdf([*signals, line]).write(tmp_path / "a.bdf")
    recording = read_recording(tmp_path / "a.bdf")
    assert recording.read_events() == [(1, 0, "65281")]
    assert recording.gaps == ((640, 5),)


def test_a_hypnogram_may_start_after_its_recording(tmp_path):
    write_edf(tmp_path / "night1-PSG.edf", DATA)
    stages = marks((0, 2, "W"), (2, 2, "N2"))
    edfio.Edf([], annotations=stages, starttime=datetime.time(0, 0, 4)).write(
        tmp_path / "night1-Hypnogram.edf"
    )
    found = labelled(find_cohort(tmp_path, labels_from="events"))
    assert found == {"night1-PSG.edf": [(4, "W"), (6, "N2")]}


def test_a_first_time_stamp_with_text_keeps_its_offset(tmp_path):
    path = write_edf(tmp_path / "a.edf", DATA[:, :128], annotations=marks((0.75, None, "x" * 20)))
    old = b"+0\x14\x14\x00+0.75\x14" + b"x" * 20 + b"\x14"
    new = b"+0.25\x14\x14on\x14\x00+0.75\x14late\x14"
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new.ljust(len(old), b"\0")))
    assert read_recording(path).read_events() == [(0, 0, "on"), (0.5, 0, "late")]


@pytest.mark.parametrize("last_before", [300, 301])
def test_a_boundary_between_two_samples_starts_at_the_later(last_before):
    raw = raw_array(DATA)
    raw.set_annotations(mne.Annotations((last_before + 0.5) / 128, 0, "boundary"))
    assert [sample for sample, _ in read_recording(raw).gaps] == [last_before + 1]


def test_a_channel_with_the_ear_first_is_turned_over(tmp_path):
    names = ["A1-T3", "T4-A2", "C3-CLE", "C4-LER", "F3_F4", "T1"]
    recording = read_recording(write_edf(tmp_path / "a.edf", DATA, names=names))
    assert recording.ch_names == ("T7", "T8", "C3", "C4", "F3-F4", "FT9")
    np.testing.assert_allclose(recording.to_array()[:2], [-DATA[0], DATA[1]], atol=0.01)


def test_released_spellings_of_numeric_events_still_name_them():
    raw = raw_array(DATA)
    raw.set_annotations(mne.Annotations([0, 4], [2, 2], ["11.0", "12.0"]))
    cohort = cohort_from_mne([raw], labels={"11.0": "left", "12": "right"})
    assert list(make_dataset(cohort).windows.table.label) == ["left", "right"]
