"""A run at a glance: how well it did, and the main finding of each of its analyses."""

from eegx.analyses.base import Analysis, View
from eegx.analyses.patterns.section import PATTERNS, picture
from eegx.analyses.performance.section import state_performance
from eegx.analyses.performance.sentences import at_chance, doubt
from eegx.analyses.relevance.section import RELEVANCE
from eegx.analyses.subjects import RunView
from eegx.base.text import count
from eegx.plots.channels import one_head
from eegx.plots.chart import SHARE
from eegx.report.section import Link, Panel, Section


def _present(section: Section, _: None, run: RunView) -> None:
    from eegx.analyses.registry import ANALYSES

    state_performance(section, None, run)
    card = section.card("Findings")
    card.warn(doubt(run.scores))
    if not PATTERNS.is_ready(run):
        card.link(Link("features", "Find out what it saw, and which way", {"view": "Patterns"}))
    for analysis in [] if at_chance(run.scores) else ANALYSES.values():
        if analysis.headline and analysis.is_ready(run):
            analysis.headline(card, run.result(analysis), run)
    card.link(Link("trust", "Can I trust this?"))
    if PATTERNS.is_ready(run) and not at_chance(run.scores):
        section.show(card, picture(run.result(PATTERNS), run))
        return
    relevance = run.result(RELEVANCE)
    reading = (
        "Each channel's share of the evidence for the true class in held-out windows, by "
        f"{run.model.relevance}."
    )
    if relevance.n_left_out:
        reading += f" Left out: {count(relevance.n_left_out, 'window')} with no such evidence."
    head = one_head(relevance.by_channel(run.table), run.ch_names, run.positions, SHARE)
    section.show(card, Panel(head, "Where the evidence came from", reading))


OVERVIEW: Analysis[None] = Analysis(
    name="findings", views=(View("Overview", "results", _present, explains=False),), command=None
)
