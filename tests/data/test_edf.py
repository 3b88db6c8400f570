import edfio
import mne
import numpy as np
import pytest

from eegx import EegxError
from eegx.data import read_recording
from tests.helpers import SIX_SITES, noise, write_edf


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_samples_match_mne(tmp_path, suffix):
    path = write_edf(tmp_path / f"a{suffix}", noise(6, 1000) + 300, 250)
    recording = read_recording(path)
    raw = mne.io.read_raw(path, verbose="error")
    assert (recording.ch_names, recording.sfreq) == (SIX_SITES, 250)
    np.testing.assert_allclose(recording.to_array(), raw.get_data(units="uV"), atol=1e-9)


@pytest.mark.parametrize(
    ("unit", "per_microvolt", "noted"),
    [
        *[(spelling, 1, False) for spelling in ("uV", "uv", "UV", "microV")],
        ("mV", 1e-3, False),
        ("V", 1e-6, False),
        ("nV", 1e3, False),
        ("", 1, True),
        ("", 1e-3, True),
        ("", 1e-6, True),
        ("V", 1, True),
        ("uV", 1e-6, True),
    ],
)
def test_every_unit_ends_in_microvolts(tmp_path, unit, per_microvolt, noted):
    data = noise(6, 512)
    recording = read_recording(write_edf(tmp_path / "a.edf", data * per_microvolt, unit=unit))
    np.testing.assert_allclose(recording.to_array(), data, atol=0.05)
    assert any("set the unit" in note for note in recording.notes) == noted


def test_the_unit_can_be_overruled(tmp_path):
    data = noise(6, 512)
    recording = read_recording(write_edf(tmp_path / "a.edf", data, unit=""), unit="mV")
    np.testing.assert_allclose(recording.to_array(), 1000 * data, atol=50)


def test_a_fast_ecg_neither_stays_nor_raises_the_rate(tmp_path):
    signals = [*noise(2, 512), *noise(1, 4096)]
    path = write_edf(tmp_path / "a.edf", signals, [128, 128, 1024], ["EEG O1", "EEG O2", "ECG"])
    recording = read_recording(path)
    assert (recording.ch_names, recording.sfreq, recording.n_samples) == (("O1", "O2"), 128, 512)
    assert "ECG" in recording.notes[0]


def discontinuous(path, shift_from_record):
    """Six one-second records marked EDF+D, those from one on starting three seconds late."""
    write_edf(path, noise(6, 768), annotations=[edfio.EdfAnnotation(0, None, "start")])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for record in range(5, shift_from_record - 1, -1):
        content = content.replace(b"+%d\x14\x14" % record, b"+%d\x14\x14" % (record + 3))
    path.write_bytes(content)
    return read_recording(path)


def test_gaps_are_found_and_a_gap_free_discontinuous_file_loads(tmp_path):
    assert discontinuous(tmp_path / "a.edf", 4).stretches == [(0, 512, 0), (512, 768, 7)]
    assert discontinuous(tmp_path / "b.edf", 6).stretches == [(0, 768, 0)]


def test_a_cut_file_gives_what_it_holds_and_says_so(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(6, 1280))
    path.write_bytes(path.read_bytes()[:-4000])
    recording = read_recording(path)
    assert recording.duration_s == 7
    assert "7 s of the 10 s" in recording.notes[0]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda content: b"", "empty"),
        (lambda content: content[:400], "inside its header"),
        (lambda content: b"time,O1\n" * 100, "does not start as"),
        (lambda content: content[:244] + b"soon    " + content[252:], "record duration"),
    ],
)
def test_damage_is_named(tmp_path, damage, cause):
    path = write_edf(tmp_path / "a.edf", noise(6, 256))
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(EegxError, match=cause):
        read_recording(path)


def test_files_without_eeg_are_refused(tmp_path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "W")]).write(tmp_path / "stages.edf")
    with pytest.raises(EegxError, match="annotations only"):
        read_recording(tmp_path / "stages.edf")
    with pytest.raises(EegxError, match="no EEG"):
        read_recording(write_edf(tmp_path / "heart.edf", noise(1, 256), names=["ECG"]))
