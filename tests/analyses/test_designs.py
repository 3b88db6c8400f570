"""Covariates, second factors, clusters and the spectral measures, against statsmodels and MNE."""

import itertools
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import sparse, stats

from benchmarks import designs as planted
from eegx import EegxError
from eegx.cli.jobs import do
from eegx.data import BandPower, Coupling, Preprocessing, Windows, make_dataset, simulate_cohort
from eegx.data.sites import EMOTIV_SITES, neighbours, positions_of
from eegx.explain import compare_classes
from eegx.explain.comparison import designs, extended
from eegx.features.bivariate.pairs import all_pairs
from eegx.features.measures import spectral
from eegx.stats import cluster_tests
from eegx.stats.linear import LinearTest
from tests.helpers import SIX_SITES, names_doe
from tests.screens.visiting import visit

N = 24


def people(seed=0):
    rng = np.random.default_rng(seed)
    table = {
        "age": rng.normal(50, 10, N),
        "sex": rng.choice(["f", "m"], N),
        "score": rng.normal(size=N),
    }
    return pd.DataFrame(table, [f"s{n:02d}" for n in range(N)]).assign(site=list("abc") * 8)


def windows_of(subjects, labels, decibels, seed=0):
    """White noise with this much power in each subject and class."""
    samples = np.random.default_rng(seed).normal(size=(len(labels), 8, 6, 128))
    samples *= 10 ** (np.reshape(decibels, (len(labels), 1, -1, 1)) / 20)
    return Windows.from_array(
        np.vstack(samples), 128, SIX_SITES, np.repeat(labels, 8), np.repeat(subjects, 8)
    )


def cohort(paired, classes="xy"):
    table, rng = people(), np.random.default_rng(1)
    labels = list(classes) * N if paired else rng.permutation(np.resize(list(classes), N))
    subjects = table.index.repeat(len(classes) if paired else 1)
    return windows_of(subjects, labels, rng.normal(0, 2, len(labels))), table


def head(found, table):
    """What statsmodels gets: a row for each subject, with the difference if paired."""
    rows = found.groups.assign(v=found.head[:, 0])
    if found.paired:
        wide = rows.pivot(index="subject", columns="label", values="v")
        rows = (wide.x - wide.y).rename("v").reset_index()
    return rows.join(table, on="subject")


def fit(formula, data):
    """With each subject's own spread, and with one for all."""
    return [smf.ols(formula, data).fit(cov_type=kind, use_t=True) for kind in ("HC3", "nonrobust")]


def contrast_p(models, data, contrast, groups=None):
    """The larger p. The first model has Satterthwaite's freedom over the groups."""
    own, pooled = (model.t_test(contrast) for model in models)
    if groups is None:
        return float(max(own.pvalue, pooled.pvalue))
    model, keys = models[1], [data[name].to_numpy() for name in groups]
    room = 1 - model.get_influence().hat_matrix_diag
    terms = (contrast @ model.model.pinv_wexog * model.resid / room) ** 2
    parts, degrees = (pd.Series(np.asarray(one)).groupby(keys).sum() for one in (terms, room))
    tops = parts * degrees / stats.chi2.ppf(0.001, degrees)
    freedom = min(one.sum() ** 2 / (one**2 / degrees).sum() for one in (parts, tops))
    return max(2 * stats.t.sf(abs(own.tvalue.item()), freedom), float(pooled.pvalue))


@pytest.mark.parametrize("paired", [True, False])
def test_adjusting_is_statsmodels_linear_model(paired):
    windows, table = cohort(paired)
    found = compare_classes(windows, "power", factors=table, adjust="age,sex", beside=False)
    data = head(found, table).assign(male=lambda rows: (rows.sex == "m") * 1.0)
    terms = "center(age) + center(male)" if paired else "C(label, Treatment('y')) + age + sex"
    models, term = fit(f"v ~ {terms}", data), 0 if paired else 1
    row = found.rows(found.overall, (0, 1))[0]
    p = contrast_p(models, data, np.eye(3 + term)[term], None if paired else ["label"])
    assert (row["difference"], row["p"]) == pytest.approx((models[0].params.iloc[term], p))
    assert 2 * stats.t.sf(abs(row["t"]), row["df"]) == pytest.approx(p)
    widest = max(np.ptp(model.conf_int().iloc[term]) for model in models)
    assert row["high"] - row["low"] == pytest.approx(widest, rel=1e-6 if paired else 0.05)
    assert row["means"]["x"] - row["means"]["y"] == pytest.approx(row["difference"])


