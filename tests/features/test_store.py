import os
import subprocess
import sys

import numpy as np
import pytest

from eegx.data import Windows
from eegx.features import BANDS, FeatureStore, connectivity, series_features
from eegx.features.sets import ElectrodeFeatures, PairFeatures

ELECTRODES = ElectrodeFeatures(BANDS)


def make_windows(subjects=(1, 1, 1, 2, 2, 3)):
    samples = np.random.default_rng(0).normal(size=(len(subjects), 3, 128))
    return Windows.from_array(samples, 128, ["O1", "O2", "Cz"], ["a"] * len(subjects), subjects)


@pytest.fixture
def computed(monkeypatch):
    """How many windows each computation of electrode features took."""
    sizes, compute = [], ElectrodeFeatures.compute

    def counting(self, windows, sfreq):
        sizes.append(len(windows))
        return compute(self, windows, sfreq)

    monkeypatch.setattr(ElectrodeFeatures, "compute", counting)
    return sizes


@pytest.mark.parametrize("on_disk", [False, True])
def test_every_value_sits_under_its_descriptor(tmp_path, on_disk):
    store = FeatureStore(tmp_path if on_disk else None)
    windows = make_windows()[[5, 0, 3, 2]]
    samples = windows.to_array()
    values = store.load(windows, ELECTRODES)
    direct = {name: series_features(samples[:, c], 128) for c, name in enumerate(windows.ch_names)}
    for column, feature in enumerate(ELECTRODES.describe(windows.ch_names, 128, 128)):
        expected = direct[feature.channels[0]][feature.name].astype(np.float32)
        np.testing.assert_array_equal(values[column], expected)
    pairs = PairFeatures(("imcoh",), BANDS)
    matrices = connectivity(samples, 128, "imcoh").astype(np.float32)
    for row, feature in zip(
        store.load(windows, pairs), pairs.describe(windows.ch_names), strict=True
    ):
        i, j = map(windows.ch_names.index, feature.channels)
        np.testing.assert_array_equal(row, matrices[:, list(BANDS).index(feature.band), i, j])


def test_the_cache_goes_by_content_and_settings(tmp_path, computed):
    FeatureStore(tmp_path).load(make_windows(), ELECTRODES)
    FeatureStore(tmp_path).load(make_windows((7, 7, 7, 8, 8, 9)), ELECTRODES)
    assert computed == [6]
    FeatureStore(tmp_path).load(make_windows((1, 1, 1, 2, 2, 3, 4, 4)), ELECTRODES)
    assert computed == [6, 2]
    FeatureStore(tmp_path).load(make_windows(), ElectrodeFeatures({"alpha": (8, 13)}))
    assert computed == [6, 2, 6]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content[:500],
        lambda content: b"",
        lambda content: content[:-4],
        lambda content: content[:900] + bytes([content[900] ^ 1]) + content[901:],
        lambda content: content[:128] + bytes(len(content) - 128),
    ],
    ids=["cut", "empty", "no checksum", "one bit", "zeros"],
)
def test_a_damaged_entry_is_computed_again(tmp_path, computed, damage):
    before = FeatureStore(tmp_path).load(make_windows(), ELECTRODES)
    smallest = min(tmp_path.rglob("*.npy"), key=lambda path: path.stat().st_size)
    np.testing.assert_array_equal(np.load(smallest), before[:, 5:])
    content = smallest.read_bytes()
    smallest.rename(smallest.with_suffix(".old"))
    smallest.write_bytes(damage(content))
    np.testing.assert_array_equal(FeatureStore(tmp_path).load(make_windows(), ELECTRODES), before)
    assert computed == [6, 1]


def test_a_long_recording_resumes_from_its_finished_pieces(tmp_path, computed, monkeypatch):
    windows = make_windows([1] * 7)
    whole = FeatureStore().load(windows, ELECTRODES)
    monkeypatch.setattr("eegx.features.store._SERIES_PER_PIECE", 9)
    monkeypatch.setattr(ElectrodeFeatures, "series_per_step", 9)

    def stop_midway(stage, done, total):
        if stage == ELECTRODES.stage and done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        FeatureStore(tmp_path).fill(windows, ELECTRODES, stop_midway)
    order = [6, 0, 4, 3, 1]
    found = FeatureStore(tmp_path).load(windows[order], ELECTRODES)
    np.testing.assert_array_equal(found, whole[:, order])
    assert computed == [7, 3, 3, 1]


def test_a_recording_longer_than_one_step_is_whole(monkeypatch):
    windows = make_windows([1] * 7)
    at_once = FeatureStore().load(windows, ELECTRODES)
    monkeypatch.setattr(ElectrodeFeatures, "series_per_step", 9)
    np.testing.assert_array_equal(FeatureStore().load(windows, ELECTRODES), at_once)


@pytest.mark.parametrize("cache_is_writable", [True, False])
def test_compiled_code_is_cached_outside_the_installation(tmp_path, cache_is_writable):
    script = (
        "import numpy; from eegx.features.univariate import batch, wavelets as w;"
        "w.compute(batch.Batch(numpy.ones((1, 64))));"
        "print(len(w._apply.stats.cache_hits), w._apply.stats.cache_path)"
    )
    (tmp_path / "file").touch()
    cache = tmp_path / ("cache" if cache_is_writable else "file/cache")
    env = os.environ | {"EEGX_CACHE": str(cache), "TMPDIR": str(tmp_path)}
    runs = [
        subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
        for _ in range(2)
    ]
    assert [run.split()[0] for run in runs] == ["0", "1"]
    assert runs[0].split(maxsplit=1)[1].startswith(str(tmp_path))
