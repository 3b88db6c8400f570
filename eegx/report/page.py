"""Sections as one self-contained, printable HTML page, and as a folder of CSV, SVG and PDF."""

import base64
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from eegx import __version__
from eegx.base.errors import EegxError
from eegx.base.files import replacing
from eegx.base.parallel import fork_map
from eegx.base.text import file_name
from eegx.report.exports import to_csv, to_print
from eegx.report.section import Panel, Row, Section, Table, Text

NOT_A_DEVICE = "eegx is for research. It is not a diagnostic device, and this is not a diagnosis."
_NOT_HTML = (".csv", ".pdf", ".png", ".svg", ".xlsx", ".docx")


def subtitle(source: str, identifiers: bool) -> str:
    names = "" if identifiers else " Names are left out or replaced."
    return f"{source} Made on {date.today()} with eegx {__version__}.{names} {NOT_A_DEVICE}".strip()


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    sections: Sequence[Section]
    as_sheets: bool = False
    """If so, each section is set compactly on pages of its own, with all its warnings."""

    def html(self, template: str = "page.html") -> str:
        """'sections.html' gives the content alone, for a notebook."""
        import jinja2

        warned: set[str] = set()

        def is_new(warning: str) -> bool:
            """The doubt about a model stands above each of its screens, and once in a report."""
            new = warning not in warned
            warned.add(warning)
            return new or self.as_sheets

        loader = jinja2.FileSystemLoader(Path(__file__).parent)
        environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
        kinds = {"text": Text, "table": Table, "row": Row, "section": Section}
        environment.tests.update({name: _is_a(kind) for name, kind in kinds.items()})
        panels: list[Panel] = []

        def image(panel: Panel) -> str:
            """The page says which figures it shows, and they are then drawn side by side."""
            panels.append(panel)
            return mark

        mark = secrets.token_hex(16)
        page = environment.get_template(template).render(report=self, image=image, is_new=is_new)
        images = [*fork_map(_image, panels), ""]
        return "".join(map(str.__add__, page.split(mark), images))

    def save(self, path: Path | str | None, parts: Path | str | None = None) -> list[Path]:
        """The page, its parts or both. Gives the parts' files."""
        if path:
            self.write(Path(path))
        return self.write_parts(Path(parts)) if parts else []

    def write(self, path: Path) -> None:
        if path.suffix.lower() in _NOT_HTML:
            raise EegxError(
                f"A report is an HTML page, and would not open as '{path.name}'. End its name with "
                ".html, and print that for a PDF. Tables and figures come with --parts."
            )
        with replacing(path) as draft:
            draft.write_text(self.html(), "utf-8")

    def write_parts(self, folder: Path) -> list[Path]:
        """Every table as CSV, and every figure as CSV, SVG and PDF."""
        files = {}
        for number, section in enumerate(self.sections, start=1):
            for place, table in enumerate(section.tables, start=1):
                stem = f"{number}-{file_name(section.title)}-table-{place}"
                name = file_name(table.title) if table.style == "download" else stem
                files[f"{name}.csv"] = to_csv(table.frame)
            for place, panel in enumerate(section.panels, start=1):
                stem = f"{number}-{place}-{file_name(panel.title)}"
                foot = " ".join([panel.how_to_read, *section.sentences("warning"), self.subtitle])
                files[f"{stem}.csv"] = to_csv(panel.chart.table())
                for kind in ("svg", "pdf"):
                    files[f"{stem}.{kind}"] = to_print(panel.chart, panel.title, foot, kind)
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
        return [folder / name for name in files]


def _is_a(kind: type) -> Any:
    return lambda block: isinstance(block, kind)


def _image(panel: Panel) -> str:
    """As an image, nothing in a figure can act on the page."""
    drawn = to_print(panel.chart, panel.title, "", "svg")
    return f"data:image/svg+xml;base64,{base64.b64encode(drawn).decode()}"
