"""The columns that a comparison's design names, checked and turned into numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.text import comma_list
from eegx.data.datasets.dataset import find_factor
from eegx.data.windows import Windows

MOST_LEVELS = 6


@dataclass(frozen=True)
class Factors:
    """Each has a row for each window."""

    classes: list[str]
    adjusted_for: list[str]
    covariates: pd.DataFrame
    """Numbers as they are, and a column of 0 and 1 for each further category. NaN if unknown."""
    by: pd.Series | None
    against: pd.Series | None

    @classmethod
    def of(
        cls,
        windows: Windows,
        table: pd.DataFrame | None,
        adjust: Sequence[str] | str,
        by: str | None,
        against: str | None,
    ) -> Self:
        classes = sorted(set(windows.labels.tolist()))
        adjust = comma_list(adjust) if isinstance(adjust, str) else list(adjust)
        if not (adjust or by or against):
            return cls(classes, [], pd.DataFrame(index=windows.table.index), None, None)
        known = _for_each_window(windows, table)

        def column(name: str) -> pd.Series:
            values = known[find_factor(known, name)]
            return (
                values.astype(float) if values.dtype.kind in "fiub" else values.replace("", np.nan)
            )

        covariates = [column(name) for name in adjust]
        named = [*covariates, *(column(name) for name in (by, against) if name)]
        if len(names := [str(one.name) for one in named]) > len(set(names)):
            raise EegxError("A column is named twice in the design. Give each one role.")
        coded = [_coded(values, windows) for values in covariates]
        return cls(
            classes,
            names[: len(covariates)],
            pd.concat([pd.DataFrame(index=known.index), *coded], axis=1),
            _second_factor(column(by)) if by else None,
            _score(column(against)) if against else None,
        )

    def take(self, rows: Array) -> Self:
        def own(values: pd.Series | None) -> pd.Series | None:
            return None if values is None else values[rows].reset_index(drop=True)

        covariates = self.covariates[rows].reset_index(drop=True)
        return replace(self, covariates=covariates, by=own(self.by), against=own(self.against))

    def complete(self, windows: Windows) -> tuple[Windows, Self, list[str]]:
        """Without the windows that lack a covariate; and the subjects who go with them."""
        if not self.adjusted_for:
            return windows, self, []
        rows = self.covariates.notna().all(axis=1).to_numpy()
        if len(set(windows.labels[rows])) < len(self.classes):
            raise EegxError(
                "A whole class lacks a value for a covariate. Leave that covariate out."
            )
        lost = sorted(set(windows.table.subject) - set(windows.table.subject[rows]))
        return windows[rows], self.take(rows), lost

    def levels(self) -> dict[str, Array]:
        assert self.by is not None
        return {level: (self.by == level).to_numpy() for level in sorted(self.by.dropna().unique())}


def _for_each_window(windows: Windows, table: pd.DataFrame | None) -> pd.DataFrame:
    if table is None:
        raise EegxError("A design needs the table that holds its columns. Give it as factors=.")
    by_subject = table.set_axis(table.index.astype(str))
    if (
        table.index.is_unique
        and by_subject.index.isin(windows.subjects).any()
        and len(table) < len(windows)
    ):
        return by_subject.reindex(windows.subjects).reset_index(drop=True)
    if len(table) != len(windows):
        raise EegxError("Give the factors a row for each window, or index them by subject.")
    return table.reset_index(drop=True)


def _coded(values: pd.Series, windows: Windows) -> pd.DataFrame:
    if values.nunique() < 2:
        raise EegxError(f"{values.name} is the same for everyone. Leave it out of the covariates.")
    if values.dtype.kind == "f":
        return values.to_frame()
    if values.nunique() > max(2, windows.table.subject.nunique() / 3):
        raise EegxError(
            f"{values.name} holds text with {values.nunique()} different values, which is too many "
            "to adjust for. If they are numbers, correct the cells that are not."
        )
    columns = pd.get_dummies(values, str(values.name), ": ", drop_first=True, dtype=float)
    return columns.where(values.notna())


def _second_factor(values: pd.Series) -> pd.Series:
    if not 2 <= values.nunique() <= MOST_LEVELS:
        raise EegxError(
            f"A second factor needs 2 to {MOST_LEVELS} levels, and {values.name} has "
            f"{values.nunique()}. A measurement can be adjusted for, or correlated with."
        )
    return values.map("{:g}".format, "ignore") if values.dtype.kind == "f" else values


def _score(values: pd.Series) -> pd.Series:
    if values.dtype.kind != "f" or values.nunique() < 2:
        raise EegxError(
            f"{values.name} does not hold numbers that vary. Use it as a second factor."
        )
    return values


def by_observation(columns: pd.DataFrame, windows: Windows, groups: pd.DataFrame) -> Array:
    """(observation, column) means over each subject and class's windows."""
    means = columns.groupby([windows.table.subject, windows.table.label]).mean()
    return np.asarray(
        means.reindex(pd.MultiIndex.from_frame(groups[["subject", "label"]])), float
    ).round(12)
