"""What every command shares: --json, progress bars on standard error, and exit code 2."""

import functools
import json
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from eegx.base.errors import EegxError, system_fault
from eegx.base.progress import Progress
from eegx.cli.quiet import libraries_kept_quiet

if TYPE_CHECKING:
    from eegx.report.section import Section


_MOST_COLUMNS = 8
"""A wider table is unreadable in a terminal. Reports and JSON have it."""
_PREFIXES = {"finding": "", "reassurance": "", "method": "", "warning": "Warning: "}
"""What a terminal prints of a section's text. Notes explain figures, which it lacks."""


@dataclass(frozen=True)
class Grid:
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Answer:
    """The same result for programs and for people."""

    data: dict[str, Any]
    text: Sequence[str | Grid]

    @classmethod
    def of(cls, sections: "Sequence[Section]", opening: str = "", **data: Any) -> "Answer":
        """The sections' JSON keys after ``data``, and their findings, warnings and tables."""
        from eegx.report.section import Action, Table, Text

        text: list[str | Grid] = [opening] if opening else []
        for section in sections:
            data |= section.data
            own: list[str | Grid] = []
            for block in section.walk():
                if isinstance(block, Table) and block.style != "download":
                    if block.frame.shape[1] > _MOST_COLUMNS:
                        continue
                    own.append(Grid(list(block.frame), block.written().to_numpy().tolist()))
                elif isinstance(block, Text) and block.role in _PREFIXES:
                    line = _PREFIXES[block.role] + block.words
                    # The doubt about a model stands above each of its sections, and is said once.
                    if block.role != "warning" or line not in text:
                        own.append(line)
            actions = (block for block in section.body if isinstance(block, Action))
            own += [f"{action.label}: {shlex.join(action.command)}" for action in actions]
            text += ["", section.title, *own] if own and len(sections) > 1 else own
        return cls(data, text)

    def then(self, *lines: str) -> "Answer":
        return Answer(self.data, [*self.text, *lines])


def answers(function: Callable[..., Answer]) -> Callable[..., None]:
    """Give a command --json, print its Answer, and turn a user's mistake into exit code 2."""

    @click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
    @functools.wraps(function)
    def command(as_json: bool, **options: Any) -> None:
        from eegx.base.files import plain

        as_json = as_json or click.get_current_context().find_root().params["as_json"]
        try:
            with libraries_kept_quiet():
                answer = function(**options)
        except (EegxError, OSError, MemoryError) as error:
            message = str(error if isinstance(error, EegxError) else system_fault(error))
            click.echo(f"Error: {printable(message)}", err=True)
            if as_json:
                click.echo(json.dumps({"error": message}))
            sys.exit(2)
        if as_json:
            click.echo(json.dumps(plain(answer.data), indent=1))
        else:
            _show(answer.text)

    return command


IDENTIFIERS = click.option(
    "--identifiers", is_flag=True, help="Keep names, dates and whatever else could identify people."
)


PARTS = click.option(
    "--parts",
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="Also write each table as CSV, and each figure as CSV, SVG and PDF.",
)


def with_options(command: Callable[..., Any], options: Sequence[Any]) -> Callable[..., Any]:
    for option in reversed(options):
        command = option(command)
    return command


def report_options(command: Callable[..., Any]) -> Callable[..., Any]:
    output = click.option(
        "-o", "--output", type=click.Path(path_type=Path), help="Also write an HTML report."
    )
    return output(PARTS(IDENTIFIERS(command)))


def printable(text: object) -> str:
    """File and class names must not be able to steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in str(text))


def _show(blocks: Iterable[str | Grid]) -> None:
    from rich import box, console, table

    # A redirected stream on Windows cannot encode every sign that the sentences use.
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="replace")
    width = None if sys.stdout.isatty() else 160
    out = console.Console(markup=False, highlight=False, emoji=False, width=width)
    for block in blocks:
        if isinstance(block, str):
            out.print(printable(block), soft_wrap=True)
            continue
        columns = (table.Column(printable(name), overflow="fold") for name in block.header)
        grid = table.Table(*columns, box=box.SIMPLE_HEAD)
        for row in block.rows:
            grid.add_row(*map(printable, row))
        out.print(grid)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    from rich import console, progress

    columns = (
        progress.TextColumn("{task.description}"),
        progress.BarColumn(bar_width=24),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    errors = console.Console(stderr=True)
    tasks: dict[str, progress.TaskID] = {}
    with progress.Progress(*columns, console=errors, disable=not errors.is_terminal) as bars:

        def report(stage: str, done: float, total: float) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage, total=total)
            bars.update(tasks[stage], completed=done, total=total)
            if not errors.is_terminal and (done == 0 or done >= total):
                click.echo(f"{stage}: {done / (total or 1):.0%}", err=True)

        yield report
