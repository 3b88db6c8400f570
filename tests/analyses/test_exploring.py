"""Why this person, what if, and who is like them."""

import itertools
import math
import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score

from eegx import EegxError
from eegx.data import BandPower, Coupling, EyesClosed, simulate_cohort
from eegx.data.sites import EMOTIV_SITES
from eegx.explain.prediction.what_if import outcome
from eegx.explain.prediction.why import why
from eegx.stats.shapley import shapley
from eegx.workspace import Workspace
from tests.helpers import SIX_SITES, named_doe, names_doe, raw_array, thorough, write_edf
from tests.screens.visiting import visit

THETA = BandPower("ill", ("O1", "O2"), (5, 7), rms_uv=14)


def people(n, seed=0, effect=THETA, sites=EMOTIV_SITES):
    options = {"classes": ("healthy", "ill"), "design": "between", "duration_s": 16}
    return simulate_cohort([effect], n_subjects=n, seed=seed, ch_names=sites, **options)


@pytest.fixture
def home(workspace, built_once):
    def fill(folder):
        built = Workspace(folder)
        built.add_dataset("home", named_doe(people(24)))
        built.make_explorable(built.train("home", n_folds=3))

    shutil.copytree(built_once("exploring", fill), workspace.root, dirs_exist_ok=True)
    return workspace


def newcomer(number, **options):
    return people(2, seed=9, **options).entries[number].open()[0].to_array()


def judged(workspace, samples, **options):
    return workspace.predict("latest", raw_array(samples, names=EMOTIV_SITES), **options)[0]


def by_the_formula(worth, n):
    values = np.zeros(n)
    for order in itertools.permutations(range(n)):
        present = np.tril(np.ones((n + 1, n), bool), -1)[:, np.argsort(order)]
        values[list(order)] += np.diff(worth(present)) / math.factorial(n)
    return values


@pytest.mark.parametrize("seed", range(3))
def test_shapley_values_are_exact_for_few_players_and_within_their_error_for_more(seed):
    weights, pairs = np.random.default_rng(seed).normal(size=(2, 7))

    def worth(present):
        return np.tanh(present @ weights / 3) + 0.1 * (present @ pairs) ** 2

    truth = by_the_formula(worth, 7)
    exact, sampled = shapley(worth, 7, 128, seed), shapley(worth, 7, 100, seed)
    np.testing.assert_allclose(exact.values, truth, atol=1e-9)
    assert sampled.values.sum() == pytest.approx(truth.sum())
    assert (np.abs(sampled.values - truth) < 4 * sampled.errors + 0.01).all()


def test_contributions_equal_those_of_files_changed_in_every_way(workspace):
    workspace.add_dataset("one", people(16, sites=("O1", "O2")))
    run = workspace.train("one", n_folds=2)
    samples = newcomer(1, sites=("O1", "O2"))

    def predicted(**options):
        return workspace.predict(run, raw_array(samples, names=("O1", "O2")), **options)[0]

    found = predicted(explain=True)
    case, cells = found.case, found.contributions.cells.set_index("band")
    gaps = case.gaps("healthy") - np.median(case.gaps("healthy"))
    freqs = np.fft.rfftfreq(samples.shape[1], 1 / 128)
    spans = [(0.5, 4), (4, 8), (8, 12), (12, 16), (16, 30), (30, 40)]
    whole = np.concatenate(case.samples, axis=1)

    def log_odds(present):
        spectra = np.fft.rfft(whole)
        for (low, high), gap in itertools.compress(
            zip(spans, gaps, strict=True), ~np.array(present)
        ):
            spectra[:, (freqs >= low) & (freqs < high)] *= 10 ** (gap[:, None] / 20)
        changed = np.array(np.split(np.fft.irfft(spectra), len(case.samples), 1), "f4")
        return case.log_odds(run.load_model().predict_samples(case.windows, changed).mean(axis=0))

    worths = {one: log_odds(one) for one in itertools.product((False, True), repeat=6)}
    truth = by_the_formula(lambda present: [worths[tuple(row)] for row in present], 6)
    np.testing.assert_allclose(cells.value[case.bands], truth, atol=0.03 * np.abs(truth).max())
    assert not cells.error.any()


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("auto", {}),
        thorough("fusion-forest", {"connectivity": "coh", "n_trees": 100}),
        thorough("cnn", {}),
    ],
)
def test_a_planted_rhythm_comes_first_and_all_adds_up(home, model, settings):
    if model == "cnn":
        pytest.importorskip("torch")
    run = home.run() if model == "auto" else home.train("home", model, settings, n_folds=3)
    ill, firsts = run.table.recording[run.table.label == "ill"].unique()[:10], []
    for name in ill:
        found = home.held_out(run, name, controls="healthy")
        parts, chance = found.contributions, found.probabilities.max()
        assert parts.baseline + parts.cells.value.sum() + parts.rest == pytest.approx(parts.total)
        assert parts.total == pytest.approx(np.log(chance / (1 - chance)), abs=1e-3)
        firsts.append(tuple(parts.cells.iloc[0][["band", "region"]]))
    assert firsts.count(("theta", "occipital")) >= 9