def test_three_adjusted_classes_get_bonferronis_correction():
    windows, table = cohort(False, "xyz")
    found = compare_classes(windows, "power", factors=table, adjust=["age"], beside=False)
    data = head(found, table)
    models, pairs = fit("v ~ 0 + label + age", data), itertools.combinations(np.eye(4)[:3], 2)
    smallest = min(contrast_p(models, data, a - b, ["label"]) for a, b in pairs)
    assert found.overall.p[0] == pytest.approx(3 * smallest)
    assert "adjusted for age" in found.findings[0]


@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize("by", ["sex", "site"])
def test_the_interaction_is_statsmodels(paired, by):
    windows, table = cohort(paired)
    found = compare_classes(windows, "power", factors=table, by=by, adjust="age", beside=False)
    data = head(found, table)
    models = fit(f"v ~ 0 + {by} + age" if paired else f"v ~ 0 + label:{by} + age", data)
    names = models[0].params.index
    signs = np.where(names.str.contains("label[y]", regex=False), -1, 1)
    effects = [signs * names.str.contains(f"{by}[{level}]", regex=False) for level in found.levels]
    contrasts = [a - b for a, b in itertools.combinations(effects, 2)]
    p = [contrast_p(models, data, one, [by] if paired else [by, "label"]) for one in contrasts]
    tested = designs.interaction(found, (0, 1))
    assert tested.p == pytest.approx(min(1, len(p) * min(p)))
    assert tested.estimate == pytest.approx(contrasts[np.argmin(p)] @ models[0].params)
    assert "for the interaction" in found.findings[0]


def test_either_factor_may_be_the_one_within_subjects():
    windows, table = cohort(paired=True)
    factors = table.reindex(windows.subjects).assign(eyes=windows.labels).reset_index(drop=True)
    turned = replace(windows, table=windows.table.assign(label=factors.sex))
    one, other = (
        designs.interaction(
            compare_classes(x, "power", factors=factors, by=by, beside=False), (0, 1)
        )
        for x, by in ((windows, "sex"), (turned, "eyes"))
    )
    assert (one.within_subjects, other.within_subjects) == (False, True)
    assert (one.estimate, one.p) == pytest.approx((other.estimate, other.p))


@pytest.mark.parametrize("paired", [True, False])
def test_the_partial_correlation_is_statsmodels(paired):
    windows, table = cohort(paired)
    table.loc["s03", "score"] = np.nan
    found = compare_classes(
        windows, "power", factors=table, against="score", adjust="age", beside=False
    )
    data, held = head(found, table).dropna(), "age" if paired else "label + age"
    rests = [smf.ols(f"{column} ~ {held}", data).fit().resid for column in ("v", "score")]
    numbers = found.sections()[0].data["correlation"]
    assert numbers["r"] == pytest.approx(stats.pearsonr(*rests).statistic)
    assert numbers["p"] == pytest.approx(
        max(model.pvalues["score"] for model in fit(f"v ~ score + {held}", data))
    )
    assert "Left out of the correlation, for lacking score: s03." in found.caveats


@pytest.mark.parametrize(("class_db", "survives"), [(0, False), (4, True)])
def test_an_age_effect_vanishes_when_adjusted_for_and_a_class_effect_survives(class_db, survives):
    table, old = people(), np.arange(N) % 2
    table["age"] += 20 * old
    windows = windows_of(
        table.index, np.where(old, "x", "y"), 0.2 * table.age.to_numpy() + class_db * old
    )
    table.loc["s00", "age"] = np.nan
    plain, adjusted = (
        compare_classes(windows, "power", factors=table, adjust=one) for one in ("", "age")
    )
    assert (plain.overall.p[0] < 0.001, adjusted.overall.p[0] < 0.05) == (True, survives)
    assert "Left out 1 subject with no value for age" in adjusted.caveats[0]
    assert "s00" in adjusted.caveats[0]
    assert "s00" not in str([one.sentences("warning") for one in adjusted.report().sections])


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"adjust": "ward"}, "The class determines ward"),
        ({"by": "ward"}, "Where ward is a, the classes cannot be compared"),
        ({"by": "age"}, "2 to 6 levels"),
        ({"against": "sex"}, "does not hold numbers"),
        ({"adjust": "age", "against": "age"}, "named twice"),
        ({"adjust": "agee"}, "no column 'agee'"),
        ({"band": "theta/beta"}, "does not take the band"),
    ],
)
def test_an_impossible_design_is_refused(design, message):
    table = people().assign(ward=["a", "b"] * 12)
    windows = windows_of(table.index, ["x", "y"] * 12, np.zeros(N))
    with pytest.raises(EegxError, match=message):
        compare_classes(windows, "power", factors=table, **design)


