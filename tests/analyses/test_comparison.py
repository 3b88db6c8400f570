"""Comparing classes, against SciPy and mne-connectivity and on planted data."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from mne_connectivity import spectral_connectivity_epochs
from scipy import linalg, signal, stats

from eegx.data import BandPower, Coupling, EyesClosed, Windows, make_dataset, simulate_cohort
from eegx.explain import compare_classes, tour
from eegx.explain.comparison import sentences
from eegx.features import BANDS, connectivity
from eegx.features.bivariate.measures import PAIR_MEASURES
from eegx.features.measures import pooled
from eegx.features.measures.registry import MEASURES
from eegx.stats.class_tests import ClassTest
from tests.helpers import SIX_SITES


def cohort(effects=(), **options):
    return make_dataset(simulate_cohort(effects, **{"ch_names": SIX_SITES} | options)).windows


@pytest.mark.parametrize("measure", [name for name in PAIR_MEASURES if name != "corr"])
def test_pooled_measures_match_mne_connectivity(planted, measure):
    samples = planted[:20].to_array().astype(float)
    freqs, spectra = pooled.hann_spectra(samples, 128)
    ours = MEASURES[measure].compute(freqs, spectra, (8, 12))
    theirs = spectral_connectivity_epochs(
        samples,
        method=measure,
        mode="fourier",
        sfreq=128,
        fmin=8,
        fmax=11.9,
        faverage=True,
        indices=np.tril_indices(6, -1),
        verbose="error",
    ).get_data()[:, 0]
    centre = PAIR_MEASURES[measure].centre
    np.testing.assert_allclose(
        ours, theirs if centre is None else np.abs(theirs - centre), atol=1e-9
    )


def test_pooled_power_and_correlation_match_scipy(planted):
    samples = planted[:20].to_array().astype(float)
    freqs, cross = signal.csd(samples[:, :, None], samples[:, None], 128, np.hanning(256))
    cross = cross.real.mean(axis=0)
    power = np.diag(cross[..., (freqs >= 8) & (freqs < 12)].mean(axis=2))
    found = MEASURES["power"].compute(freqs, pooled.mean_density(planted[:20])[0], (8, 12))
    np.testing.assert_allclose(found, 10 * np.log10(power))
    inner = cross[..., (freqs >= 8) & (freqs < 12)].mean(axis=2)
    np.testing.assert_allclose(
        MEASURES["corr"].compute(*pooled.hann_spectra(samples, 128), (8, 12)),
        (inner / np.sqrt(np.outer(np.diag(inner), np.diag(inner))))[np.tril_indices(6, -1)],
    )


@pytest.mark.parametrize("paired", [True, False])
def test_two_classes_of_one_size_match_scipy(paired):
    y = np.arange(12) % 2
    values = np.random.default_rng(0).normal(size=(12, 5)) * (1 + y[:, None]) + np.outer(
        y, np.arange(5)
    )
    test, groups = ClassTest(values, y, paired), (values[y == 0], values[y == 1])

    def t_test(a, b):
        return stats.ttest_rel(a, b) if paired else stats.ttest_ind(a, b, equal_var=False)

    expected, found = t_test(*groups), test.difference(0, 1)
    np.testing.assert_allclose(test.p, expected.pvalue)
    strict = 2 * stats.t.sf(np.abs(expected.statistic), 5)
    np.testing.assert_allclose(test.q, stats.false_discovery_control(strict))
    np.testing.assert_allclose([found.low, found.high], expected.confidence_interval())
    centrality = np.array([found.effect_low, found.effect_high]) / found.effect_size * found.t
    low, high = stats.nct.cdf(found.t, expected.df, centrality)
    assert np.maximum(1 - low, high) == pytest.approx(0.025, abs=1e-6)
    null = stats.permutation_test(
        [np.flatnonzero(y == k) for k in (0, 1)],
        lambda a, b: np.abs(t_test(values[a], values[b]).statistic).max(),
        permutation_type="samples" if paired else "independent",
    ).null_distribution
    p_max = (null[:, None] >= np.abs(found.t) - 1e-9).mean(axis=0)
    # Unpaired classes are permuted at random, and must pass a bootstrap too.
    excess = test.p_max - np.maximum(p_max, test.p)
    assert excess.min() > -0.025 if not paired else excess == pytest.approx(0)
    assert excess.max() < 0.1


def test_classes_of_unequal_size_must_pass_welchs_test_and_students():
    y = np.repeat([0, 1], [4, 20])
    values = np.random.default_rng(0).normal(size=(24, 50)) + y[:, None]
    a, b = values[:4], values[4:]
    parts = np.array([a.var(axis=0, ddof=1) / 4, b.var(axis=0, ddof=1) / 20])
    degrees = np.array([[3], [19]])
    tops = parts * degrees / stats.chi2.ppf(0.001, degrees)
    welch = stats.ttest_ind(a, b, equal_var=False)
    freedom = np.minimum(welch.df, tops.sum(axis=0) ** 2 / (tops**2 / degrees).sum(axis=0))
    own = 2 * stats.t.sf(np.abs(welch.statistic), freedom)
    np.testing.assert_allclose(
        ClassTest(values, y, False).p, np.maximum(own, stats.ttest_ind(a, b).pvalue)
    )


def test_three_classes_get_an_anova_if_paired_and_bonferronis_correction_if_not():
    import pandas as pd
    from statsmodels.stats.anova import AnovaRM

    y = np.arange(18) % 3
    values = np.random.default_rng(0).normal(size=18) * (1 + y) + y
    table = pd.DataFrame({"v": values, "y": y, "s": np.arange(18) // 3})
    repeated = AnovaRM(table, "v", "s", ["y"]).fit().anova_table["F Value"].iloc[0]
    contrasts = linalg.helmert(3)
    spreads = np.linalg.eigvalsh(contrasts @ np.cov(values.reshape(6, 3).T) @ contrasts.T)
    epsilon = spreads.sum() ** 2 / (2 * np.square(spreads).sum())
    corrected = stats.f.sf(repeated, 2 * epsilon, 10 * epsilon)
    assert ClassTest(values[:, None], y, True).p[0] == pytest.approx(corrected)
    pairs = itertools.combinations((values[y == k] for k in range(3)), 2)
    smallest = min(stats.ttest_ind(a, b, equal_var=False).pvalue for a, b in pairs)
    assert ClassTest(values[:, None], y, False).p[0] == pytest.approx(3 * smallest)


@pytest.mark.parametrize("design", ["within", "between"])
@pytest.mark.parametrize("measure", ["coh", "wpli"])
def test_a_lagged_coupling_is_found_in_its_own_band_and_no_other(design, measure):
    windows = cohort([Coupling("b", ("F3", "O2"), (13, 15))], design=design, n_subjects=16)
    for band in BANDS:
        found = compare_classes(windows, measure, band)
        cell = found.cell_names.index("F3 – O2")
        assert found.paired == (design == "within")
        assert (found.cells.p_max[cell] <= 0.05) == (band == "sigma")


@pytest.mark.parametrize(("hz", "band"), [(4, "theta"), (8, "alpha"), (12, "sigma"), (16, "beta")])
def test_a_coupling_at_a_bands_edge_is_found_in_that_band(hz, band):
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(8 * 40, 3, 256))
    labels, subjects = np.arange(len(samples)) % 2, np.arange(len(samples)) // 40
    phases = rng.uniform(0, 2 * np.pi, (len(samples) // 2, 1, 1)) + np.array([[0], [1]])
    samples[1::2, :2] += np.sin(2 * np.pi * hz * np.arange(256) / 128 + phases)
    windows = Windows.from_array(samples, 128, SIX_SITES[:3], labels, subjects)
    assert compare_classes(windows, "coh", band, beside=False).cells.p_max[0] <= 0.05
    by_window = connectivity(samples, 128, "coh")[:, list(BANDS).index(band), 1, 0]
    assert stats.ttest_ind(by_window[1::2], by_window[::2], alternative="greater").pvalue < 1e-6


def test_a_longer_class_does_not_seem_less_coherent_and_noise_sits_on_the_floor():
    samples = np.random.default_rng(0).normal(0, 20, (8 * 70, 6, 256))
    labels, subjects = np.tile(["a"] * 60 + ["b"] * 10, 8), np.arange(8 * 70) // 70
    found = compare_classes(Windows.from_array(samples, 128, SIX_SITES, labels, subjects))
    assert set(found.groups.n_windows) == {10}
    np.testing.assert_allclose(found.overall.means[:, 0], found.floors["coh"], atol=0.015)
    assert "significantly higher" not in sentences.overall(found)


def test_alpha_follows_each_subjects_own_peak():
    windows = cohort(
        [BandPower(label, ("O1", "O2"), (7.8, 8.2), 30) for label in "ab"], n_subjects=3
    )
    found = compare_classes(windows, "power", "own-alpha")
    assert (found.span_hz, found.n_without_peak) == ((6, 9.5), 0)


def test_a_flat_channel_and_a_subject_without_a_class_are_left_out_and_named(planted):
    samples = planted.to_array()
    samples[20:30, 0] = 0
    found = compare_classes(
        Windows.from_array(samples, 128, SIX_SITES, planted.labels, planted.subjects)[10:],
        "power",
        "beta",
    )
    assert (found.n_subjects, len(sentences.warnings(found))) == (7, 2)
    assert "central region" in sentences.strongest_region(found)


def test_on_real_eyes_alpha_power_is_a_finding_and_coherence_depends_on_the_reference(
    cli, real_data, monkeypatch
):
    monkeypatch.setenv("MNE_DATA", str(real_data / "mne_data"))
    cli("example", "eyes")
    power = {row["channel"]: row for row in cli("compare", "eyes", "--measure=power")["channels"]}
    for name in ("O1", "O2", "P7", "P8"):
        assert power[name]["q"] < 0.05
        assert power[name]["means"]["eyes closed"] > power[name]["means"]["eyes open"]
    coherence = cli("compare", "eyes")
    assert (coherence["n_subjects"], coherence["paired"], len(coherence["edges"])) == (7, True, 91)
    assert coherence["references"]["average"]["p"] < 0.05 < coherence["references"]["recorded"]["p"]
    assert " of 7 subjects" in coherence["findings"][0]


def test_with_three_classes_only_two_that_differ_are_said_to():
    found = compare_classes(
        cohort([BandPower("c", SIX_SITES, (8, 12), 20)], classes="abc", duration_s=12), "power"
    )
    assert found.overall.p[0] < 0.001
    assert "significantly higher" not in sentences.overall(found, (0, 1))
    assert "significantly higher in “c”" in sentences.overall(found)


def test_one_subject_is_described_and_not_tested():
    found = compare_classes(cohort(n_subjects=1))
    assert "cannot be tested" in sentences.overall(found)
    assert sentences.volume_conduction(found) == ""


def test_a_claim_is_confirmed_only_by_a_significant_difference_in_its_direction():
    def verdict(effects):
        found = compare_classes(cohort(effects, n_subjects=8, duration_s=20), "power", beside=False)
        tests = found.every_test((0, 1)).set_index("where")
        assert tests.p["whole head"] == found.overall.p[0]
        assert tests.level.value_counts().to_dict() == {"electrode": 6, "region": 3, "head": 1}
        named = replace(found.result, classes=["EC", "EO"])
        return tour.closed_is_higher(named, found.overall, 0)

    assert verdict([EyesClosed("a", 4)]) == "Confirmed in these 8 subjects"
    assert verdict([EyesClosed("b", 4)]).startswith("The opposite")
    assert verdict([]).startswith("Not confirmed")


def test_power_uses_every_kept_window_of_every_subject():
    sizes = [300, 3, 40, 1, 20, 25]
    samples = np.random.default_rng(0).normal(0, 20, (sum(sizes), 6, 128))
    subjects = np.repeat(range(6), sizes)
    windows = Windows.from_array(samples, 128, SIX_SITES, subjects % 2, subjects)
    freqs, density = signal.periodogram(samples[:300], 128, np.hanning(128))
    expected = 10 * np.log10(density[..., (freqs >= 8) & (freqs < 12)].mean(axis=(0, 2)))
    for found in (compare_classes(windows, "power"), compare_classes(windows).of("power")):
        assert found.groups.n_windows.tolist() == sizes
        np.testing.assert_allclose(found.cells.values[0], expected, atol=1e-5)


def test_with_three_classes_sentence_file_and_figure_are_about_the_same_pair(workspace):
    effect = BandPower("c", SIX_SITES, (8, 12), 20)
    three = simulate_cohort([effect], classes="abc", duration_s=12, ch_names=SIX_SITES)
    dataset = workspace.add_dataset("three", three)
    found = dataset.analysis("comparison", measure="power", classes=("a", "b"))
    head = found.tables["Tests"].iloc[-1]
    assert "p" not in head
    assert (head.difference_of, head.p_any_class < 0.001) == ("a minus b", True)
    assert f"p = {head.p_pair:.2g}, corrected for the 3 pairs of classes" in found.findings[0]
    assert "0 differ between “a” and “b”" in found.findings[2]
    (section,) = found.sections()
    by_region = next(one for one in section.panels if one.title == "The difference by region")
    assert not by_region.chart.marked.any()
    assert section.data["overall"]["p"] == head.p_any_class


def test_a_sentence_gives_the_range_says_whether_p_is_corrected_and_knows_no_trend(planted):
    found = compare_classes(planted)
    said = sentences.difference(found, found.overall, 0, "Here", 0.08, (0, 1))
    assert "alpha (8–12 Hz) coherence does not differ significantly (p = 0.08, uncorrected)" in said
    power = compare_classes(planted, "power", "beta")
    assert "beta (16–30 Hz) power" in sentences.overall(power)
    assert sentences.strongest_region(power).endswith("corrected for all the regions.")
