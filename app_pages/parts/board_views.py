"""How far a leaderboard's models agree."""

import pandas as pd
import streamlit as st

from app_pages.parts import figures, text
from eegx.base.text import listing
from eegx.explain import study_sentences as sentences
from eegx.explain.sentences import at_chance
from eegx.plots.chart import SHARE, SIGNED_SCALE
from eegx.plots.heatmap import Heatmap
from eegx.workspace.leaderboard import Board


def agreement(board: Board, source: str) -> None:
    st.header("Do the models agree?", anchor=False)
    guessing = [
        name for name, run in zip(board.names, board.runs, strict=True) if at_chance(run.scores)
    ]
    if guessing:
        text.aside(f"Left out, as they are at chance: {listing(guessing)}.")
    for what, shares, title, reading in (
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
        text.say(sentences.agreement(shares, what))
        if len(shares) > 1 and shares.shape[1] > 1:
            _maps(shares, what, title, reading, source)


def _maps(shares: pd.DataFrame, what: str, title: str, reading: str, source: str) -> None:
    left, right = st.columns([4, 3])
    with left:
        chart = Heatmap(shares, title, (0, float(shares.max(axis=None))))
        figures.show(chart, f"{what.title()}s by model", reading, source)
    with right:
        figures.show(
            Heatmap(sentences.rank_agreement(shares), "Rank correlation", (-1, 1), SIGNED_SCALE),
            f"Agreement on {what}s",
            f"1 means that two models put the {what}s in the same order, and 0 no likeness.",
            source,
        )