def test_permuted_statistics_are_those_of_refitted_models():
    rng = np.random.default_rng(0)
    design = np.column_stack([np.eye(2)[np.arange(9) % 2], rng.normal(size=9)])
    test = LinearTest(rng.normal(size=(9, 3)), design, np.array([1.0, -1, 0]))
    residuals = (
        smf.ols("v ~ x", pd.DataFrame({"v": test.values[:, 0], "x": design[:, 2]})).fit().resid
    )
    order, signs = rng.integers(9, size=9), rng.normal(size=9)
    moved = residuals.to_numpy()[order] * signs
    expected = LinearTest(moved[:, None], design, test.contrast).t[0]
    found = test._t_of(test.without_nuisance(test.values), order[None], signs[None])
    assert found[0, 0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("kind", ["frequencies", "network"])
def test_clusters_are_mnes(kind):
    rng, pairs = np.random.default_rng(0), all_pairs(14)
    if kind == "network":
        sharing = (pairs[:, None, :, None] == pairs[None, :, None, :]).any(axis=(2, 3))
        adjacency, level = sparse.coo_array(sharing), cluster_tests.PAIR_LEVEL
    else:
        edges = neighbours(positions_of(EMOTIV_SITES))
        heads = sparse.coo_array(
            (np.ones(2 * len(edges)), np.vstack([edges, edges[:, ::-1]]).T), (14, 14)
        )
        adjacency, level = mne.stats.combine_adjacency(heads, 6), cluster_tests.CELL_LEVEL
    values = rng.normal(size=(9, adjacency.shape[0]))
    values[:, :9] += 1.2
    values[:, -5:] -= 1.5
    test = LinearTest(values, np.ones((9, 1)), np.ones(1), leverage_power=1)
    if kind == "network":
        found = cluster_tests.network_clusters(test, pairs)
    else:
        found = cluster_tests.neighbour_clusters(test, cluster_tests.along(edges, 14, 6))
    _, clusters, p, _ = mne.stats.permutation_cluster_1samp_test(
        values, stats.t.isf(level / 2, 8), "all", adjacency=adjacency, verbose="error"
    )
    expected = {tuple(sorted(cells[0])): one for cells, one in zip(clusters, p, strict=True)}
    assert {tuple(one.cells): one.p for one in found} == pytest.approx(expected, abs=0.005)
    assert found[0].p < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("paired", [True, False])
def test_each_design_is_quiet_on_null_cohorts_and_fires_on_planted_ones(paired):
    assert pd.DataFrame(planted.fires(paired, 0, seed) for seed in range(25)).mean().max() <= 0.16
    assert pd.DataFrame(planted.fires(paired, 4, seed) for seed in range(3)).all(axis=None)


def test_rises_and_falls_that_cancel_are_not_no_difference():
    table = people()
    decibels = np.outer(np.arange(2 * N) % 2, [3, 3, 0, 0, -3, -3])
    found = compare_classes(windows_of(table.index.repeat(2), ["x", "y"] * N, decibels), "power")
    assert found.overall.p[0] > 0.05
    assert found.findings[0].endswith("it rises in some places and falls in others.")
    clusters = extended.significant(extended.find_extended(found, (0, 1)))
    assert {one.higher_in: set(one.channels[:2]) for one in clusters} == {
        "x": {"O1", "O2"},
        "y": {"F3", "F4"},
    }


def test_spectra_find_the_planted_frequencies_in_power_and_coherence():
    effects = [BandPower("b", ("O1", "O2"), (18, 22)), Coupling("b", ("F3", "C4"), (5, 7))]
    windows = make_dataset(simulate_cohort(effects, n_subjects=10, ch_names=SIX_SITES)).windows
    found = compare_classes(windows, "spectrum")
    clusters = [one for one in found.sections()[0].data["clusters"] if one["p"] <= 0.05]
    power = next(one for one in clusters if one["higher_in"] == "b" and "O1" in one["channels"])
    assert power["band_hz"][0] <= 18.5 < 21.5 <= power["band_hz"][1]
    assert any(one["measure"] == "coh" for one in clusters)
    assert found.figures.titles[:2] == ["Power spectra by class", "Coherence spectra by class"]


def test_the_spectral_measures_follow_their_definitions():
    freqs = np.arange(129) / 2
    background = freqs.clip(min=0.5) ** -1.3
    density = np.array([background * 10 ** (h * np.exp(-0.5 * (freqs - 9.3) ** 2)) for h in (1, 0)])
    assert spectral.aperiodic_slope(freqs, density, (2, 30)) == pytest.approx(
        [-1.3, -1.3], abs=0.02
    )
    assert spectral.peak_frequency(freqs, density, (7, 13)) == pytest.approx(
        [9.3, np.nan], abs=0.1, nan_ok=True
    )
    share = density[:, 8:16].sum(axis=1) / density[:, 2:80].sum(axis=1)
    assert spectral.relative_power(freqs, density, (4, 8)) == pytest.approx(100 * share)
    ratio = density[:, 8:16].sum(axis=1) / density[:, 32:60].sum(axis=1)
    assert spectral.power_ratio(freqs, density, (4, 8), (16, 30)) == pytest.approx(
        10 * np.log10(ratio)
    )


def test_peak_and_slope_agree_with_specparam_on_real_eeg(workspace, real_data, monkeypatch):
    monkeypatch.setenv("MNE_DATA", str(real_data / "mne_data"))
    freqs, spectra = workspace.add_example("eyes").spectra
    ours, theirs = planted.against_specparam(freqs, spectra[:, 6].astype(float))
    assert (np.nanmedian(np.abs(ours - theirs), axis=0) < [0.1, 0.2]).all()


def test_a_subject_without_a_peak_is_left_out_of_that_electrode_only():
    samples = np.random.default_rng(0).normal(size=(12, 30, 6, 256))
    hz = np.where(np.arange(12) % 2, 9, 11) + np.linspace(0, 0.4, 12)
    waves = np.sin(2 * np.pi * hz[:, None] * np.arange(256) / 128)
    samples[1:, :, 4] += waves[1:, None]
    samples[4:, :, 5] += waves[4:, None]
    subjects = np.arange(12).repeat(30)
    found = compare_classes(
        Windows.from_array(np.vstack(samples), 128, SIX_SITES, subjects % 2, subjects), "alpha-peak"
    )
    rows = found.rows(found.cells)
    assert [row["n"] for row in rows[4:]] == [11, 8]
    assert rows[4]["means"] == pytest.approx({"0": 11.2, "1": 9.2}, abs=0.1)
    assert np.isnan(rows[0]["p"])
    assert "Left out 1 subject with no peak at any electrode." in found.caveats


@pytest.mark.parametrize("measure", ["coh", "relpower"])
def test_each_reference_gives_what_an_import_in_it_would(measure):
    simulated = simulate_cohort(
        [BandPower("b", ("O1",), (8, 12))], n_subjects=4, duration_s=12, ch_names=EMOTIV_SITES
    )
    found = compare_classes(make_dataset(simulated).windows, measure)
    for reference in ("recorded", "laplacian"):
        windows = make_dataset(simulated, Preprocessing(reference=reference)).windows
        expected = compare_classes(windows, measure, beside=False).values[measure]
        np.testing.assert_allclose(found.references[reference], expected, rtol=1e-3)
    assert list(found.sections()[0].data["references"]) == ["average", "recorded", "laplacian"]


@pytest.fixture(scope="module")
def two_visits():
    """Only at the first visit does a signal at the reference hide what the electrodes show."""
    subjects, visits = np.arange(N).repeat(2)[:-1], np.resize(["first", "second"], 2 * N - 1)
    rng, is_x = np.random.default_rng(0), subjects % 2 == 0
    own = rng.normal(size=(len(subjects), 4, 14, 128))
    own *= np.where(is_x, np.where(visits == "first", 0.7, 1.5), 1)[:, None, None, None]
    own += 2 * rng.normal(size=(len(subjects), 4, 1, 128)) * is_x[:, None, None, None]
    labels, names = np.where(is_x, "x", "y").repeat(4), people().index[subjects].repeat(4)
    windows = Windows.from_array(np.vstack(own), 128, EMOTIV_SITES, labels, names)
    factors = pd.DataFrame({"visit": visits.repeat(4)})
    return compare_classes(windows, "power", factors=factors, by="visit")


def test_the_references_are_checked_at_each_level(two_visits):
    (section,) = two_visits.sections()
    signs = {
        name: [np.sign(one["difference"]) for one in own["levels"].values()]
        for name, own in section.data["references"].items()
    }
    assert signs == {"recorded": [1, 1], "average": [-1, 1], "laplacian": [-1, 1]}
    (warning,) = (one for one in two_visits.caveats if one.startswith("Where visit"))
    assert warning.startswith("Where visit is “first”, the whole-head result depends on the ref")
    assert "higher in “y” against the average" in warning


def test_the_files_keep_the_levels_apart_and_mark_who_was_not_tested(two_visits):
    tests, subjects = (two_visits.tables[name] for name in ("Tests", "Subjects"))
    heads = tests[tests["where"] == "whole head"].set_index("level of visit")
    assert list(heads.index) == ["first", "second", "all together", "first minus second"]
    for level in ("first", "second"):
        means = subjects[subjects["level of visit"] == level].groupby("class").value.mean()
        assert heads.difference[level] == pytest.approx(means.x - means.y)
    at_a_level = subjects[subjects["level of visit"] != "all together"]
    assert list(at_a_level.subject[~at_a_level.in_interaction]) == ["s23"]
    assert heads.n["first minus second"] == N - 1
    titles = [one for one in two_visits.figures.titles if one.startswith("Subject by subject")]
    assert titles == [f"Subject by subject, where visit is {one}" for one in ("first", "second")]
    assert "s23" in " ".join(two_visits.caveats)
    assert "s23" not in two_visits.report().html()


@pytest.fixture
def study(workspace):
    simulated = simulate_cohort(
        [BandPower("b", ("O1",), (8, 12))], n_subjects=10, duration_s=10, ch_names=SIX_SITES
    )
    facts = (
        people()
        .head(10)
        .drop(columns="site")
        .assign(name=[f"Doe {n}" for n in range(10)])
        .to_dict("records")
    )
    entries = (
        replace(e, subject=f"Doe{e.subject}", covariates=facts[n // 2])
        for n, e in enumerate(simulated.entries)
    )
    return workspace.add_dataset("study", replace(simulated, entries=tuple(entries)))


def test_the_tidy_table_holds_what_is_compared_and_no_name(cli, study, tmp_path):
    cli("measures", "study", "-o", tmp_path / "all.csv")
    table = pd.read_csv(tmp_path / "all.csv")
    assert " ".join(table) == "subject class measure band channel channel_2 value age sex score"
    assert not names_doe(table.to_csv())
    assert {"ratio", "slope", "alpha-peak", "wpli"} <= set(table.measure)
    own = table.query(
        "measure == 'coh' and band == 'theta' and channel == 'F3' and channel_2 == 'O2'"
    )
    edge = next(
        e for e in cli("compare", "study", "--band=theta")["edges"] if e["channels"] == ["F3", "O2"]
    )
    assert own.groupby("class").value.mean().to_dict() == pytest.approx(edge["means"])
    named = cli(
        "measures",
        "study",
        "-o",
        tmp_path / "one.csv",
        "--measure=power",
        "--band=8-13",
        "--identifiers",
    )
    assert (named["n_rows"], named["columns"][-1]) == (20 * 6, "name")


@pytest.mark.slow
def test_the_address_holds_the_design_and_a_long_comparison_is_a_job(cli, study, monkeypatch):
    address = {"measure": "power", "by": "sex", "adjust": "age", "against": "score"}
    expected = cli("compare", "study", *(f"--{key}={value}" for key, value in address.items()))
    assert {"estimate", "p"} <= set(expected["interaction"])
    said = [one.value.replace("\\", "") for one in visit("compare", **address).markdown]
    assert expected["findings"][0] in said
    for measure in ("spectrum", "ratio", "slope", "alpha-peak"):
        assert visit("compare", measure=measure).get("plotly_chart")
    assert "The difference with O1" in [one.value for one in visit("compare", place="O1").subheader]

    monkeypatch.setattr("eegx.inspection.comparison.measuring._SECONDS_PER_PRODUCT", 1)
    assert [button.label for button in visit("compare").button] == ["Compare"]
    settings = {"measure": "coh", "band": "alpha", "adjust": [], "by": None, "against": None}
    do(
        "Comparing",
        {
            "analyse": [
                {"run": None, "analysis": "comparison", "dataset": study.id, "settings": settings}
            ]
        },
    )
    monkeypatch.setattr("eegx.features.measures.subjects.SubjectSpectra.measure", None)
    assert study.analysis("comparison").findings[0].startswith("Over the whole head")
    assert visit("compare").get("plotly_chart")
