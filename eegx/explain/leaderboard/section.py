"""A leaderboard as its reader meets it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.text import listing, p_value
from eegx.evaluation.ranking import FEWEST_SUBJECTS
from eegx.explain.analysis import Analysis, View
from eegx.explain.leaderboard.board import Board
from eegx.explain.performance.sentences import at_chance, unit_of
from eegx.plots.chart import ACCURACY, SHARE, SIGNED_SCALE
from eegx.plots.heatmap import Heatmap
from eegx.plots.intervals import Intervals
from eegx.report.section import Link, Panel, Section

_STRONG, _SOME = 0.7, 0.3


def leader(rows: Sequence[dict[str, Any]]) -> str:
    best, others = rows[0], rows[1:]
    leads = (
        f"{best['name']} scores highest, with {best['balanced_accuracy']:.0%} balanced accuracy."
    )
    if not others:
        return (
            f"{best['name']} scores {best['balanced_accuracy']:.0%}. Train more models to compare."
        )
    if np.isnan(others[0]["p_against_leader"]):
        return f"{leads} Testing a difference needs {FEWEST_SUBJECTS} subjects or more."
    beaten = [row for row in others if row["p_against_leader"] <= 0.05]
    if ahead := [
        row["name"] for row in beaten if row["mean_over_subjects"] > best["mean_over_subjects"]
    ]:
        return (
            f"{leads} Its lead rests on the longest recordings: subject by subject, "
            f"{listing(ahead)} is significantly better."
        )
    if not beaten:
        return (
            f"{leads} With these subjects, no other model is significantly worse, so "
            "the order may be luck."
        )
    named = listing(f"{row['name']} ({p_value(row['p_against_leader'])})" for row in beaten)
    return f"{leads} It is significantly better than {named}."


def rank_agreement(shares: pd.DataFrame) -> pd.DataFrame:
    """Spearman's correlation between every two models' rows."""
    return shares.T.corr(method="spearman")


def agreement(shares: pd.DataFrame, what: str) -> str:
    between: Array = rank_agreement(shares).to_numpy()[np.tril_indices(len(shares), -1)]
    if not np.isfinite(between).any():
        return f"There is nothing to compare on {what}s yet."
    typical = float(np.nanmedian(between))
    degree = "largely" if typical >= _STRONG else "partly" if typical >= _SOME else "do not"
    firsts = shares.dropna(how="all").idxmax(axis=1).value_counts()
    return (
        f"The models {degree} agree on the order of the {what}s (median rank correlation "
        f"{typical:.2f}). {firsts.iloc[0]} of {firsts.sum()} put {firsts.index[0]} first."
    )


def _present(section: Section, board: Board, _: object) -> None:
    rows, first = board.rows(), board.runs[0]
    section.title = f"With {board.title}"
    section.source += f" {section.title}."
    section.finding(leader(rows))
    section.warn(*first.scores["warnings"][:1])
    scores = pd.DataFrame(
        [[row["balanced_accuracy"], *row["balanced_accuracy_interval"]] for row in rows],
        pd.Index(board.names, name="Model"),
        ["value", "low", "high"],
    )
    section.show(
        Panel(
            Intervals(100 * scores, ACCURACY, (100 * first.scores["chance"]["level"], "Guessing")),
            "Scores on the same folds",
            f"With {board.title}, counted by {unit_of(first.scores)}. Lines are 95% intervals. The "
            "top score is a little too high, because it was picked as the best of several.",
        )
    )
    interval = "95% interval from", "95% interval to"
    table = pd.DataFrame(
        {
            "Model": row["name"],
            "Balanced accuracy": row["balanced_accuracy"],
            **dict(zip(interval, row["balanced_accuracy_interval"], strict=True)),
            "AUROC": row["auroc"],
            "Chance test": row["chance_verdict"],
            "p against the top": row["p_against_leader"],
            "Time (s)": row["seconds"],
        }
        for row in rows
    )
    section.table(
        "Leaderboard",
        table,
        formats={
            "Balanced accuracy": ".1%",
            "AUROC": ".2f",
            "p against the top": ".2g",
            "Time (s)": ".0f",
        }
        | dict.fromkeys(interval, ".0%"),
        links=[Link("results", "", {"run": run.id}) for run in board.runs],
        hint="Click a row to open it.",
    )
    section.note("p is from a paired t-test over subjects, corrected for all pairs.")
    if len(rows) > 1:
        _agreement(section, board)
    section.data |= {"test": board.title, "runs": rows, "p": board.p_values}


def _agreement(section: Section, board: Board) -> None:
    section.heading("Do the models agree?")
    runs = zip(board.names, board.runs, strict=True)
    if guessing := [name for name, run in runs if at_chance(run.scores)]:
        section.note(f"Left out, as they were not shown to beat guessing: {listing(guessing)}.")
    for what, shares, unit, reading in (
        (
            "channel",
            board.channel_shares(),
            SHARE,
            "Each model's share of the evidence by channel.",
        ),
        (
            "band",
            board.band_shares(),
            "Share of the loss (%)",
            "Which band's removal cost the channels most of their shares. A CNN always loses "
            "some to delta, the loudest band.",
        ),
    ):
        shares = shares.drop(guessing, errors="ignore").dropna(how="all")
        section.say(agreement(shares, what))
        if len(shares) > 1 and shares.shape[1] > 1:
            by_model = Heatmap(shares, unit, (0, float(shares.max(axis=None))))
            section.show(
                Panel(by_model, f"{what.title()}s by model", reading),
                Panel(
                    Heatmap(rank_agreement(shares), "Rank correlation", (-1, 1), SIGNED_SCALE),
                    f"Agreement on {what}s",
                    f"1 means that two models put the {what}s in the same order, and 0 that their "
                    "orders are unrelated.",
                ),
                widths=(4, 3),
            )


LEADERBOARD = Analysis(
    name="leaderboard",
    of="runs",
    views=(View("Leaderboard", "leaderboard", _present),),
    result=Board,
    report_title="Leaderboard",
)
