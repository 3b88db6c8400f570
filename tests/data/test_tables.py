import re

import numpy as np
import pandas as pd
import pytest

from eegx import EegxError
from eegx.data import find_cohort, make_dataset, read_recording, read_recordings
from eegx.data.sites import EMOTIV_SITES
from tests.helpers import noise, write_edf

DATA = (noise(3, 500) + np.array([[4200], [0], [-15]])).round(2)
RECORDING = pd.DataFrame(
    {
        "time": np.arange(500) / 125,
        "AF3": DATA[0],
        "T7": DATA[1],
        "O1": DATA[2],
        "label": ["é a"] * 250 + ["b"] * 250,
    }
)
MANIFEST = pd.DataFrame(
    {
        "file": ["x/a.edf", "x/b.edf"],
        "subject": ["007", "Zoë"],
        "label": ["rest", "task"],
        "weight": [61.5, 1080.25],
    }
)


def as_text(table, **options):
    return table.to_csv(index=False, lineterminator="\n", **options)


def grouped(value):
    return f"{value:,.3f}".translate(str.maketrans(",.", ".,"))


SAVED = {
    "plain": lambda t: as_text(t).encode(),
    "semicolons and decimal commas": lambda t: as_text(t, sep=";", decimal=",").encode("cp1252"),
    "quoted decimal commas": lambda t: as_text(t, decimal=",").encode(),
    "grouped thousands": lambda t: as_text(t, sep=";", float_format=grouped).encode(),
    "byte-order mark": lambda t: as_text(t).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda t: as_text(t, sep="\t").replace("\n", "\r\n").encode("utf-16"),
    "old Mac line ends": lambda t: as_text(t).replace("\n", "\r").encode(),
    "title rows": lambda t: (
        "sep=,\nStudy 12, exported 2020,,\nVersion,2\n\n" + as_text(t)
    ).encode(),
    "empty rows and columns": lambda t: as_text(t).replace("\n", ",,\n\n,,,\n").encode(),
    "upper case and spaces": lambda t: (
        as_text(t.rename(columns=str.upper)).replace(",", " , ").encode()
    ),
    "a row index": lambda t: t.to_csv().encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_recording_reads_the_same_however_it_was_saved(tmp_path, form):
    (tmp_path / "a.csv").write_bytes(SAVED[form](RECORDING))
    recording = read_recording(tmp_path / "a.csv")
    assert (recording.ch_names, recording.sfreq, recording.gaps) == (("AF3", "T7", "O1"), 125, ())
    np.testing.assert_allclose(recording.to_array(), DATA, rtol=1e-12)
    assert [(e.onset_s, round(e.duration_s, 9), e.text) for e in recording.read_events()] == [
        (0, 2, "é a"),
        (2, 2, "b"),
    ]


def test_utf_16_without_its_mark_is_refused_until_it_is_named(tmp_path):
    (path := tmp_path / "a.csv").write_bytes(as_text(RECORDING).encode("utf-16-le"))
    with pytest.raises(EegxError, match="utf-16-le"):
        read_recording(path)
    np.testing.assert_allclose(read_recording(path, encoding="utf-16-le").to_array(), DATA)


@pytest.mark.parametrize("form", [*SAVED, "workbook"])
def test_a_manifest_reads_the_same_however_it_was_saved(tmp_path, form):
    for name in MANIFEST.file:
        write_edf(tmp_path / name, noise(6, 256))
    if form == "workbook":
        MANIFEST.to_excel(table := tmp_path / "m.xlsx", index=False, startrow=2)
    else:
        (table := tmp_path / "m.csv").write_bytes(SAVED[form](MANIFEST))
    entries = find_cohort(tmp_path, manifest=table).entries
    assert [
        [e.name, e.subject, e.label, *e.covariates.values()] for e in entries
    ] == MANIFEST.to_numpy().tolist()


def read_text(tmp_path, text, name="a.csv", **options):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return read_recording(tmp_path / name, **options)


def with_line(number, line):
    lines = as_text(RECORDING).splitlines()
    lines[number - 1] = line
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_line(450, "3.584,4200,twelve,1,b"), "line 450: 'twelve' under T7"),
        (with_line(450, "3.584,4200,1,5,1,b,9"), "line 450"),
        (with_line(450, '3.584,4200,1,5,"b'), "quotation mark"),
        (as_text(RECORDING, sep=";", decimal=",").replace(";", ","), "5 headings over"),
        ("O1\tO2\n" + "12,345\t67,890\n" * 50, "12,345 could have a decimal comma"),
        ("time,O1,O2\n", "no rows of numbers"),
    ],
    ids=range(6),
)
def test_what_is_unclear_is_named(tmp_path, text, cause):
    with pytest.raises(EegxError, match=cause):
        read_text(tmp_path, text)


def test_the_decimal_mark_can_be_given(tmp_path):
    text = "O1\tO2\n" + "12,345\t67,890\n" * 50
    assert read_text(tmp_path, text, sfreq=100, decimal=",", unit="uV").to_array()[0, 0] == 12.345
    assert read_text(tmp_path, text, sfreq=100, decimal=".", unit="uV").to_array()[0, 0] == 12345


@pytest.mark.parametrize("line", ["3.584,4200,,1,b", "3.584,4200,#N/A,1,b", "3.584,1,b"])
def test_a_missing_value_or_cell_leaves_a_hole_in_its_place(tmp_path, line):
    recording = read_text(
        tmp_path, with_line(450, line.replace("1,b", "1,2") if line.count(",") == 2 else line)
    )
    assert np.flatnonzero(np.isnan(recording.to_array()).any(axis=0)).tolist() == [448]
    assert any("missing on 1 line" in note for note in recording.notes)


