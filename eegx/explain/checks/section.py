"""The checks of a run, each with its verdict."""

import numpy as np
import pandas as pd

from eegx.base.text import count, p_value, sentence_case
from eegx.evaluation.chance import INVALID
from eegx.evaluation.retraining import N_RETRAININGS, NOT_HELD_OUT, Retraining, retraining_test
from eegx.explain.analysis import Analysis, Task, View
from eegx.explain.checks import verdicts
from eegx.explain.checks.verdicts import Verdict
from eegx.explain.relevance.section import RELEVANCE
from eegx.inspection.checks import Checks, run_checks
from eegx.inspection.views import Inputs, RunView
from eegx.plots.chart import ACCENT, INK, SHARE
from eegx.plots.curves import Curve, Curves
from eegx.plots.heatmap import Heatmap
from eegx.report.section import Panel, Section


def all_verdicts(run: RunView) -> list[Verdict]:
    """Four of them come only with the further checks."""
    relevance, scores = run.result(RELEVANCE), run.scores
    found = [
        verdicts.beats_chance(scores),
        verdicts.calibration(np.searchsorted(run.classes, run.table.label), run.probabilities),
        verdicts.stability(relevance.by_fold(run.table, run.ch_names), "channel"),
    ]
    found += [verdicts.other_labs(run)] if run.robustness else []
    brain = [verdicts.nuisance(run)] if run.nuisance_models else []
    if not CHECKS.is_ready(run):
        return [*found, *brain]
    checks = run.result(CHECKS)
    return [
        *found,
        verdicts.stability(pd.DataFrame(checks.band_losses), "band"),
        verdicts.leakage(checks, _accuracy(run), run.split.kind),
        verdicts.removal(checks, len(run.ch_names)),
        verdicts.shuffled_labels(checks, relevance.by_channel(run.table)),
        *brain,
    ]


def _accuracy(run: RunView) -> float:
    return run.scores["window"]["overall"]["balanced_accuracy"]["value"]


def _run_checks(inputs: Inputs) -> Checks:
    run = inputs.run
    return run_checks(
        inputs.model_of, inputs.windows, run.split, run.result(RELEVANCE), run.seed, inputs.progress
    )


def _present_verdicts(section: Section, checks: Checks | None, run: RunView) -> None:
    found = all_verdicts(run)
    section.finding(verdicts.overall(found, bool(run.tested_on)))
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
    needs="training",
    on_request=True,
    unasked_up_to=np.inf,
    task=Task(
        "Run four more checks",
        "Four more checks look at the bands, leakage, the top channels and shuffled labels.",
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
    needs="training",
    on_request=True,
    task=Task(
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
