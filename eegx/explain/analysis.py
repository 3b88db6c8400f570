"""The one kind of result. docs/architecture.md shows how to add an analysis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, Literal, Protocol, Self, TypeVar, cast

from eegx.base.identifiers import Pseudonyms
from eegx.explain.nuisance.sentences import in_brief
from eegx.explain.performance.sentences import doubt
from eegx.inspection.views import RunView, StoredView
from eegx.report.choices import Choices
from eegx.report.page import Report, subtitle
from eegx.report.presentable import Reportable
from eegx.report.section import Section

Result = TypeVar("Result")


class Source(StoredView, Protocol):
    """The stored run, dataset or study that a result is of."""

    def opening(self) -> list[Section]:
        """What a report starts with."""

    def methods(self) -> Section: ...


@dataclass(frozen=True)
class View:
    """One Section of an analysis: a tab or a stretch of a screen, and a chapter of the report."""

    title: str
    screen: str | None
    """With None, it shows only when the analysis is asked for by name."""
    present: Callable[[Section, Any, Any], None]
    """Fills the section from the result, and its source."""
    heading: str = ""
    """For reports, where the title needs its screen to be understood."""
    explains: bool = True
    """If so, any doubt about the model stands above it."""
    needs_result: bool = True
    """If not, it also shows before the analysis is computed, with None for the result."""


@dataclass(frozen=True)
class Task:
    """What a screen says of an analysis that has yet to be computed."""

    button: str = "Compute it"
    explanation: str = "This run was stored without this analysis."
    doing: str = "Adding an analysis"
    trainings: float = 0.3
    """How many times as long as the run's training it takes, at most."""


@dataclass(frozen=True, kw_only=True)
class Analysis(Generic[Result]):
    name: str
    """Also that of its files in a run."""
    views: tuple[View, ...] = ()
    of: Literal["dataset", "run", "recording", "second cohort", "runs"] = "run"
    result: type[Result] | None = None
    """A dataclass of JSON values, arrays and tables, which declares what identifies people."""
    compute: Callable[..., Result] | None = None
    """From a dataset or Inputs, and ``settings``. None if it only shows what is there."""
    settings: tuple[str, ...] = ()
    """For a run, these are switches. Each combination is stored as a variant of its own."""
    variant: str = ""
    needs: Literal["dataset", "model", "training"] = "model"
    """The last fits the model again."""
    on_request: bool = False
    """If not, every training computes it."""
    unasked_up_to: float = 0
    """In channels. Training computes it all the same for a model that does so quickly, and for a
    user's own, which is not kept."""
    sketch: Callable[..., Result] | None = None
    """A rough result within a second or two, which a screen shows until there is the real one."""
    task: Task = Task()
    model_specific: bool = False
    """If so, it applies only to the models that list it."""
    suits: Callable[[RunView], bool] = lambda run: True
    """If not, it is never offered."""
    objection: Callable[[RunView], str | None] = lambda run: None
    """Why it cannot be computed for this run, if that is so."""
    headline: Callable[[Section, Result, RunView], None] | None = None
    """Adds its main finding to the run's overview."""
    command: str | None = "explain"
    report_title: str = "EEG analysis"

    @property
    def key(self) -> str:
        return f"{self.name}--{self.variant}" if self.variant else self.name

    @property
    def switched_on(self) -> dict[str, bool]:
        return {one: True for one in self.settings if one.replace("_", "-") in self.variant}

    def with_switches(self, given: Mapping[str, Any]) -> Self:
        """``given`` may come from an address, and may hold other choices too."""
        on = (one for one in self.settings if given.get(one) in (True, "True"))
        return replace(self, variant="-".join(on).replace("_", "-"))

    def variants_in(self, run: RunView) -> list[Self]:
        return [replace(self, variant=key.partition("--")[2]) for key in run.keys_like(self.name)]

    def applies_to(self, run: RunView) -> bool:
        is_for_model = not self.model_specific or self.name in run.model.analyses
        return self.of == "run" and is_for_model and self.suits(run)

    def is_ready(self, run: RunView) -> bool:
        return self.applies_to(run) and (self.compute is None or run.has(self.key))

    def stored_in(self, run: RunView, **chosen: Any) -> "Analysed[Result]":
        """With None for a result that the run lacks."""
        result = run.result(self) if self.result and run.has(self.key) else None
        return Analysed(self, cast(Result, result), run, chosen)


@dataclass(frozen=True, repr=False)
class Analysed(Reportable, Generic[Result]):
    """An analysis of a dataset, a run, a recording, a second cohort or several runs.

    It also has the attributes of its ``result``.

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
    result: Result
    source: StoredView | None = None
    """None for windows that are in no workspace."""
    chosen: Mapping[str, Any] = field(default_factory=dict)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or hasattr(type(self), name):
            return object.__getattribute__(self, name)
        return getattr(self.result, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *(one for one in dir(self.result) if not one.startswith("_"))]

    def __repr__(self) -> str:
        return "\n".join([f"<Analysis '{self.analysis.name}'>", *self.findings, *self.caveats])

    def section(self, view: View, choices: Choices) -> Section:
        source: Any = self.source
        section = Section(view.heading or view.title, choices, source.caption if source else "")
        if self.analysis.of == "run" and view.explains:
            section.warn(doubt(source.scores), in_brief(source))
        view.present(section, self.result, source)
        return section

    def sections(self) -> list[Section]:
        return self._sections

    @cached_property
    def _sections(self) -> list[Section]:
        choices = Choices(self.chosen)
        found = [self.section(view, choices) for view in self.analysis.views]
        choices.check_all_used()
        return found

    def with_names(self, identifiers: bool) -> Self:
        if identifiers:
            return self
        if source := self.source and self.source.anonymised():
            result = source.conceal(self.result, self.analysis.result)
            return replace(self, source=source, result=result)
        names = Pseudonyms.of(self.named_rows)
        return replace(self, result=names.apply(self.result, self.analysis.result))

    def report(self, identifiers: bool = False) -> Report:
        return report_of([self], identifiers)


def report_of(found: Sequence[Analysed[Any]], identifiers: bool) -> Report:
    """Of one source. A recording gets two pages, and leaves the methods to the run's report."""
    shown = [one.with_names(identifiers) for one in found]
    analysis, source = shown[0].analysis, cast(Source | None, shown[0].source)
    sections, as_sheets = [s for one in shown for s in one.sections()], analysis.of == "recording"
    if source and not as_sheets:
        titles = [section.title for section in sections]
        opening = [one for one in source.opening() if one.title not in titles]
        sections = [*opening, *sections, source.methods()]
    caption = subtitle(source.caption if source else "", identifiers)
    return Report(analysis.report_title, caption, sections, as_sheets)
