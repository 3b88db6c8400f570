"""The four maps and the prototypes. benchmarks/planted.py repeats these over ten seeds."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import planted as plants
from eegx.analyses.perturbation import Removable
from eegx.analyses.prototypes.search import find_prototypes
from eegx.analyses.relevance import ablation, maps
from eegx.analyses.relevance import sentences as relevance_sentences
from eegx.analyses.relevance.shares import Relevance
from eegx.data import BandPower, Windows, make_dataset, simulate_cohort, split_windows
from eegx.evaluation import cross_validate
from eegx.features.bands import BANDS, band_title
from eegx.features.sets import ElectrodeFeatures, PairFeatures
from eegx.models import CNN, FusionForest
from eegx.models.probes import Probe, with_channel_replaced
from tests.helpers import SIX_SITES, thorough, window_table


@pytest.mark.parametrize("model", ["fusion-forest", thorough("cnn")])
@pytest.mark.slow
def test_a_planted_rhythm_is_the_top_channel_and_the_top_cell(model):
    assert plants.finds_rhythm(model, seed=0)


@pytest.mark.slow
def test_a_coupled_pair_interacts_in_the_forest_and_an_independent_pair_does_not():
    coupled, independent = (
        plants.planted_maps("fusion-forest", effects, seed=0)[2]
        for effects in (plants.COUPLING, plants.INDEPENDENT)
    )
    assert set(plants.top_cell(coupled)) == set(plants.PAIR)
    assert coupled.significant[coupled.strongest()[0]]
    assert plants.pair_strength(independent) < plants.pair_strength(coupled) / 2


class Loudness:
    """A model whose evidence is each channel's variance, so that no channel depends on another."""

    reads_samples, explains_by_occlusion = True, False

    def class_numbers(self, X):
        return np.zeros(len(X), int)

    def probe(self, X, rows, y):
        samples = X[rows].to_array()

        def relevance(channel, series):
            found = with_channel_replaced(samples, channel, series).var(axis=2, dtype=float)
            return found.reshape(len(series), len(rows), -1)

        return Probe(samples, relevance)


@pytest.fixture(scope="module")
def loudness(planted):
    return ablation.measure_ablations(lambda _: Loudness(), planted, split_windows(planted), 0)


def test_only_the_published_form_shows_interactions_where_there_are_none(planted, loudness):
    for make in (maps.spatial_interaction, maps.band_interaction):
        corrected = make(loudness, SIX_SITES).test()
        assert np.nanmax(np.abs(corrected.mean)) < 1e-6
        assert relevance_sentences.interaction(corrected).startswith("No removal changes")
        assert not corrected.significant.any()
    published = maps.spatial_interaction(loudness, SIX_SITES, published=True).test()
    power = planted.to_array().var(axis=2, dtype=float)
    change = power[:, 4] / np.delete(power, 2, axis=1).sum(axis=1) - power[:, 4] / power.sum(axis=1)
    assert published.mean.loc["O1", "C3"] == pytest.approx(100 * change.mean(), rel=1e-4)
    assert (published.q < 0.05).to_numpy().sum() == 6 * 5


def test_band_maps_hold_each_cell_where_their_labels_say(planted, loudness):
    samples = planted[planted.labels == "b"].to_array()
    spectrum, freqs = np.fft.rfft(samples), np.fft.rfftfreq(256, 1 / 128)
    spectrum[:, 2, (freqs >= 12) & (freqs < 25)] = 0
    before, after = (
        x.var(axis=2) / x.var(axis=2).sum(axis=1, keepdims=True)
        for x in (samples, np.fft.irfft(spectrum))
    )
    change = 100 * (after - before).mean(axis=0)
    own = maps.band_importance(loudness, SIX_SITES).test("b").mean
    others = maps.band_interaction(loudness, SIX_SITES, published=True).test("b").mean
    assert [own.loc["beta", "C3"], others.loc["O1", "beta at C3"]] == pytest.approx(
        change[[2, 4]], rel=1e-3
    )
    assert np.isnan(others.loc["C3", "beta at C3"])


def test_bands_are_cut_at_nyquist():
    assert Removable.at(128, 256).paper["high gamma"] == (55, 64)
    assert list(Removable.at(100, 200).paper)[-1] == "low gamma"
    assert "delta" not in Removable.at(128, 16).paper


def test_the_tests_match_scipys_over_subjects_and_over_windows():
    table = window_table([["a", "b"]] * 6 + [["a"]]).sample(
        frac=0.8, random_state=0, ignore_index=True
    )
    shares = 100 * np.random.default_rng(0).dirichlet([3, 2, 2, 2, 2, 1.5], len(table))
    shares[::7] = np.nan
    found = maps.spatial_importance(Relevance(shares), table, SIX_SITES)
    by_class = pd.DataFrame(shares).groupby([table.label, table.subject]).mean()
    for tested, values in (
        (found.test(), by_class.groupby("subject").mean()),
        (found.test("b"), by_class.loc["b"]),
        (found.test("a", over_windows=True), pd.DataFrame(shares)[table.label == "a"].dropna()),
    ):
        expected = stats.ttest_1samp(values, 100 / 6)
        np.testing.assert_allclose(tested.t.iloc[0], expected.statistic)
        np.testing.assert_allclose(tested.q.iloc[0], stats.false_discovery_control(expected.pvalue))
        assert tested.n == len(values)


