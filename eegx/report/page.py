"""One self-contained, printable HTML page."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from eegx.base.errors import EegxError
from eegx.base.files import replacing
from eegx.base.text import file_name
from eegx.plots.chart import Panel
from eegx.report.exports import to_csv, to_print

_NOT_HTML = (".csv", ".pdf", ".png", ".svg", ".xlsx", ".docx")


@dataclass(frozen=True)
class Section:
    heading: str
    paragraphs: Sequence[str] = ()
    warnings: Sequence[str] = ()
    tables: Sequence[pd.DataFrame] = ()
    panels: Sequence[Panel] = ()
    code: str = ""


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    sections: list[Section] = field(default_factory=list)

    def html(self) -> bytes:
        import jinja2

        def image(panel: Panel) -> str:
            # As an image, nothing in a figure can act on the page.
            drawn = to_print(panel.chart, panel.title, "", "svg")
            return f"data:image/svg+xml;base64,{base64.b64encode(drawn).decode()}"

        source = (Path(__file__).parent / "page.html").read_text(encoding="utf-8")
        template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
        return template.render(report=self, image=image).encode()

    def write(self, path: Path) -> None:
        if path.suffix.lower() in _NOT_HTML:
            raise EegxError(
                f"A report is an HTML page, and would not open as '{path.name}'. End its name with "
                ".html, and print that for a PDF. Tables and figures come with --parts."
            )
        with replacing(path) as draft:
            draft.write_bytes(self.html())

    def write_parts(self, folder: Path) -> list[Path]:
        """Every table as CSV, and every figure as CSV, SVG and PDF."""
        files = {}
        for number, section in enumerate(self.sections, start=1):
            for place, table in enumerate(section.tables, start=1):
                files[f"{number}-{file_name(section.heading)}-table-{place}.csv"] = to_csv(table)
            for place, panel in enumerate(section.panels, start=1):
                stem = f"{number}-{place}-{file_name(panel.title)}"
                foot = f"{panel.how_to_read} {self.subtitle}"
                files[f"{stem}.csv"] = to_csv(panel.chart.table())
                files |= {
                    f"{stem}.{kind}": to_print(panel.chart, panel.title, foot, kind)
                    for kind in ("svg", "pdf")
                }
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
        return [folder / name for name in files]
