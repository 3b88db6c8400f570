"""What drove one call: the run's patterns in this recording, and its most telling stretches."""

import numpy as np
import pandas as pd

from eegx.analyses.patterns import sentences
from eegx.analyses.patterns.section import PATTERNS
from eegx.analyses.performance.sentences import at_chance
from eegx.analyses.prediction.result import Prediction

_N_STRETCHES, _STRETCH_S = 2, 4.0


def pattern_table(found: Prediction) -> pd.DataFrame:
    """Those that the model uses or else the strongest, each with the class that is nearest."""
    run, rows = found.run, []
    if found.windows is None or not PATTERNS.is_ready(run) or at_chance(run.scores):
        return pd.DataFrame()
    patterns, windows = run.result(PATTERNS), found.windows.kept()
    if used := [one for one in patterns.found if one["used"]] or patterns.found[:1]:
        (values,), _ = patterns.grid.measure(windows, [np.arange(len(windows))])
    for pattern in used:
        here, usual = (
            pd.Series(values[pattern["cells"]]).mean(),
            pd.Series(pattern["usual"], dtype=float),
        )
        nearest = None if np.isnan(here) else (usual - here).abs().idxmin()
        rows.append(
            {
                "Pattern": sentences.title(pattern, run, with_its_unit=True),
                "This recording": here,
            }
            | {f"Usual in “{label}”": value for label, value in usual.items()}
            | {"Points to": nearest, "The model": "uses it" if pattern["used"] else "goes with it"}
        )
    return pd.DataFrame(rows)


def drove(table: pd.DataFrame, label: str) -> str | None:
    if table.empty or table["Points to"].isna().all():
        return None
    n, total = (table["Points to"] == label).sum(), table["Points to"].count()
    if table["The model"][0] != "uses it":
        return "No one pattern was shown to drive this model. This one goes most with its answers."
    if total == 1:
        way = "points to" if n else "points away from"
        return f"The one pattern that the model is known to use {way} “{label}” here."
    verb = "points" if n == 1 else "point"
    return f"Of the {total} patterns that the model is known to use, {n} {verb} to “{label}” here."


def loudest(found: Prediction) -> list[tuple[float, float]]:
    """The start and length of the stretches with the highest mean probability of the call."""
    assert found.windows is not None
    window_s, own = found.windows.window_s, found.timeline[found.label]
    length, starts = max(_STRETCH_S, window_s), own.index.to_numpy()
    ends = np.searchsorted(starts, starts + length - window_s + 1e-6)
    totals = np.append(0, own.cumsum())
    # A sum, so that a stretch with a rejected window in it loses.
    loudness, chosen = totals[ends] - totals[:-1], list[float]()
    for start in starts[np.argsort(-loudness, kind="stable")]:
        if len(chosen) < _N_STRETCHES and all(abs(start - other) >= length for other in chosen):
            chosen.append(float(start))
    return [(start, min(length, starts[-1] + window_s - start)) for start in chosen]
