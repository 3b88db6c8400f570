"""A screen made of the views that the registered analyses place on it."""

import functools
from typing import Any

import streamlit as st

from eegx.base.text import duration
from eegx.explain.analysis import Analysed, Analysis, View
from eegx.explain.registry import ANALYSES, views_on
from eegx.models.registry import MODELS
from eegx.report.section import Section
from eegx.workspace.analyses import expected_seconds, job_title, obstacle, sketch, step_for
from eegx.workspace.items import Run, StoredDataset
from eegx.workspace.jobs.steps import Steps
from pages.widgets import choices, jobs, sections, serving, text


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
    asked = analysis.with_switches(st.query_params.to_dict())
    if asked.variant and not asked.is_ready(run) and analysis.is_ready(run):
        _offer(asked, run)
        asked = analysis
    if asked.is_ready(run) or not view.needs_result:
        show_view(asked.stored_in(run), view, leads)
    if not asked.is_ready(run):
        _offer(asked, run)
        if rough := asked.sketch and _sketch(str(run.folder), asked.name, run):
            show_view(Analysed(asked, rough, run), view, leads)


@st.cache_resource(max_entries=4, show_spinner="Drawing a first picture")
def _sketch(key: str, name: str, _run: Run) -> Any:
    return sketch(ANALYSES[name], _run)


def _offer(analysis: Analysis[Any], run: Run) -> None:
    if why := obstacle(run, analysis):
        st.info(text.message(why), icon=":material/info:")
        return
    wait = f" That takes up to about {duration(expected_seconds(run, analysis))}."
    text.say(f"{analysis.task.explanation}{wait} The result is kept with the run.")
    steps: Steps = {"analyse": [step_for(run, analysis, serving.scheduler())]}
    jobs.button_for(analysis.task.button, job_title(run, analysis), steps)


def show_view(found: Analysed[Any], view: View, leads: bool = True) -> Section:
    return sections.show(lambda named, chosen: found.with_names(named).section(view, chosen), leads)


def show(found: Analysed[Any], leads: bool = True) -> Section:
    """Of an analysis that has one view."""
    return show_view(found, found.analysis.views[0], leads)


def computed(dataset: StoredDataset, name: str, **settings: Any) -> Analysed[Any]:
    """A dataset's analysis. Its result is kept between reruns and visitors."""
    result = _computed(
        f"{dataset.folder} {dataset.record['key']} {dataset.record['roles']}",
        name,
        settings,
        dataset,
    )
    return Analysed(ANALYSES[name], result, dataset)


@st.cache_resource(max_entries=16, show_spinner="Working it out")
def _computed(key: str, name: str, settings: dict[str, Any], _dataset: StoredDataset) -> Any:
    return _dataset.analysis(name, **settings).result
