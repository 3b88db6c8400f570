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
    seen, card = section.card("What it saw"), section.card("Where it looked")
    concludes, has_patterns = not at_chance(run.scores), PATTERNS.is_ready(run)
    (seen if concludes and has_patterns else card).warn(doubt(run.scores))
    for analysis in ANALYSES.values() if concludes else ():
        if analysis.headline and analysis.is_ready(run):
            analysis.headline(seen if analysis is PATTERNS else card, run.result(analysis), run)
    if concludes and has_patterns:
        seen.link(Link("trust", "Can I trust this?"))
        section.show(seen, picture(run.result(PATTERNS), run))
    elif concludes:
        card.link(Link("features", "Find out what it saw, and which way", {"view": "Patterns"}))
    else:
        card.link(Link("trust", "Can I trust this?"))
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
