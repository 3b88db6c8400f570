"""The four maps and the prototypes. benchmarks/planted.py repeats these over ten seeds."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import planted as plants
from eegx.data import BandPower, Windows, make_dataset, simulate_cohort, split_windows
from eegx.evaluation import cross_validate
from eegx.explain.relevance import sentences as relevance_sentences
from eegx.features.bands import BANDS, band_title
from eegx.features.sets import ElectrodeFeatures, PairFeatures
from eegx.inspection.perturbation import bands_held
from eegx.inspection.prototypes import find_prototypes
from eegx.inspection.relevance import ablation, maps
from eegx.inspection.relevance.shares import Relevance
from eegx.models import CNN, FusionForest
from eegx.models.probes import Probe, with_channel_replaced
from tests.helpers import SIX_SITES, thorough, window_table
from tests.screens.visiting import visit


@pytest.mark.parametrize("model", ["fusion-forest", thorough("cnn")])
@pytest.mark.slow
def test_a_planted_rhythm_is_the_top_channel_and_the_top_cell(model):
    assert plants.finds_rhythm(model, seed=0)


@pytest.mark.thorough
def test_a_coupled_pair_interacts_in_the_forest_and_an_independent_pair_does_not():
    coupled, independent = (
        plants.planted_maps("fusion-forest", effects, 0, plants.FULL_CAP)[2]
        for effects in (plants.COUPLING, plants.INDEPENDENT)
    )
    assert set(plants.top_cell(coupled)) == set(plants.PAIR)
    assert coupled.significant[coupled.strongest()[0]]
    assert plants.pair_strength(independent) < plants.pair_strength(coupled) / 2


class Loudness:
    """A model whose evidence is each channel's variance, so that no channel depends on another."""

    reads_samples, explains_by_occlusion, is_thread_safe = True, False, False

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
    spectrum[:, 2, (freqs >= 16) & (freqs < 30)] = 0
    before, after = (
        x.var(axis=2) / x.var(axis=2).sum(axis=1, keepdims=True)
        for x in (samples, np.fft.irfft(spectrum))
    )
    change, beta = 100 * (after - before).mean(axis=0), "beta (16–30 Hz)"
    own = maps.band_importance(loudness, SIX_SITES).test("b").mean
    others = maps.band_interaction(loudness, SIX_SITES, published=True).test("b").mean
    assert [own.loc[beta, "C3"], others.loc["O1", f"{beta} at C3"]] == pytest.approx(
        change[[2, 4]], rel=1e-3
    )
    assert np.isnan(others.loc["C3", f"{beta} at C3"])


def test_bands_are_cut_at_nyquist():
    assert bands_held(ablation.PAPER_BANDS, 128, 256)["high gamma"] == (55, 64)
    assert list(bands_held(ablation.PAPER_BANDS, 100, 200))[-1] == "low gamma"
    assert "delta" not in bands_held(ablation.PAPER_BANDS, 128, 16)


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


@pytest.mark.parametrize("measure", ["corr", "imcoh", "dpli", thorough("ciplv")])
@pytest.mark.slow
def test_removing_a_channel_computes_only_its_own_features(planted, store, monkeypatch, measure):
    model = FusionForest(connectivity=measure, n_trees=50, store=store).fit(planted[:40])
    monkeypatch.setattr("eegx.models.fusion_forest.model._NEGLIGIBLE", -1)
    test, y, asked = planted[40:43], np.zeros(3, int), []
    probe, samples = model.probe(test, np.arange(3), y), test.to_array()
    samples[:, 2] = planted[50:53].to_array()[:, 2]
    expected = model.channel_relevance(Windows.from_array(samples, 128, SIX_SITES, ["a"] * 3, y))
    compute, of_pairs = ElectrodeFeatures.some_of, PairFeatures.of_pairs
    monkeypatch.setattr(
        ElectrodeFeatures,
        "some_of",
        lambda s, x, *more: asked.append(x.shape) or compute(s, x, *more),
    )
    monkeypatch.setattr(
        PairFeatures,
        "of_pairs",
        lambda s, x, pairs, sfreq: asked.append(len(pairs)) or of_pairs(s, x, pairs, sfreq),
    )
    np.testing.assert_allclose(probe.relevance(2, samples[None, :, 2])[0], expected, atol=1e-9)
    assert asked == [(3, 256), 5]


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


def test_the_papers_bands_are_a_choice_and_are_not_computed_unasked(cli, clinic):
    usual = cli("explain", "--maps")["band_importance"]
    assert usual["rows"] == [band_title(*band) for band in BANDS.items()]
    assert clinic.run().keys_like("maps") == ["maps"]
    assert visit("relevance", view="Bands", paper_bands="True").button[0].label == "Make the maps"
    paper = cli("explain", "--paper-bands")["band_importance"]
    assert paper["rows"][3] == "beta (12–25 Hz)"
    np.testing.assert_allclose(paper["change"][2], usual["change"][2])
    assert "low gamma" in clinic.run().analysis("maps", paper_bands=True).bands
    assert not visit("relevance", view="Bands", paper_bands="True").button


def test_the_stated_sampling_error_is_the_real_one_and_precise_maps_stop_early(
    planted, monkeypatch
):
    split, names = split_windows(planted, n_folds=2), planted.ch_names

    def measured(most, **options):
        monkeypatch.setattr(ablation, "most_windows", lambda *_: most)
        return ablation.measure_ablations(lambda _: Loudness(), planted, split, 0, **options)

    whole, part = (maps.band_importance(measured(n), names) for n in (len(planted), 64))
    real = np.sqrt(np.square(part.test().mean - whole.test().mean).mean(axis=None))
    assert 0.5 < part.sampling_error(64, len(planted))[0] / real < 2
    assert measured(len(planted), is_enough=lambda _: True).n_windows == len(planted) // 3


def test_a_band_whose_lack_moves_the_model_most_leads_the_sentence():
    mean = pd.DataFrame([[-0.8, 0.1], [0.2, 7.0]], ["alpha", "beta"], ["O1", "P4"])
    tested = maps.Tested(mean, mean, mean * 0 + 0.01, 0.05, "subject", 20, 0.5)
    said, turned = map(relevance_sentences.band_importance, (tested, replace(tested, mean=-mean)))
    assert said.startswith("The model reacts most to beta")
    assert "largest fall: without alpha" in said
    assert turned.startswith("The largest fall: without beta")