@pytest.mark.thorough
def test_where_the_evidence_is_coupling_it_says_so(workspace):
    effect = Coupling("ill", ("F3", "O2"), (8, 12), rms_uv=25, lag_deg=0)
    workspace.add_dataset("coupled", people(24, effect=effect, sites=SIX_SITES))
    run = workspace.train("coupled", "gkke", n_folds=2)
    ill = run.table.recording[run.table.label == "ill"].unique()[:5]
    said = [" ".join(workspace.held_out(run, name, explain=True).findings) for name in ill]
    assert sum("“ill” for the coupling between electrodes in alpha" in one for one in said) >= 4


def test_a_what_if_equals_a_file_that_was_changed_so(home):
    samples = newcomer(0)
    samples -= samples.mean(axis=0)
    plain = judged(home, samples)
    same = judged(home, samples, what_if={"theta:occipital": 0, "peak": 0})
    np.testing.assert_array_equal(same.probabilities, plain.probabilities)
    spectra, freqs = np.fft.rfft(samples), np.fft.rfftfreq(samples.shape[1], 1 / 128)
    spectra[np.ix_(np.isin(EMOTIV_SITES, ("O1", "O2")), (freqs >= 4) & (freqs < 8))] *= 10**0.4
    asked = judged(home, samples, what_if={"Theta:Occipital": 8})
    made = judged(home, np.fft.irfft(spectra))
    np.testing.assert_allclose(asked.call.score, made.call.score, atol=0.005)
    assert asked.call.score[1] > plain.call.score[1] + 0.1


def test_removing_the_effect_undoes_the_call_and_an_ignored_band_does_not(home):
    samples = newcomer(1)
    found = judged(home, samples, explain=True)
    excess = found.contributions.cells.decibels[0]
    assert found.label == "ill"
    assert "for more theta (occipital, +" in " ".join(found.findings)
    assert judged(home, samples, what_if={"theta:occipital": -excess}).label == "healthy"
    ignored = judged(home, samples, what_if={"gamma:all": 6})
    np.testing.assert_allclose(ignored.call.score, found.call.score, atol=0.01)
    flipped = judged(home, samples, what_if=found.smallest_change)
    assert flipped.label == "healthy"
    assert "the call flips" in flipped.findings[0]
    assert not any("outside the range" in one for one in flipped.warnings)
    far = judged(home, samples, what_if={"beta:frontal": 25})
    assert any("outside the range" in one for one in far.warnings)


def test_the_peak_and_a_coupling_move_as_far_as_asked(home):
    samples = newcomer(1, effect=EyesClosed("ill", alpha_gain=4))

    def measured(**what_if):
        windows = judged(home, samples, what_if=what_if).windows.to_array()
        freqs, power = signal.welch(np.hstack(windows)[EMOTIV_SITES.index("O1")], 128, nperseg=512)
        alpha = (freqs > 5) & (freqs < 14)
        pair = (np.hstack(windows)[EMOTIV_SITES.index(one)] for one in ("F3", "T8"))
        at, coherence = signal.coherence(*pair, 128, nperseg=128)
        centre = np.average(freqs[alpha], weights=power[alpha] ** 2)
        return centre, np.sqrt(coherence[(at > 16) & (at < 30)]).mean()

    peak, coherence = measured()
    assert measured(peak=-2)[0] == pytest.approx(peak - 2, abs=0.25)
    assert measured(**{"beta:F3-T8": 0.4})[1] == pytest.approx(coherence + 0.4, abs=0.12)


def test_commands_explain_and_refuse_what_is_impossible(cli, home, tmp_path):
    file = write_edf(tmp_path / "new.edf", newcomer(1), names=EMOTIV_SITES)
    (found,) = cli("predict", "latest", file, "--explain")["recordings"]
    assert {"baseline", "cells", "rest", "total"} <= set(found["contributions"])
    assert [one["class"] for one in found["similar"]] == ["ill"] * 3 + ["healthy"] * 3
    (changed,) = cli("predict", "latest", file, "--what-if", "theta:occipital=-15dB")["recordings"]
    assert (changed["label"], changed["what_if"]) == ("healthy", {"theta:occipital": -15})
    for change, cause in {
        "theta": "cannot be read",
        "zeta:occipital=3": "Choose from",
        "theta:elbow=3": "Choose from",
        "theta:O1=300": "Give from -40",
        "theta:O1=3Hz": "cannot be read",
        "peak:O1=1": "whole head",
        "theta:O1=nan": "cannot change by",
        "alpha:F3-O2=1.5": "in coherence",
    }.items():
        assert cause in cli("predict", "latest", file, "--what-if", change, refused=True)


