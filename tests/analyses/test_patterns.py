"""What a model saw, and whether it is brain."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from eegx.data import BandPower, Coupling, Preprocessing, find_cohort, simulate_cohort
from eegx.explain.patterns.section import PATTERNS
from eegx.features.measures.grid import Grid
from eegx.features.measures.pooled import hann_spectra, mean_density
from eegx.features.measures.registry import MEASURES
from eegx.inspection.forest.groups import followed, group_numbers
from eegx.inspection.patterns.finding import Observations, _Joining
from eegx.stats.correlations import largest_by_chance, unit_ranks, unit_scores
from eegx.workspace.store import migrations
from tests import planting
from tests.helpers import SIX_SITES, window_table, write_edf

BETA, THETA = BandPower("b", ("C3",), (18, 22)), BandPower("a", ("O2",), (5, 7), rms_uv=20)


def cohort(effects, **options):
    return simulate_cohort(
        effects, **{"n_subjects": 20, "duration_s": 20, "ch_names": SIX_SITES} | options
    )


def train(workspace, effects, model="band-power", **options):
    workspace.add_dataset("study", cohort(effects, **options))
    return workspace.train(
        "study", model, {"n_trees": 40} if model == "band-power" else None, n_folds=2, analyses=[]
    )


def test_the_grid_gives_what_each_registered_measure_gives(workspace):
    dataset = workspace.add_dataset("study", cohort([BETA], n_subjects=2))
    windows = dataset.windows[:10]
    grid = Grid.of(dataset.recipe, dataset.positions, 10)
    (values,), _ = grid.measure(windows, [np.arange(10)])
    freqs, spectra = hann_spectra(windows.to_array(), windows.sfreq)
    assert {name for name, _ in grid.blocks} >= {"power", "relpower", "slope", "coh", "imcoh"}
    for (name, band), cells in grid.cells.groupby(["measure", "band"]):
        given = spectra if MEASURES[name].level == "pair" else mean_density(windows)[0]
        expected = MEASURES[name].compute(freqs, given, *MEASURES[name].spans(band))
        np.testing.assert_allclose(values[cells.index], expected, atol=1e-9)


def test_correlations_match_scipy_and_noise_rarely_passes_the_limit():
    rng, one_block = np.random.default_rng(0), [np.arange(30)]
    values = rng.uniform(size=(30, 2))
    for unit, oracle in ((unit_scores, stats.pearsonr), (unit_ranks, stats.spearmanr)):
        assert unit(values, one_block).prod(axis=1).sum() == pytest.approx(oracle(*values.T)[0])
    passed = []
    for seed in range(200):
        output, cells = np.hsplit(unit_scores(rng.standard_t(3, (30, 51)), one_block), [1])
        limit = np.quantile(largest_by_chance(output, cells, one_block, seed), 0.95)
        passed.append(np.abs(output.T @ cells).max() > limit)
    assert 0.01 < np.mean(passed) < 0.09


@pytest.mark.parametrize("design", [list("aaaab" * 3), ["ab"] * 7])
def test_a_persons_stretches_are_shuffled_together(design):
    table, rng, passed = window_table(design, 24), np.random.default_rng(0), []
    observed = Observations.of(table, (table.label == "b").to_numpy(int), "subject")
    assert observed.per_unit > 1
    for seed in range(100):
        own = rng.normal(size=(len(observed.units.labels), 11)).repeat(observed.per_unit, axis=0)
        output, cells = np.hsplit(own + 0.3 * rng.normal(size=own.shape), [1])
        r, by_chance = observed.correlate(output, cells, seed)
        passed.append(abs(r).max() > np.quantile(by_chance, 0.95) + 1e-5)
    assert np.mean(passed) <= 0.1


def test_among_too_few_people_only_what_the_model_uses_is_a_pattern(workspace):
    found = train(workspace, [BETA], n_subjects=4).analysis("patterns")
    assert not found.testable
    assert abs(found.r).max() < found.limit
    assert [(one["band"], one["channels"], one["used"]) for one in found.found] == [
        ("beta", ["C3"], True)
    ]


def test_a_stored_grid_measures_coupling_as_its_patterns_did(planted):
    layout = {"blocks": [["coh", "alpha"]], "n_channels": 6, "linked": range(6), "n_coupled": 10}
    layout = migrations._patterns({"layout": layout}, None)["layout"]
    (values,), _ = Grid(**layout).measure(planted, [np.arange(10)])
    spectra = hann_spectra(planted[:10].to_array(), 128)
    np.testing.assert_allclose(values, MEASURES["coh"].compute(*spectra, (9, 11.1)))


@pytest.mark.parametrize("n_subjects", [6, 20])
def test_the_first_pattern_names_a_rhythm_and_results_say_it(cli, workspace, n_subjects):
    run = train(workspace, [BETA], n_subjects=n_subjects)
    first = cli("explain")["patterns"][0]
    assert (first["band"], first["channels"], first["higher_in"]) == ("beta", ["C3"], "b")
    assert first["used"]
    assert first["r"] > 0.8
    assert any(one.startswith("It says “b” when beta") for one in run.analysis("findings").findings)
    assert (
        "may not hold for others" in run.analysis("patterns").sections()[0].sentences("method")[0]
    ) == (n_subjects < 20)
    assert {"Top measures", "Top couplings"} <= set(run.analysis("patterns").tables.titles)


def test_a_coupling_is_named_with_its_pair(workspace):
    run = train(workspace, [Coupling("b", ("F3", "O2"), (18, 22), lag_deg=45)], "riemann")
    first = run.analysis("patterns").found[0]
    assert (first["band"], sorted(first["pairs"][0]), first["higher_in"]) == (
        "beta",
        ["F3", "O2"],
        "b",
    )
    assert first["used"]


def beta_at_c3(samples):
    return np.log(np.abs(np.fft.rfft(samples[:, 2]))[:, 36:45].mean(axis=1, keepdims=True))


def test_what_a_model_cannot_see_only_goes_with_its_answer(workspace):
    blinkered = make_pipeline(
        FunctionTransformer(beta_at_c3), StandardScaler(), LogisticRegression()
    )
    run = train(workspace, [BETA, THETA, Coupling("b", ("F3", "F4"), (13, 15))], blinkered)
    used = {
        (one["band"], *sorted(one["channels"])): one["used"]
        for one in run.analysis("patterns").found
    }
    assert used.pop(("beta", "C3"))
    assert {("theta", "O2"), ("sigma", "F3", "F4")} <= set(used)
    assert not any(used.values())
    assert "theta" not in " ".join(run.analysis("findings").findings)


@pytest.mark.thorough
def test_each_of_three_classes_gets_its_own_pattern(workspace):
    run = train(workspace, [BETA, THETA], classes=("a", "b", "c"))
    said = {
        (one["says"], one["band"], one["channels"][0])
        for one in run.analysis("patterns").found
        if one["used"]
    }
    assert said >= {("b", "beta", "C3"), ("a", "theta", "O2")}
    assert run.analysis("patterns", says="c").figures


def test_a_model_at_chance_gets_no_pattern_and_no_flag(cli, workspace):
    train(workspace, [])
    answer = cli("explain")
    assert answer["patterns"] == []
    assert {"muscle", "eyes", "amplitude"} <= {one["source"] for one in answer["controls"]}
    assert not any(one["flagged"] for one in answer["controls"])


def test_features_that_repeat_each_other_are_grouped_and_tied_to_a_measure(workspace):
    dataset = workspace.add_dataset("study", cohort([BETA], n_subjects=4))
    beta = beta_at_c3(dataset.windows.to_array())[:, 0]
    values = np.array([beta, np.random.default_rng(0).normal(size=len(beta)), -np.exp(beta), beta])
    channels = ["C3", "C3", "C3", "F3"]
    assert group_numbers(values, channels) == [0, 1, 0, 3]
    rising, noise, falling, _ = followed(values, channels, dataset.windows, dataset.recipe)
    assert (rising["measure"], rising["band"], noise) == ("power", "beta", None)
    assert falling["r"] == pytest.approx(-rising["r"])


def flagged(run):
    return {one["source"] for one in run.nuisance_models if one["flagged"]}


@pytest.mark.thorough
def test_muscle_stands_beside_the_score_and_training_without_it_shows_both(
    cli, workspace, tmp_path
):
    for entry in cohort([BandPower("b", ("F3", "F4"), (33, 60))], n_subjects=12).entries:
        write_edf(
            tmp_path / "files" / f"{entry.subject}_{entry.label}.edf", entry.open()[0].to_array()
        )
    workspace.add_dataset("study", find_cohort(tmp_path / "files", "{subject}_{label}.edf"))
    first = workspace.train("study", "riemann", n_folds=3)
    assert flagged(first) == {"muscle"}
    (overview,) = first.analysis("findings").sections()
    assert overview.sentences("warning")[0].startswith(
        "Fast activity (35–45 Hz) alone does as well"
    )
    assert overview.sentences("reassurance") == []
    assert "fast activity" in first.analysis("relevance").caveats[0]
    assert first.analysis("checks").tables["Checks"].Check[0] == "Is it brain?"
    assert "not flagged" in cli("retrain", first.id, "--without", "amplitude", refused=True)

    again = cli("retrain", first.id)
    assert again["chance_verdict"] == "not above chance"
    assert again["earlier"]["balanced_accuracy"] == first.accuracy > 0.9
    for run in (first, workspace.run(again["run"])):
        assert any("Trained again below 30 Hz" in one for one in run.analysis("findings").findings)


@pytest.mark.thorough
def test_a_covariate_is_flagged_and_a_subset_is_matched_on_it(workspace):
    people = cohort([], n_subjects=60, design="between", duration_s=10)
    sites = ["xy"[(entry.label == "b") != (n < 12)] for n, entry in enumerate(people.entries)]
    of_site = {
        site: cohort(
            [replace(THETA, label=k) for k in "ab" if site == "y"],
            n_subjects=60,
            design="between",
            duration_s=10,
        )
        for site in "xy"
    }
    entries = [
        replace(of_site[site].entries[n], covariates={"site": site}) for n, site in enumerate(sites)
    ]
    workspace.add_dataset("study", replace(people, entries=tuple(entries)))
    run = workspace.train("study", "band-power", {"n_trees": 40})
    (site,) = (one for one in run.nuisance_models if one["source"] == "site")
    assert site["flagged"]
    assert site["balanced_accuracy"] == pytest.approx(0.8)
    again = workspace.retrain(run, "Site")
    matched = again.find_dataset().factors.drop_duplicates("subject")
    assert matched.groupby(["site", "label"]).size().tolist() == [6, 6, 6, 6]
    assert "site" not in flagged(again)


@pytest.mark.parametrize(
    ("effect", "expected"),
    [
        (planting.muscle, {"muscle"}),
        (planting.blinks, {"eyes"}),
        (planting.mains, {"mains"}),
        (planting.rhythm(["Fz"], (5, 7)), set()),
    ],
)
@pytest.mark.thorough
def test_each_artefact_in_real_eeg_is_flagged_under_its_own_name(
    real_data, workspace, effect, expected
):
    workspace.add_dataset("study", planting.planted_cohort([effect], 20), Preprocessing())
    run = workspace.train("study", "band-power", {"n_trees": 40}, n_folds=4)
    assert flagged(run) & {"muscle", "eyes", "mains"} == expected


@pytest.mark.thorough
def test_on_the_depression_cohort_results_say_that_fast_activity_does_as_well(real_data, workspace):
    manifest = real_data / "depression" / "manifest.csv"
    files = find_cohort(manifest.parent, "*EC.edf", manifest=manifest, label_column="group")
    workspace.add_dataset("study", files)
    results = workspace.train("study", "band-power", {"n_trees": 100}).analysis("findings")
    assert "by person" in results.findings[0]
    assert "specificity" in results.findings[1]
    assert "as well as the model" in results.caveats[0]
    assert re.search(r"fast activity \(35–45 Hz\) at [89]\d%", results.caveats[1])


@pytest.mark.thorough
def test_a_coupled_pair_is_named_alone_although_the_average_spreads_it(real_data, workspace):
    cohort = planting.planted_cohort([planting.lagged_coupling(["T7", "F4"], (13, 15))], 1, True)
    run = workspace.train(workspace.add_dataset("planted", cohort), n_folds=4, analyses=[])
    assert [set(pair) for pair in run.result(PATTERNS).found[0]["pairs"]] == [{"T7", "F4"}]


def test_what_is_left_of_a_widespread_measure_is_no_pattern_of_its_own():
    blocks = [["relpower", "theta"], ["ratio", "theta/beta"]]
    cells = Grid(blocks, 6, [], 0).cells
    r = np.array([0.9] * 5 + [0.5] + [0.85] * 5 + [0.7])
    joining = _Joining(cells, np.array([-r, r]), 0.6, np.zeros((2, 12)))
    joining.strike_out(*joining.take(), used=True)
    assert not joining.free.any()
