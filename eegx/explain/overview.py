"""A run at a glance: how well it did, and the main finding of each of its analyses."""

import functools
from collections.abc import Iterable
from typing import Any

from eegx.base.text import count
from eegx.explain.analysis import Analysis, View
from eegx.explain.nuisance.sentences import flagged
from eegx.explain.patterns.section import PATTERNS, picture
from eegx.explain.performance.section import state_score, state_trust
from eegx.explain.performance.sentences import at_chance, doubt
from eegx.explain.relevance.section import RELEVANCE
from eegx.inspection.views import RunView
from eegx.plots.channels import one_head
from eegx.plots.chart import SHARE
from eegx.report.section import Link, Panel, Section


def _present(analyses: Iterable[Analysis[Any]], section: Section, _: None, run: RunView) -> None:
    state_score(section, run)
    trust, seen = section.card("Can it be trusted?"), section.card("What it saw")
    state_trust(trust, run)
    trust.link(Link("trust", "All the checks"))
    concludes, has_patterns = not at_chance(run.scores), PATTERNS.is_ready(run)
    seen.warn(doubt(run.scores))
    for analysis in analyses if concludes else ():
        if analysis.headline and analysis.is_ready(run):
            analysis.headline(seen, run.result(analysis), run)
    if concludes:
        label = "See the patterns" if has_patterns else "Find out what it saw, and which way"
        seen.link(Link("features", label, {"view": "Patterns"}))
    section.show(trust, seen, widths=(3, 2) if flagged(run) else (2, 3))
    relevance = run.result(RELEVANCE)
    reading = (
        "Each channel's share of the evidence for the true class in held-out windows, by "
        f"{run.model.relevance}. It does not localise a source."
    )
    if relevance.n_left_out:
        reading += f" Left out: {count(relevance.n_left_out, 'window')} with no such evidence."
    head = one_head(relevance.by_channel(run.table), run.ch_names, run.positions, SHARE)
    patterns = [picture(run.result(PATTERNS), run)] if concludes and has_patterns else []
    section.show(*patterns, Panel(head, "Where the evidence came from", reading), widths=(1, 1))


def overview_of(analyses: Iterable[Analysis[Any]]) -> Analysis[None]:
    view = View("Overview", "results", functools.partial(_present, analyses), explains=False)
    return Analysis(name="findings", views=(view,), command=None)
