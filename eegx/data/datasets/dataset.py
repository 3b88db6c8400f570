"""A dataset: its windows, all that is known of each, and how they came to be."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.parallel import thread_map
from eegx.base.text import listing
from eegx.data.cohort import FORMER_LABEL, Origin
from eegx.data.io.tables import simplify
from eegx.data.preprocessing.cleaning.record import Cleaned
from eegx.data.preprocessing.pipeline import mean_spectrum
from eegx.data.preprocessing.recipe import Recipe
from eegx.data.preprocessing.rejection import REASONS
from eegx.data.windows import Windows

BY_WINDOW = "factor:"
"""Starts the name of a column of the windows' table that holds a factor, such as the event."""
_COUNTS = ("n_windows", "n_rejected", "n_dropped", *REASONS)


@dataclass(frozen=True)
class Dataset:
    all_windows: Windows
    """With the rejected ones; the table's column ``rejected`` gives the reason."""
    recordings: pd.DataFrame
    """A row for each class of each recording: whose it is, its rate, length and window counts."""
    covariates: pd.DataFrame
    """By recording: the other columns of the table that described it, and the pattern's fields."""
    channel_quality: pd.DataFrame
    freqs: Array
    spectra: Array
    """(row of ``recordings``, channel, frequency)."""
    recipe: Recipe
    notes: tuple[str, ...]
    simulated: bool
    credit: str
    origin: Origin | None = None
    label_name: str = FORMER_LABEL
    cleaning: Mapping[str, Cleaned] = field(default_factory=dict)
    """By recording."""
    asked: Mapping[str, Any] | None = None
    """The fields of Preprocessing, before the defaults were settled."""

    @cached_property
    def windows(self) -> Windows:
        return self.all_windows.kept()

    @cached_property
    def factors(self) -> pd.DataFrame:
        return factor_table(self.all_windows.table, self.covariates, self.label_name)


def factor_table(table: pd.DataFrame, covariates: pd.DataFrame, label_name: str) -> pd.DataFrame:
    """All that is known of each window. The label stands under 'label' and under its own name."""
    columns = {name: table[name] for name in ("subject", "session", "recording", "label")}
    of_windows = {
        name.removeprefix(BY_WINDOW): table[name] for name in table if name.startswith(BY_WINDOW)
    }
    of_recordings = dict(covariates.reindex(table.recording).set_axis(table.index).items())
    return pd.DataFrame({label_name: table.label} | of_recordings | of_windows | columns)


def find_factor(factors: pd.DataFrame, name: str) -> str:
    """In any letter case, and 'events' for 'event'."""
    for wanted in (simplify(name), simplify(name).removesuffix("s")):
        if found := [column for column in factors if column == name or simplify(column) == wanted]:
            return str(name if name in found else found[0])
    known = (
        f"{column} ({listing(sorted(map(str, levels)), 3)})" if len(levels) < 7 else str(column)
        for column, values in factors.items()
        if len(levels := set(values.dropna()) - {""}) > 1
    )
    raise EegxError(f"This dataset has no column '{name}'. It has: {', '.join(known)}.")


def recording_table(
    windows: Windows, facts: pd.DataFrame, recipe: Recipe
) -> tuple[pd.DataFrame, Array]:
    """``Dataset.recordings`` and its spectra. Of ``facts``, each recording's first row is used."""
    facts = facts.drop_duplicates("recording").set_index("recording", drop=False)
    fixed = facts.drop(columns=["label", *_COUNTS], errors="ignore").to_dict("index")
    table, rows, kept, seen = windows.table, [], [], set()
    reasons, places = table.rejected.to_numpy(), table.row.to_numpy()
    for (shard, label), own in sorted(table.groupby(["shard", "label"]).indices.items()):
        name, subject = table.recording.iat[own[0]], table.subject.iat[own[0]]
        rejected = {reason: int((reasons[own] == reason).sum()) for reason in REASONS}
        counts = {
            "n_windows": len(own) - sum(rejected.values()),
            "n_rejected": sum(rejected.values()),
            "n_dropped": 0 if name in seen else int(facts.n_dropped[name]),
        }
        rows.append(fixed[name] | {"subject": subject, "label": label} | counts | rejected)
        kept.append((windows.shards[shard], places[own][reasons[own] == ""]))
        seen.add(name)
    spectra = thread_map(lambda one: mean_spectrum(one[0].samples, one[1], recipe), kept)
    return pd.DataFrame(rows), np.array(spectra, dtype=np.float32)