def test_units_footers_and_accountants_minus_signs(tmp_path):
    rows = "".join(f"({abs(x) / 1000:.6f}),{abs(y):.3f}-\n" for x, y in noise(200, 2))
    recording = read_text(tmp_path, f"Sampling rate: 200 Hz\nO1 (mV),O2 [µV]\n{rows}Total,4\n")
    assert recording.sfreq == 200
    np.testing.assert_allclose(recording.to_array(), -np.abs(noise(200, 2)).T, atol=1e-3)


def test_channels_in_rows(tmp_path):
    data = noise(2, 2000).round(3)
    text = "\n".join(
        ",".join([name, *map(str, row)]) for name, row in zip(("O1", "O2"), data, strict=True)
    )
    np.testing.assert_array_equal(read_text(tmp_path, text, sfreq=128).to_array(), data)


@pytest.mark.parametrize(
    ("rate", "stamp"),
    [
        (256, lambda t: (1.5e9 + t).round(3)),
        (250, lambda t: (1.5e12 + 1000 * (t - t % 0.012)).round()),
        (
            128,
            lambda t: (pd.Timestamp("2020-01-01 23:59:50") + pd.to_timedelta(t, "s")).strftime(
                "%d/%m/%Y %H:%M:%S.%f"
            ),
        ),
    ],
    ids=["rounded to a millisecond", "in packets", "dates past midnight"],
)
def test_the_rate_and_gaps_come_from_imperfect_stamps(tmp_path, rate, stamp):
    times = np.arange(3000) / rate
    times[1000:] += 60
    recording = read_text(
        tmp_path, as_text(pd.DataFrame({"Timestamp": stamp(times), "TP9": noise(1, 3000)[0]}))
    )
    assert recording.sfreq == rate
    assert recording.gaps == ((1000, pytest.approx(times[1000], abs=0.02)),)


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (np.arange(900), "does not say its sampling rate"),
        (np.arange(900) / 231 + noise(1, 900)[0] / 1e4, "no usual"),
    ],
)
def test_stamps_that_settle_nothing_lead_to_a_question(tmp_path, times, cause):
    with pytest.raises(EegxError, match=cause):
        read_text(tmp_path, as_text(pd.DataFrame({"time": times, "O1": noise(1, 900)[0]})))


def test_emotivpro_with_its_metadata_line(tmp_path):
    columns = {"Timestamp": 1.6e9 + np.arange(300) / 128, "EEG.Counter": np.arange(300) % 128}
    columns |= {
        f"EEG.{site}": 4200 + row for site, row in zip(EMOTIV_SITES, noise(14, 300), strict=True)
    }
    columns |= {"CQ.AF3": 4, "POW.AF3.Theta": np.where(np.arange(300) % 16, np.nan, 2.5)}
    title = "title:a, start timestamp:1600000000.1, sampling rate:eeg_128;mot_64, samples:300\n"
    recording = read_text(tmp_path, title + as_text(pd.DataFrame(columns)))
    assert (recording.ch_names, recording.sfreq, recording.n_samples) == (EMOTIV_SITES, 128, 300)


def test_mind_monitors_event_rows_are_no_samples(tmp_path):
    rows = [
        f"2020-01-01 10:00:{n / 256:06.3f},{x:.2f},{y:.2f},1"
        for n, (x, y) in enumerate(800 + noise(2000, 2))
    ]
    rows.insert(700, "2020-01-01 10:00:02.730,,,,/muse/elements/blink")
    recording = read_text(
        tmp_path, "\n".join(["TimeStamp,RAW_TP9,RAW_AF7,HeadBandOn,Elements", *rows])
    )
    assert (recording.ch_names, recording.sfreq, recording.n_samples, recording.gaps) == (
        ("TP9", "AF7"),
        256,
        2000,
        (),
    )


def test_stew_is_known_by_name_and_shape(tmp_path):
    for seed, name in enumerate(("sub01_lo.txt", "sub01_hi.txt")):
        np.savetxt(tmp_path / name, 4200 + noise(14, 512, seed).T, delimiter="   ")
    (tmp_path / "ratings.txt").write_text("1, 2, 8\n")
    dataset = make_dataset(find_cohort(tmp_path, "sub{subject}_{label}.txt"))
    assert (dataset.windows.ch_names, dataset.windows.shape) == (EMOTIV_SITES, (4, 14, 256))
    assert any("STEW" in note for note in dataset.notes)


def test_without_a_header_counters_and_triggers_are_no_channels(tmp_path):
    table = np.column_stack([np.arange(600) % 256, noise(2, 600).T, np.arange(600) // 200])
    np.savetxt(tmp_path / "a.txt", table)
    recording = read_recording(tmp_path / "a.txt", sfreq=100, channel_names=["o1", "o2"])
    np.testing.assert_array_equal(recording.to_array(), noise(2, 600))
    with pytest.raises(
        EegxError, match=re.escape("3 channel names given, but a.txt has 2 EEG channels among 4")
    ):
        read_recording(tmp_path / "a.txt", sfreq=100, channel_names=["O1", "O2", "Cz"])


def test_a_table_of_several_subjects_is_several_recordings(tmp_path):
    (tmp_path / "a.csv").write_text(as_text(RECORDING.assign(Subject=[1] * 200 + [2] * 300)))
    assert [(r.subject, r.n_samples) for r in read_recordings(tmp_path / "a.csv")] == [
        ("1", 200),
        ("2", 300),
    ]
