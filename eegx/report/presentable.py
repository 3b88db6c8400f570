"""Sections in Python: sentences, Plotly figures and DataFrames, and their display in a notebook."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import plotly.graph_objects as go

from eegx.plots.chart import literal
from eegx.report.page import Report
from eegx.report.section import Panel, Role, Section

Item = TypeVar("Item")


class Titled(list[Item]):
    """A list whose items can also be looked up by their ``titles``."""

    def __init__(self, items: Iterable[tuple[str, Item]]) -> None:
        pairs = list(items)
        super().__init__(item for _, item in pairs)
        self.titles = [title for title, _ in pairs]

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str) and key not in self.titles:
            raise KeyError(f"'{key}' is not among {self.titles}")
        return super().__getitem__(self.titles.index(key) if isinstance(key, str) else key)


class Reportable(ABC):
    """A result that says and shows in Python what its screen does."""

    @abstractmethod
    def sections(self) -> list[Section]: ...

    @property
    def findings(self) -> list[str]:
        """The sentences, the main one first."""
        return self._sentences("finding", "reassurance")

    @property
    def caveats(self) -> list[str]:
        """The warnings that must be read with them."""
        return self._sentences("warning")

    @property
    def figures(self) -> Titled[go.Figure]:
        """Plotly figures, by position or by title."""
        panels = (panel for section in self.sections() for panel in section.panels)
        return Titled((panel.title, _with_title(panel)) for panel in panels)

    @property
    def tables(self) -> Titled[pd.DataFrame]:
        """DataFrames, by position or by title: its tables, then the numbers in each figure."""
        sections = self.sections()
        tables = [(table.title, table.frame) for one in sections for table in one.tables]
        drawn = [(panel.title, panel.chart.table()) for one in sections for panel in one.panels]
        return Titled(tables + drawn)

    def _sentences(self, *roles: Role) -> list[str]:
        said = (words for section in self.sections() for words in section.sentences(*roles))
        return list(dict.fromkeys(said))

    def _repr_html_(self) -> str:
        sections = self.sections()
        return Report("", sections[0].source if sections else "", sections).html("sections.html")

    @abstractmethod
    def report(self, identifiers: bool = False) -> Report: ...

    def write_report(
        self, path: Path | str, *, parts: Path | str | None = None, identifiers: bool = False
    ) -> list[Path]:
        """Write one HTML page that opens offline and prints.

        Parameters
        ----------
        path : path-like
            The page.
        parts : path-like, optional
            A folder for each table as CSV, and each figure as CSV, SVG and PDF.
        identifiers : bool
            Whether to keep the names of subjects, files and the dataset.

        Returns
        -------
        list of Path
            The files written to ``parts``.
        """
        return self.report(identifiers).save(path, parts)


def _with_title(panel: Panel) -> go.Figure:
    """A screen writes the title above the figure; alone, the figure must carry it."""
    figure = panel.chart.interactive()
    title = {"text": literal(panel.title), "x": 0, "y": 1, "yanchor": "top", "pad": {"t": 10}}
    height, top = figure.layout.height + 40, figure.layout.margin.t + 40
    return figure.update_layout(title=title, height=height, margin_t=top)