def test_the_map_parts_the_classes_and_a_lasso_tells_what_a_group_shares(home):
    run = home.run()
    points = run.analysis("people").sections()[0].data["people"]
    places, classes = [[one["x"], one["y"]] for one in points], [one["class"] for one in points]
    assert cross_val_score(LinearDiscriminantAnalysis(), places, classes, cv=3).mean() > 0.85
    held = run.analysis("scores").tables["Held-out recordings"]
    group = run.analysis("people", group=np.flatnonzero(held["True class"] == "ill"))
    assert group.tables["What they have in common"].iloc[0, 0] == "Theta, occipital (dB)"
    with pytest.raises(EegxError, match="places from 0 to 23"):
        _ = run.analysis("people", group=[99]).findings
    own = home.held_out(run, held.Recording[0])
    assert held.Recording[0] not in set(own.similar.recording)


@pytest.mark.thorough
def test_a_colleague_can_question_a_model_file_which_names_nobody(home, tmp_path):
    home.export("latest", tmp_path / "model.eegx")
    (elsewhere := Workspace(tmp_path / "elsewhere")).import_model(tmp_path / "model.eegx")
    here, there = (judged(one, newcomer(1), explain=True) for one in (home, elsewhere))
    np.testing.assert_allclose(there.contributions.cells.value, here.contributions.cells.value)
    assert there.smallest_change == here.smallest_change
    assert list(there.similar["class"]) == list(here.similar["class"])
    assert not names_doe(there.report(identifiers=True).html() + here.report().html())


@pytest.mark.thorough
def test_electrodes_that_differ_in_opposite_ways_are_not_called_more_or_less(workspace):
    """The model looks at O1. There the newcomer has more theta, but far less at O2."""
    effect, sites = BandPower("ill", ("O1",), (5, 7), rms_uv=14), ("F3", "F4", "O1", "O2")
    workspace.add_dataset("one", people(16, effect=effect, sites=sites))
    run = workspace.train("one", "band-power", {"n_trees": 40}, n_folds=2)
    samples = newcomer(1, effect=effect, sites=sites)
    spectra, freqs = np.fft.rfft(samples), np.fft.rfftfreq(samples.shape[1], 1 / 128)
    spectra[3, (freqs >= 3) & (freqs < 9)] *= 0.05
    raw = raw_array(np.fft.irfft(spectra), names=sites)
    (found,) = workspace.predict(run, raw, explain=True)
    first = found.contributions.cells.iloc[0]
    assert (first.band, first.region, first.decibels < 0) == ("theta", "occipital", True)
    assert "“ill” for how theta is spread over the electrodes (occipital)" in " ".join(
        found.findings
    )


def test_changes_of_one_band_at_one_electrode_add_up(home):
    places = "all", "posterior", "occipital", "O1"
    found = judged(home, newcomer(0), what_if={f"theta:{place}": 6 for place in places})
    assert "theta 24 dB higher at O1" in " ".join(found.warnings)
    with pytest.raises(EegxError, match="Give from -40"):
        judged(home, newcomer(0), what_if={"theta:all": 30, "theta:O1": 30})


def test_a_class_is_never_set_against_itself_and_an_age_is_checked(cli, home):
    found = judged(home, newcomer(1), explain=True, controls="ill")
    assert (found.label, found.contributions.against) == ("ill", "healthy")
    held_out = "predict", "latest", home.run().table.recording[0], "--held-out"
    assert "age" in cli(*held_out, "--age=500", refused=True)


def test_an_undecided_result_is_not_said_to_be_called(home):
    found = judged(home, newcomer(1), explain=True).result
    unsure = replace(found, call=replace(found.call, ranges=np.array([[0.1, 0.4], [0.6, 0.9]])))
    assert "it is called “ill” for" in why(found)
    assert "it leans to “ill” for" in why(unsure)
    changed = replace(unsure, original=found, changes={"beta:all": 1})
    assert outcome(changed).endswith("which is undecided.")


def test_one_persons_what_if_is_not_applied_to_the_next(home, tmp_path):
    app = visit("predict", what_if="theta:occipital=+3")
    for number, said in enumerate(("With theta 3 dB higher", "Unchanged")):
        file = write_edf(tmp_path / f"{number}.edf", newcomer(number), names=EMOTIV_SITES)
        app.session_state["question"] = "What if"
        app.text_input[0].set_value(str(file)).run()
        assert any(said in one.value for one in app.markdown)
