"""Comparing classes, against SciPy and mne-connectivity and on planted data."""

import numpy as np
import pytest
from mne_connectivity import spectral_connectivity_epochs
from scipy import signal, stats

from eegx.analyses import claims
from eegx.analyses.comparison import sentences
from eegx.data import BandPower, Coupling, EyesClosed, Windows, make_dataset, simulate_cohort
from eegx.explain import compare_classes
from eegx.features import BANDS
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
    ours = MEASURES[measure].compute(spectra[:, :, pooled.band_bins(freqs, (8, 12), True)])
    theirs = spectral_connectivity_epochs(
        samples,
        method=measure,
        mode="fourier",
        sfreq=128,
        fmin=9,
        fmax=11,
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
    band = cross[..., (freqs >= 8) & (freqs < 12)].real.mean(axis=(0, 3))
    spectra = pooled.hann_spectra(samples, 128)[1][:, :, pooled.band_bins(freqs, (8, 12), False)]
    power = np.diag(band)
    np.testing.assert_allclose(MEASURES["power"].compute(spectra), 10 * np.log10(power))
    np.testing.assert_allclose(
        MEASURES["corr"].compute(spectra),
        (band / np.sqrt(np.outer(power, power)))[np.tril_indices(6, -1)],
    )


@pytest.mark.parametrize("paired", [True, False])
def test_two_classes_match_scipy(paired):
    y = np.arange(12) % 2 if paired else np.repeat([0, 1], [4, 8])
    values = np.random.default_rng(0).normal(size=(12, 5)) * (1 + y[:, None]) + np.outer(
        y, np.arange(5)
    )
    test, groups = ClassTest(values, y, paired), (values[y == 0], values[y == 1])

    def t_test(a, b, axis=0):
        return (
            stats.ttest_rel(a, b, axis)
            if paired
            else stats.ttest_ind(a, b, axis=axis, equal_var=False)
        )

    expected, found = t_test(*groups), test.difference(0, 1)
    np.testing.assert_allclose(test.p, expected.pvalue)
    np.testing.assert_allclose(test.q, stats.false_discovery_control(expected.pvalue))
    np.testing.assert_allclose([found.low, found.high], expected.confidence_interval())
    centrality = found.effect_low / found.effect_size * found.t
    np.testing.assert_allclose(stats.nct.cdf(found.t, expected.df, centrality), 0.975, atol=1e-6)
    null = stats.permutation_test(
        [np.flatnonzero(y == k) for k in (0, 1)],
        lambda a, b: np.abs(t_test(values[a], values[b]).statistic).max(),
        permutation_type="samples" if paired else "independent",
    ).null_distribution
    np.testing.assert_allclose(test.p_max, (null[:, None] >= np.abs(found.t) - 1e-9).mean(axis=0))


def test_three_classes_match_the_anovas():
    import pandas as pd
    from statsmodels.stats.anova import AnovaRM
    from statsmodels.stats.oneway import anova_oneway

    y = np.arange(18) % 3
    values = np.random.default_rng(0).normal(size=18) * (1 + y) + y
    table = pd.DataFrame({"v": values, "y": y, "s": np.arange(18) // 3})
    repeated = AnovaRM(table, "v", "s", ["y"]).fit().anova_table["Pr > F"].iloc[0]
    assert ClassTest(values[:, None], y, True).p[0] == pytest.approx(repeated)
    assert ClassTest(values[:, None], y, False).p[0] == pytest.approx(
        anova_oneway(values, y).pvalue
    )


@pytest.mark.parametrize("design", ["within", "between"])
@pytest.mark.parametrize("measure", ["coh", "wpli"])
def test_a_lagged_coupling_is_found_in_its_own_band_and_no_other(design, measure):
    windows = cohort([Coupling("b", ("F3", "O2"), (12, 16))], design=design, n_subjects=16)
    for band in BANDS:
        found = compare_classes(windows, measure, band)
        cell = found.cell_names.index("F3 – O2")
        assert found.paired == (design == "within")
        assert (found.cells.p_max[cell] <= 0.05) == (band == "sigma")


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


def test_on_real_eyes_alpha_power_is_a_finding_and_coherence_is_not(cli, real_data, monkeypatch):
    monkeypatch.setenv("MNE_DATA", str(real_data / "mne_data"))
    cli("example", "eyes")
    power = {row["channel"]: row for row in cli("compare", "eyes", "--measure=power")["channels"]}
    for name in ("O1", "O2", "P7", "P8"):
        assert power[name]["q"] < 0.05
        assert power[name]["means"]["eyes closed"] > power[name]["means"]["eyes open"]
    coherence = cli("compare", "eyes")
    assert (coherence["n_subjects"], coherence["paired"], len(coherence["edges"])) == (7, True, 91)
    assert coherence["overall"]["p"] > 0.05
    assert "5 of 7 subjects" in coherence["findings"][0]
    assert "significantly higher" not in coherence["findings"][0]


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
        return claims.first_is_higher(found.overall, 0, found.n_subjects)

    assert verdict([EyesClosed("a", 4)]) == "Confirmed in these 8 subjects"
    assert verdict([EyesClosed("b", 4)]).startswith("The opposite")
    assert verdict([]).startswith("Not confirmed")
