"""The extension point for analyses. docs/architecture.md has an example."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, Self, TypeVar

from eegx.analyses.controls.sentences import in_brief
from eegx.analyses.performance.sentences import doubt
from eegx.analyses.subjects import DatasetView, RunView, StoredView
from eegx.base.identifiers import Pseudonyms
from eegx.base.progress import Progress, silent
from eegx.report.choices import Choices
from eegx.report.page import Report, subtitle
from eegx.report.presentable import Reportable
from eegx.report.section import Section

if TYPE_CHECKING:
    import pandas as pd

    from eegx.data.windows import Windows
    from eegx.models.base import WindowClassifier

Result = TypeVar("Result")
ModelOf = Callable[[int | None], "WindowClassifier"]
"""A fold's model by its number; for None, the one fitted on everything."""


@dataclass(frozen=True)
class Inputs:
    """What a run's analysis is computed from."""

    run: RunView
    dataset: DatasetView
    model_of: ModelOf
    progress: Progress = silent

    @property
    def windows(self) -> "Windows":
        return self.dataset.windows

    @property
    def fold_models(self) -> "list[WindowClassifier]":
        return [self.model_of(number) for number in range(len(self.run.split.folds))]


@dataclass(frozen=True)
class View:
    """One Section of an analysis: a tab or a stretch of a screen, and a chapter of the report."""

    title: str
    screen: str | None
    """With None, it shows only when the analysis is asked for by name."""
    present: Callable[[Section, Any, Any], None]
    """Fills the section from the result, and the run or dataset."""
    heading: str = ""
    """For reports, where the title needs its screen to be understood."""
    explains: bool = True
    """If so, any doubt about the model stands above it."""
    needs_result: bool = True
    """If not, it also shows before the analysis is computed, with None for the result."""


@dataclass(frozen=True)
class Offer:
    """How an analysis that takes a while is offered."""

    button: str = "Compute it"
    explanation: str = "This run was stored without this analysis."
    doing: str = "Adding an analysis"
    trainings: float = 0.3
    """How many times as long as the run's training it takes, at most."""
    seconds: Callable[[RunView], float | None] = lambda run: None
    """A closer estimate, where there is one."""
    needs_model: bool = True


@dataclass(frozen=True, kw_only=True)
class Analysis(Generic[Result]):
    name: str
    """Also that of its files in a run, so it never changes."""
    views: tuple[View, ...] = ()
    of: Literal["run", "dataset"] = "run"
    result: type[Result] | None = None
    """A dataclass of JSON values and arrays, which declares the fields that identify people."""
    compute: Callable[..., Result] | None = None
    """From Inputs, or from a dataset and ``settings``. None if it only shows what is there."""
    settings: tuple[str, ...] = ()
    when: Literal["training", "request", "request or last chance"] = "training"
    """The last is also computed while training a user's own model, which is not kept."""
    most_channels_unasked: float = math.inf
    """Past this, that takes too long to be done without being asked for."""
    offer: Offer = Offer()
    model_specific: bool = False
    """If so, it applies only to the models that list it."""
    suits: Callable[[RunView], bool] = lambda run: True
    """If not, it is never offered."""
    objection: Callable[[RunView], str | None] = lambda run: None
    """Why it cannot be computed for this run, if that is so."""
    headline: Callable[[Section, Result, RunView], None] | None = None
    """Adds its main finding to the run's overview."""
    command: str | None = "explain"
    aliases: tuple[str, ...] = ()

    def applies_to(self, run: RunView) -> bool:
        is_for_model = not self.model_specific or self.name in run.model.analyses
        return self.of == "run" and is_for_model and self.suits(run)

    def is_ready(self, run: RunView) -> bool:
        return self.applies_to(run) and (self.compute is None or run.has(self.name))

    def present(
        self, view: View, result: Result | None, subject: Any, choices: Choices | None = None
    ) -> Section:
        """``subject`` is the run or dataset, or None for windows that are in no workspace."""
        title, source = view.heading or view.title, subject.caption if subject else ""
        section = Section(title, choices or Choices(), source)
        if self.of == "run" and view.explains:
            section.warn(doubt(subject.scores), in_brief(subject))
        view.present(section, result, subject)
        return section

    def present_run(self, view: View, run: RunView, choices: Choices | None = None) -> Section:
        result = run.result(self) if self.compute and run.has(self.name) else None
        return self.present(view, result, run, choices)


@dataclass(frozen=True, repr=False)
class Analysed(Reportable, Generic[Result]):
    """An analysis of one run or dataset.

    Attributes
    ----------
    findings, caveats : list of str
        What it says, and the warnings to read with that.
    figures : list of plotly.graph_objects.Figure
        Also looked up by title; ``figures.titles`` lists those.
    tables : list of pandas.DataFrame
        Its tables, then the numbers in each figure; also looked up by title.
    result : dataclass or None
        The numbers as they are computed.
    """

    analysis: Analysis[Result]
    result: Result | None
    subject: StoredView | None
    chosen: Mapping[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return "\n".join([f"<Analysis '{self.analysis.name}'>", *self.findings, *self.caveats])

    def sections(self) -> list[Section]:
        return self._sections

    @cached_property
    def _sections(self) -> list[Section]:
        choices, analysis = Choices(self.chosen), self.analysis
        found = [analysis.present(v, self.result, self.subject, choices) for v in analysis.views]
        choices.check_all_used()
        return found

    def report(self, identifiers: bool = False) -> Report:
        shown = self if identifiers else self._anonymised()
        sections, subject = shown.sections(), shown.subject
        methods = [subject.methods()] if subject else []
        source = subject.caption if subject else ""
        titles = [section.title for section in sections]
        opening = [one for one in (subject.opening() if subject else []) if one.title not in titles]
        return Report(
            "EEG analysis", subtitle(source, identifiers), [*opening, *sections, *methods]
        )

    def _anonymised(self) -> Self:
        subject, kind = self.subject and self.subject.anonymised(), self.analysis.result
        if subject:
            return replace(self, subject=subject, result=subject.conceal(self.result, kind))
        assert isinstance(self.result, SelfPresenting)
        names = Pseudonyms.of(self.result.named_rows)
        return replace(self, result=names.apply(self.result, kind))


class SelfPresenting(Reportable):
    """A result that Python can compute from bare windows, outside any workspace."""

    analysis_name: ClassVar[str]

    @property
    @abstractmethod
    def named_rows(self) -> "pd.DataFrame":
        """A table that holds every name in the result."""

    def _analysed(self) -> Analysed[Any]:
        from eegx.analyses.registry import get_analysis

        return Analysed(get_analysis(self.analysis_name), self, None)

    def sections(self) -> list[Section]:
        return self._analysed().sections()

    def report(self, identifiers: bool = False) -> Report:
        return self._analysed().report(identifiers)
