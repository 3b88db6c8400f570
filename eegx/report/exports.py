"""A figure's data as CSV and its print version."""

import io
import textwrap
import threading

import pandas as pd

from eegx.plots.chart import Chart
from eegx.plots.heads import BLENDED, Topomaps

PRINT_FORMATS = {"svg": "image/svg+xml", "pdf": "application/pdf", "png": "image/png"}
_TITLE_LETTERS_PER_INCH = 9
# Matplotlib's style is global, and every browser tab has a thread.
_ONE_AT_A_TIME = threading.Lock()


def _as_text(cell: object) -> object:
    """A spreadsheet runs a cell that starts like a formula; an apostrophe keeps it text."""
    if isinstance(cell, str) and (cell.lstrip()[:1] in tuple("=+-@") or cell[:1] in ("\t", "\r")):
        return f"'{cell}"
    return cell


def to_csv(table: pd.DataFrame) -> bytes:
    """With a byte-order mark, without which Excel garbles 'µV'."""
    safe = table.copy()
    for place, (_, values) in enumerate(table.items()):
        if values.dtype.kind not in "fiub":
            safe.isetitem(
                place, values.map({cell: _as_text(cell) for cell in values.dropna().unique()})
            )
    return str(safe.rename(columns=_as_text).to_csv(index=False)).encode("utf-8-sig")


def to_print(chart: Chart, title: str, source: str, kind: str) -> bytes:
    """Draw on white, with the title above and where the data came from below."""
    import matplotlib
    from matplotlib.figure import Figure

    style = {
        "font.size": 10.5,
        "axes.titlesize": 10.5,
        **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 9.7),
        **dict.fromkeys(("text.color", "axes.labelcolor", "axes.edgecolor"), "0.15"),
        "axes.axisbelow": True,
        "patch.edgecolor": "white",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "font.sans-serif": ["DejaVu Sans"],
        "pdf.fonttype": 42,
        "text.parse_math": False,
    }
    file = io.BytesIO()
    if isinstance(chart, Topomaps):
        source = f"{source} {BLENDED}".strip()
    with _ONE_AT_A_TIME, matplotlib.rc_context(style):
        figure = Figure(
            figsize=(6.5, 4.4),
            layout="compressed" if isinstance(chart, Topomaps) else "constrained",
        )
        chart.draw(figure)
        # Matplotlib's own wrapping reads dollar signs as mathematics, whatever the style says.
        letters = round(figure.get_figwidth() * _TITLE_LETTERS_PER_INCH)
        figure.suptitle(textwrap.fill(title, letters), fontweight="bold")
        figure.supxlabel(textwrap.fill(source, 120), fontsize=7, color="0.35")
        figure.savefig(file, format=kind, dpi=300)
    return file.getvalue()