def test_large_data_is_sampled_evenly_and_only_held_out_windows_meet_a_model(planted, monkeypatch):
    monkeypatch.setattr(ablation, "_CHANNEL_WINDOWS", 0)
    monkeypatch.setattr(ablation, "_FEWEST_WINDOWS", 48)
    uneven, met = planted[np.arange(len(planted)) % 20 < 14], []
    split = split_windows(uneven, n_folds=2)

    class Watched(Loudness):
        def __init__(self, fold):
            self.trained_on = set(uneven.subjects[split.folds[fold].train])

        def probe(self, X, rows, y):
            met.append(self.trained_on & set(X.subjects))
            return super().probe(X, rows, y)

    found = ablation.measure_ablations(Watched, uneven, split, 0)
    assert found.n_windows == 48
    assert (found.counts == 3).all()
    assert met == [set(), set()]


@pytest.mark.parametrize("measure", ["corr", "imcoh", "dpli", "ciplv"])
@pytest.mark.slow
def test_removing_a_channel_computes_only_its_own_features(planted, store, monkeypatch, measure):
    model = FusionForest(connectivity=measure, n_trees=50, store=store).fit(planted[:40])
    test, y, asked = planted[40:43], np.zeros(3, int), []
    probe, samples = model.probe(test, np.arange(3), y), test.to_array()
    samples[:, 2] = planted[50:53].to_array()[:, 2]
    expected = model.channel_relevance(Windows.from_array(samples, 128, SIX_SITES, ["a"] * 3, y))
    compute, of_pairs = ElectrodeFeatures.compute, PairFeatures.of_pairs
    monkeypatch.setattr(
        ElectrodeFeatures,
        "compute",
        lambda s, x, rate: asked.append(x.shape) or compute(s, x, rate),
    )
    monkeypatch.setattr(
        PairFeatures,
        "of_pairs",
        lambda s, x, pairs, sfreq: asked.append(len(pairs)) or of_pairs(s, x, pairs, sfreq),
    )
    np.testing.assert_allclose(probe.relevance(2, samples[None, :, 2])[0], expected, atol=1e-9)
    assert asked == [(3, 1, 256), 5]


@pytest.mark.parametrize(
    "model",
    [thorough(CNN()), FusionForest(connectivity="coh", n_trees=100)],
    ids=["cnn", "forest"],
)
@pytest.mark.slow
def test_prototypes_show_both_planted_kinds_of_a_class_with_relevance_on_their_channels(model):
    effects = [BandPower("b", ("C3",), (18, 22), 30), BandPower("c", ("O2",), (25, 35), 30)]
    cohort = simulate_cohort(
        effects, classes="abc", n_subjects=6, duration_s=30, ch_names=SIX_SITES
    )
    three = make_dataset(cohort).windows
    windows = Windows.from_array(
        three.to_array(), 128, SIX_SITES, np.where(three.labels == "a", "a", "ill"), three.subjects
    )
    result = cross_validate(model, windows, split_windows(windows, n_folds=2))
    found = find_prototypes(
        lambda fold: result.final if fold is None else result.models[fold], windows, result.split, 0
    )
    ill = [number for number, facts in enumerate(found.typical) if facts["label"] == "ill"]
    rows = [found.typical[number]["row"] for number in ill]
    tops = [SIX_SITES[c] for c in found.relevance[ill].sum(axis=2).argmax(axis=1)]
    assert set(zip(three.labels[rows], tops, strict=True)) == {("b", "C3"), ("c", "O2")}
    np.testing.assert_array_equal(found.samples[ill], windows[rows].to_array())
    assert found.relevance.shape[2] == (256 if isinstance(model, CNN) else 1)


def test_screens_use_one_set_of_bands_and_the_released_keys_keep_the_papers(cli, clinic):
    def rows(**options):
        found = clinic.run().analysis("maps", **options).sections()[0]
        return found.panels[0].chart.values.index.tolist(), found.data

    usual, data = rows()
    assert usual == [band_title(*band) for band in BANDS.items()]
    assert rows(paper_bands=True)[0][3] == "beta (12–25 Hz)"
    released = cli("explain", "--maps")["band_importance"]
    assert released["rows"][3:5] == ["beta", "low gamma"]
    np.testing.assert_allclose(released["change"][2], data["band_importance_shown"]["change"][2])
