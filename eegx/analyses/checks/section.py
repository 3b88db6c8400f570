"""The checks of a run, each with its verdict."""

import numpy as np
import pandas as pd

from eegx.analyses.base import Analysis, Inputs, Offer, View
from eegx.analyses.checks import verdicts
from eegx.analyses.checks.confounds import candidates, examine_confounds
from eegx.analyses.checks.further import Checks, run_checks
from eegx.analyses.checks.verdicts import Verdict
from eegx.analyses.relevance.section import RELEVANCE
from eegx.analyses.subjects import RunView
from eegx.base.text import count, p_value, sentence_case
from eegx.evaluation.chance import INVALID
from eegx.evaluation.retraining import N_RETRAININGS, NOT_HELD_OUT, Retraining, retraining_test
from eegx.plots.chart import ACCENT, INK, SHARE
from eegx.plots.curves import Curve, Curves
from eegx.plots.heatmap import Heatmap
from eegx.report.section import Panel, Section


def all_verdicts(run: RunView) -> list[Verdict]:
    """Five of them come only with the further checks."""
    relevance, scores = run.result(RELEVANCE), run.scores
    found = [
        verdicts.beats_chance(scores),
        verdicts.calibration(np.searchsorted(run.classes, run.table.label), run.probabilities),
        verdicts.stability(relevance.by_fold(run.table, run.ch_names), "channel"),
    ]
    brain = [verdicts.controls(run)] if run.controls else []
    if not CHECKS.is_ready(run):
        return [*found, *brain]
    checks = run.result(CHECKS)
    return [
        *found,
        verdicts.stability(checks.by_band(run.recipe), "band"),
        verdicts.leakage(checks, _accuracy(run), run.split.kind),
        verdicts.removal(checks, len(run.ch_names)),
        verdicts.shuffled_labels(checks, relevance.by_channel(run.table)),
        *brain,
        verdicts.confounds(checks.confounds),
    ]


def _accuracy(run: RunView) -> float:
    return run.scores["window"]["overall"]["balanced_accuracy"]["value"]


def _run_checks(inputs: Inputs) -> Checks:
    run, dataset = inputs.run, inputs.dataset
    covariates = dataset.covariates.drop(columns=dataset.label_name, errors="ignore")
    others = candidates(
        dataset.recordings, covariates, *dataset.spectra, run.ch_names, run.positions
    )
    confounds = examine_confounds(others, dataset.recordings, _accuracy(run), run.seed)
    relevance = run.result(RELEVANCE)
    return run_checks(
        inputs.model_of, inputs.windows, run.split, relevance, confounds, run.seed, inputs.progress
    )


def _present_verdicts(section: Section, checks: Checks | None, run: RunView) -> None:
    found = all_verdicts(run)
    section.finding(verdicts.tally(found))
    rows = [
        (one.question, sentence_case(one.verdict), one.reason) for one in verdicts.by_threat(found)
    ]
    section.table(
        "Checks", pd.DataFrame(rows, columns=["Check", "Verdict", "Why"]), style="verdicts"
    )
    section.note("A fold is one training, tested on the data that it left out.")
    section.data["checks"] = found
    if checks is None:
        section.note("The further checks have not been run.")
        return
    table = pd.DataFrame(
        {
            "Possible confound": sentence_case(row["name"]),
            "Uncorrected p": row["p"],
            "Alone, it predicts the class at": row["accuracy"],
            "Flagged": "yes" if row["flagged"] else "no",
        }
        for row in checks.confounds
    )
    formats = {"Uncorrected p": ".2g", "Alone, it predicts the class at": ".0%"}
    section.table("Confounds", table, formats=formats)
    section.note(
        "Eye activity is power below 4 Hz at the forehead; muscle activity is power above 30 Hz "
        "at the temples. Age, sex, site and the like come from the table that the recordings were "
        "imported with."
    )
    section.data["confounds"] = checks.confounds


def _retrain(inputs: Inputs) -> Retraining:
    run = inputs.run
    predicted = run.probabilities.argmax(axis=1)
    return retraining_test(
        inputs.model_of(None), inputs.windows, run.split, predicted, inputs.progress
    )


def _present_retraining(section: Section, found: Retraining, run: RunView) -> None:
    section.say(
        f"Trained again on shuffled labels {count(found.n_tried, 'time')}, the model scored "
        f"{found.null.min():.0%} to {found.null.max():.0%}, against {found.observed:.0%} on the "
        f"real labels ({p_value(found.p)}). Each subject's class counts alike in these scores."
    )
    section.data["p_retrained"] = found.p


def reliability_curve(bins: pd.DataFrame) -> Curves:
    line = Curve(
        "The model", 100 * bins.sure.to_numpy(), 100 * bins.right.to_numpy(), ACCENT, marked=True
    )
    diagonal = np.array([line.x.min() // 10 * 10, 100])
    honest = Curve("As sure as it is right", diagonal, diagonal, INK, dashed=True)
    return Curves(
        [line, honest], "How sure it was (%)", "How often it was right (%)", from_zero=False
    )


def _by_fold(shares: pd.DataFrame) -> Heatmap:
    return Heatmap(shares, SHARE, (0, float(shares.fillna(0).max(axis=None)) or 1))


def _present_calibration(section: Section, _: None, run: RunView) -> None:
    y = np.searchsorted(run.classes, run.table.label)
    section.show(
        Panel(
            reliability_curve(verdicts.reliability(y, run.probabilities)),
            "Calibration",
            "Below the diagonal, the model is surer than it should be; above it, less sure.",
        ),
        Panel(
            _by_fold(run.result(RELEVANCE).by_fold(run.table, run.ch_names)),
            "Channels by fold",
            "Each fold's share of the evidence by channel. Rows that look alike are a stable "
            "explanation.",
        ),
    )


CHECKS: Analysis[Checks] = Analysis(
    name="checks",
    views=(
        View("Can I trust this?", "trust", _present_verdicts, explains=False, needs_result=False),
    ),
    result=Checks,
    compute=_run_checks,
    when="request or last chance",
    offer=Offer(
        "Run five more checks",
        "Five more checks look at the bands, leakage, the top channels, shuffled labels and "
        "confounds such as age or eye movements.",
        "Running the further checks",
        trainings=4,
    ),
    command="check",
)
RETRAINING: Analysis[Retraining] = Analysis(
    name="retraining",
    views=(View("The full chance test", "trust", _present_retraining, explains=False),),
    result=Retraining,
    compute=_retrain,
    when="request",
    offer=Offer(
        "Run the full chance test",
        f"It trains again on shuffled labels, up to {N_RETRAININGS} times.",
        "Running the full chance test",
        trainings=N_RETRAININGS,
    ),
    objection=lambda run: NOT_HELD_OUT if run.scores["chance"]["verdict"] == INVALID else None,
    command="check",
)
CALIBRATION: Analysis[None] = Analysis(
    name="calibration",
    views=(View("Calibration and stability", "trust", _present_calibration, explains=False),),
    command=None,
)
