"""A result as its reader meets it: findings, figures and tables, in order.

Screens, commands, reports and notebooks all render a Section, so they cannot disagree.
"""

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar, cast

import pandas as pd

from eegx.plots.chart import Chart
from eegx.report.choices import Choice, Choices

Option = TypeVar("Option")
Role = Literal["finding", "warning", "reassurance", "note", "method", "heading", "code"]
OnClick = Callable[[list[int]], Mapping[str, Any]]
"""From the numbers that a clicked point or row carries to the choices that it makes."""


@dataclass(frozen=True)
class Link:
    screen: str
    label: str
    query: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Action:
    """Work that a screen starts with a button, and a terminal names as a command."""

    label: str
    steps: Mapping[str, Any]
    command: Sequence[str]


@dataclass(frozen=True)
class Text:
    words: str
    role: Role


@dataclass(frozen=True)
class Panel:
    chart: Chart
    title: str
    how_to_read: str
    on_click: OnClick | None = None
    """Of a chart with a lasso, it gets the number of every point inside."""
    hint: str = ""
    """Shown on screen only."""
    height: int | None = None
    """In pixels, on screen, where the chart's own would be too much."""


@dataclass(frozen=True)
class Table:
    title: str
    frame: pd.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)
    """By column, as ``format`` takes them. Python and CSV files get the numbers themselves."""
    style: Literal["grid", "cards", "verdicts", "download"] = "grid"
    """Cards have a name, value, interval and meaning. A download is too long to show."""
    bar: str | None = None
    """A column that a screen draws as bars."""
    on_click: OnClick | None = None
    links: Sequence[Link] = ()
    """Where a click on each row leads."""
    sortable: bool = True
    """Not if cells join numbers, as in "0.4 (0.1 to 0.7)", which would sort as text."""
    hint: str = ""
    n_printed: int | None = None
    """A report's page shows only so many rows."""

    def written(self) -> pd.DataFrame:
        """Every cell as text; a missing value is empty."""

        def column(values: pd.Series) -> list[str]:
            form = self.formats.get(values.name, "")
            return ["" if pd.isna(value) else format(value, form) for value in values]

        return pd.DataFrame({name: column(values) for name, values in self.frame.items()})


@dataclass(frozen=True)
class Row:
    items: "tuple[Panel | Section, ...]"
    widths: tuple[int, ...]


@dataclass
class Section:
    """Filled from top to bottom. An empty sentence adds nothing, so callers need not check."""

    title: str = ""
    choices: Choices = field(default_factory=Choices)
    source: str = ""
    """What the result is of, for the foot of a figure that is saved alone."""
    folded: bool = False
    printed: bool = True
    """If not, a report's page leaves it out."""
    summary: list[Text] = field(default_factory=list)
    """Stands first, above any choice."""
    body: "list[Text | Row | Table | Choice | Link | Action | Section]" = field(
        default_factory=list
    )
    data: dict[str, Any] = field(default_factory=dict)
    """The keys that a command's JSON gets."""

    def finding(self, sentence: str | None) -> None:
        self._add(self.summary, sentence, "finding")

    def warn(self, *sentences: str | None) -> None:
        for sentence in sentences:
            self._add(self.summary, sentence, "warning")

    def reassure(self, sentence: str) -> None:
        self._add(self.summary, sentence, "reassurance")

    def say(self, sentence: str | None) -> None:
        """A finding that belongs with the figures around it."""
        self._add(self.body, sentence, "finding")

    def link(self, link: Link) -> None:
        """Only a screen shows it."""
        self.body.append(link)

    def offer(self, action: Action) -> None:
        self.body.append(action)

    def note(self, sentence: str | None) -> None:
        self._add(self.body, sentence, "note")

    def method(self, sentence: str | None) -> None:
        self._add(self.body, sentence, "method")

    def heading(self, words: str) -> None:
        self._add(self.body, words, "heading")

    def code(self, lines: str) -> None:
        self._add(self.body, lines, "code")

    def show(self, *items: "Panel | Section", widths: tuple[int, ...] = ()) -> None:
        """Side by side."""
        self.body.append(Row(items, widths or (1,) * len(items)))

    def table(self, title: str, frame: pd.DataFrame, **look: Any) -> None:
        if len(frame):
            self.body.append(Table(title, frame, **look))

    def card(self, title: str = "") -> "Section":
        """A part to fill, and then to ``show`` beside a figure."""
        return Section(title, self.choices)

    def fold(self, title: str, printed: bool = True) -> "Section":
        """A part that a screen keeps closed until it is asked for."""
        self.body.append(part := Section(title, self.choices, folded=True, printed=printed))
        return part

    def choose(
        self,
        key: str,
        label: str,
        options: Mapping[Option, str] | Iterable[Option],
        default: Option | None = None,
        *,
        also: Collection[Option] = (),
        **look: Any,
    ) -> Option:
        """The reader's choice, else ``default``, else the first option. A mapping gives titles."""
        titles = options if isinstance(options, Mapping) else {one: str(one) for one in options}
        value = next(iter(titles)) if default is None else default
        choice = self.choices.answer(Choice(key, label, titles, value, **look), also)
        if len(titles) > 1:
            self.body.append(choice)
        return cast(Option, choice.value)

    def given(self, key: str) -> Any:
        """A choice that has no control of its own, such as the points in a lasso."""
        self.choices.asked[key] = Choice(key, key, {}, self.choices.given.get(key))
        return self.choices.given.get(key)

    def switch(self, key: str, label: str, default: bool = False, **look: Any) -> bool:
        return self.choose(key, label, (False, True), default, **look)

    def choose_two(
        self, classes: Sequence[str], default: tuple[str, str] | None = None
    ) -> tuple[str, str]:
        """The classes whose difference is shown."""
        pairs = {pair: " minus ".join(pair) for pair in itertools.combinations(classes, 2)}
        return self.choose("classes", "Difference", pairs, default, private=True)

    def walk(self) -> Iterator[Text | Panel | Table]:
        """Everything that is said or shown, in order, that of its parts included."""
        yield from self.summary
        for block in self.body:
            for item in block.items if isinstance(block, Row) else [block]:
                if isinstance(item, Section):
                    yield from item.walk()
                elif not isinstance(item, Choice | Link | Action):
                    yield item

    def sentences(self, *roles: Role) -> list[str]:
        found = (one.words for one in self.walk() if isinstance(one, Text) and one.role in roles)
        return list(dict.fromkeys(found))

    @property
    def panels(self) -> list[Panel]:
        return [item for item in self.walk() if isinstance(item, Panel)]

    @property
    def tables(self) -> list[Table]:
        return [item for item in self.walk() if isinstance(item, Table)]

    @property
    def footer(self) -> str:
        """The warnings travel with every figure that is saved alone."""
        return " ".join([self.source, *self.sentences("warning")]).strip()

    @staticmethod
    def _add(blocks: list[Any], words: str | None, role: Role) -> None:
        if words:
            blocks.append(Text(words, role))
