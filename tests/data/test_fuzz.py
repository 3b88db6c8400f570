"""Damaged input gets a result or an EegxError, and nothing else."""

import faulthandler
import os

import edfio
import numpy as np
import pytest

from eegx import EegxError
from eegx.data import find_cohort, make_dataset
from eegx.data.io.inspection import inspect
from eegx.data.io.labels.manifest import read_manifest
from eegx.data.io.labels.rows import Row
from eegx.data.io.labels.seizures import read_summary
from eegx.data.io.opening import read_recordings
from tests.helpers import noise, thorough, write_edf
from tests.writers import WRITERS, frame

ROUNDS = int(os.environ.get("EEGX_FUZZ_ROUNDS", 60))
TOKENS = [
    *(
        b"",
        b"\0",
        b"\xff",
        b"\n",
        b"\r",
        b'"',
        b",",
        b";",
        b"\t",
        b" ",
        b"-",
        b".",
        b"#",
        b"(",
        b"\x14",
    ),
    *(
        b"0",
        b"-1",
        b"1e999",
        b"1e-300",
        b"99999999",
        b"nan",
        b"inf",
        b"O1",
        b"time",
        b"label",
        b"\xff\xfe",
    ),
]


def mutations(content, seed):
    rng = np.random.default_rng(seed)
    for _ in range(ROUNDS):
        damaged = bytearray(content)
        for _ in range(rng.integers(1, 5)):
            # Most of the structure is at the start.
            at = int(rng.integers(1 + min(len(damaged), rng.choice([60, 2100, 10**9]))))
            token, kind = TOKENS[rng.integers(len(TOKENS))], rng.integers(6)
            if kind == 0:
                del damaged[at:]
            elif kind == 1:
                damaged[at : at + int(rng.integers(40))] = token
            elif kind == 2:
                damaged = damaged.replace(bytes(damaged[at : at + 1]) or b"x", token)
            else:
                at -= at % 8 * (kind == 3)
                damaged[at : at + len(token)] = token
        yield bytes(damaged)


def survives(path, read):
    """How many mutations could still be read."""
    n_read = 0
    read(path)  # A reader that refused everything would pass every mutation.
    for content in mutations(path.read_bytes(), list(path.name.encode())):
        path.write_bytes(content)
        faulthandler.dump_traceback_later(120, exit=True)
        try:
            read(path)
            n_read += 1
        except EegxError:
            pass
        finally:
            faulthandler.cancel_dump_traceback_later()
    return n_read


def read_and_cut(path):
    inspect(read_recordings(path, sfreq=128))
    has_events = path.suffix in (".edf", ".bdf", ".csv")
    make_dataset(find_cohort(path, labels_from="events" if has_events else "none", sfreq=128))


@pytest.mark.parametrize(
    "name",
    [
        "gaps.edf",
        "gaps.bdf",
        *map(thorough, ("named.csv", "german.csv")),
        "bare.txt",
        "a.npy",
        "a.vhdr",
    ],
)
@pytest.mark.slow
def test_recordings(tmp_path, name):
    path, data = tmp_path / name, noise(6, 512).round(2)
    if name.startswith("gaps"):
        write_edf(
            path, data, annotations=[edfio.EdfAnnotation(2 * n, 2, k) for n, k in enumerate("ab")]
        )
        path.write_bytes(path.read_bytes().replace(b"DF+C", b"DF+D"))
    elif name.endswith(".csv"):
        style = {"sep": ";", "decimal": ","} if name == "german.csv" else {}
        frame(data).assign(label=np.arange(512) // 256, subject="s").to_csv(
            path, index=False, **style
        )
    else:
        WRITERS[name](path, data)
    assert 0 < survives(path, read_and_cut) < ROUNDS


def test_manifests(tmp_path):
    path = tmp_path / "manifest.csv"
    path.write_text(
        'file,subject,onset,duration,label,age\na.edf,1,0,2.5,x,"1,5"\nb/c.edf,2,1,4,y,30\n'
    )

    def read(path):
        manifest = read_manifest(path)
        manifest.apply([Row("a.edf"), Row("b/c.edf")], manifest.label_heading(None), [], ["a.edf"])

    assert 0 < survives(path, read) < ROUNDS


def test_seizure_summaries(tmp_path):
    path = tmp_path / "chb01-summary.txt"
    entry = "File Name: {}.edf\nFile Start Time: 11:42:54\nNumber of Seizures in File: 1\n"
    times = "Seizure Start Time: 2996 seconds\nSeizure End Time: 3036 seconds\n"
    path.write_text("".join(entry.format(n) + times for n in range(2)))

    def read(path):
        summary = read_summary(path)
        assert all(
            span.duration_s > 0 for file in summary.starts for span in summary.spans(file, 60, 600)
        )

    assert 0 < survives(path, read) < ROUNDS


@pytest.mark.parametrize("name", ["a_events.tsv", *map(thorough, ("a_channels.tsv", "a_eeg.json"))])
def test_sidecars(tmp_path, name):
    write_edf(tmp_path / "a_eeg.edf", noise(6, 512))
    (tmp_path / "a_events.tsv").write_text("onset\tduration\ttrial_type\n0\t2\tx\n2.0\tn/a\ty\n")
    (tmp_path / "a_channels.tsv").write_text("name\ttype\tstatus\nO1\tEEG\tbad\nO2\tEOG\tgood\n")
    (tmp_path / "a_eeg.json").write_text('{"SamplingFrequency": 128, "RecordingDuration": 4}')
    assert survives(tmp_path / name, lambda _: read_and_cut(tmp_path / "a_eeg.edf")) > 0
