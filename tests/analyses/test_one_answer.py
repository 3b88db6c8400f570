"""Every place gives one run the same score, and one recording the same call."""

import numpy as np
import pytest

from eegx.data import BandPower, simulate_cohort
from eegx.evaluation.calls import Calibration, call
from eegx.workspace import Workspace
from tests.helpers import SIX_SITES, named_doe, names_doe, text_in, window_table
from tests.screens.visiting import visit


def cohort(seed):
    """The effect is weak and the classes unequal, so some people are misjudged."""
    effect = BandPower("b", ("C3",), (18, 22), rms_uv=4)
    made = simulate_cohort(
        [effect], design="between", n_subjects=24, duration_s=12, ch_names=SIX_SITES, seed=seed
    )
    return named_doe(made)


@pytest.fixture
def run(workspace):
    workspace.add_dataset("home", cohort(0))
    return workspace.train("home", "band-power", {"n_trees": 20}, n_folds=3)


def said(app):
    return " ".join(one.value.replace("\\", "") for one in app.markdown)


def test_every_place_gives_the_same_score_and_the_same_calls(cli, workspace, run):
    means = run.table.assign(b=run.probabilities[:, 1]).groupby(["label", "recording"]).b.mean()
    score = ((means["a"] <= 0.5).mean() + (means["b"] > 0.5).mean()) / 2
    answer = cli("explain")
    assert 0.55 < score < 1
    assert abs(answer["by_window"]["balanced_accuracy"] - score) > 0.01
    (board,) = cli("leaderboard", "home")["boards"]
    for one in (answer, board["runs"][0], cli("list")["runs"][0]):
        assert one["balanced_accuracy"] == pytest.approx(score)
    results = visit("results")
    assert f"reached {score:.0%} balanced accuracy" in said(results)
    assert f"scores {score:.0%}" in said(visit("leaderboard"))
    sections = run.report().sections
    assert f"reached {score:.0%} balanced" in str([one.sentences("finding") for one in sections])

    listed = run.analysis("scores").tables["Held-out recordings"]
    assert results.dataframe[0].value.Result.equals(listed.Result)
    printed = (table for one in sections for table in one.tables)
    (in_report,) = (one.frame for one in printed if one.title == "Held-out recordings")
    assert in_report.Probability.equals(listed.Probability)
    for _, row in listed.iterrows():
        alone = workspace.held_out(run, row.Recording)
        assert (
            alone.label == row["Likeliest class"] == "ab"[int(means[:, row.Recording].item() > 0.5)]
        )
        assert alone.probabilities.max() == row.Probability
        assert (alone.verdict == "undecided") == ("undecided" in row.Result)
    first = listed.iloc[0]
    shown = said(visit("predict", view="Held-out people", person="0"))
    assert f"“{first['Likeliest class']}”" in shown
    assert f"{first.Probability:.0%}" in shown


@pytest.mark.parametrize("n_classes", [2, 3])
def test_calibration_never_changes_a_call(n_classes):
    rng, table = np.random.default_rng(0), window_table(list("abc"[:n_classes] * 9), 1)
    y = np.searchsorted(list("abc"), table.label)
    # A model that leans to one class throughout, which a fitted threshold would undo.
    leaning = np.array(
        [rng.dirichlet(2 + 3 * np.eye(n_classes)[k] + 9 * np.eye(n_classes)[0]) for k in y]
    )
    calibration = Calibration.of(table, leaning)
    for score in (*leaning, *rng.dirichlet(np.ones(n_classes), 200)):
        assert call(calibration, score[None]).called == score.argmax()


def test_a_second_cohorts_result_stays_with_its_run_and_travels(cli, workspace, run, tmp_path):
    workspace.add_dataset("Doe's clinic", cohort(1))
    found = cli("test", "latest", "Doe's clinic")
    sentence = f"Tested elsewhere, it reached {found['balanced_accuracy']:.0%}"
    (kept,) = Workspace(workspace.root).run().summary()["tested_on"]
    assert (kept["dataset"], kept["auroc"]) == ("Doe's clinic", found["auroc"])
    assert sentence in said(visit("results"))
    assert f"is {found['auroc']:.2f}" in said(visit("test"))
    report = workspace.run().report()
    assert "A second cohort" in [one.title for one in report.sections]
    words = str([[one.source, *one.sentences("finding")] for one in report.sections])
    assert (sentence in words, names_doe(words)) == (True, False)

    cli("export", "-o", tmp_path / "model.eegx")
    cli("delete", "dataset", "Doe's clinic", "--yes")
    copy = workspace.import_model(tmp_path / "model.eegx")
    assert copy.summary()["tested_on"] == [kept | {"dataset": "another cohort"}]
    assert not names_doe(text_in(copy.folder))
    assert f"is {found['auroc']:.2f}" in said(visit("test", run=copy.id))
