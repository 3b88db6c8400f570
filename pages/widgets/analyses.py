"""A screen made of the views that the registered analyses place on it."""

import functools
from typing import Any

import streamlit as st

from eegx.analyses.base import Analysis, View
from eegx.analyses.registry import views_on
from eegx.base.text import duration
from eegx.models.registry import MODELS
from eegx.report.choices import Choices
from eegx.report.section import Section
from eegx.workspace.analyses import expected_seconds, job_title, obstacle
from eegx.workspace.jobs.steps import Steps
from eegx.workspace.store.datasets import StoredDataset
from eegx.workspace.store.runs import Run
from pages.widgets import choices, jobs, sections, text


def usable_views(screen: str, run: Run) -> list[tuple[Analysis[Any], View]]:
    """Those that the run has, or can get."""
    return [
        (analysis, view)
        for analysis, view in views_on(screen)
        if analysis.applies_to(run)
        and (analysis.is_ready(run) or not view.needs_result or not obstacle(run, analysis))
    ]


def _views(screen: str, run: Run) -> list[tuple[Analysis[Any], View]]:
    """What cannot work shows only if the address asks for it, or to say why there is nothing."""
    placed, usable = views_on(screen), usable_views(screen, run)
    own = [(analysis, view) for analysis, view in placed if analysis.applies_to(run)]
    if not own:
        choices.needs_model(next(m for m in MODELS.values() if placed[0][0].name in m.analyses))
    asked = st.query_params.get("view")
    return [both for both in own if both in usable or both[1].title == asked] or own[:1]


def stacked(screen: str, run: Run) -> None:
    for place, (analysis, view) in enumerate(_views(screen, run)):
        if place:
            st.header(text.literal(view.title), anchor=False)
        with text.errors_shown():
            _show(analysis, view, run, leads=not place)


def tabbed(screen: str, run: Run) -> None:
    """A model's own views come first."""
    placed = sorted(_views(screen, run), key=lambda both: not both[0].model_specific)
    if len(placed) == 1:
        stacked(screen, run)
        return
    choices.tabs({view.title: functools.partial(_show, one, view) for one, view in placed}, run)


def _show(analysis: Analysis[Any], view: View, run: Run, leads: bool = True) -> None:
    ready = analysis.is_ready(run)
    if ready or not view.needs_result:
        sections.show(
            lambda named, chosen: analysis.present_run(view, run.with_names(named), chosen), leads
        )
    if not ready:
        _offer(analysis, run)


def _offer(analysis: Analysis[Any], run: Run) -> None:
    if why := obstacle(run, analysis):
        st.info(text.message(why), icon=":material/info:")
        return
    wait = f" That takes up to about {duration(expected_seconds(run, analysis))}."
    text.say(f"{analysis.offer.explanation}{wait} The result is kept with the run.")
    steps: Steps = {"analyse": {"run": run.id, "analysis": analysis.name}}
    jobs.button_for(analysis.offer.button, job_title(run, analysis), steps)


def of_dataset(analysis: Analysis[Any], result: Any, dataset: StoredDataset) -> list[Section]:
    def present(view: View, named: bool, chosen: Choices) -> Section:
        shown = dataset.with_names(named)
        return analysis.present(view, shown.conceal(result, analysis.result), shown, chosen)

    views = enumerate(analysis.views)
    return [sections.show(functools.partial(present, view), not place) for place, view in views]


def computed(dataset: StoredDataset, name: str, **settings: Any) -> Any:
    """The result of a dataset's analysis, kept between reruns and visitors."""
    return _computed(f"{dataset.folder} {dataset.record['key']}", name, settings, dataset)


@st.cache_resource(max_entries=16, show_spinner="Working it out")
def _computed(key: str, name: str, settings: dict[str, Any], _dataset: StoredDataset) -> Any:
    return _dataset.analysis(name, **settings).result
