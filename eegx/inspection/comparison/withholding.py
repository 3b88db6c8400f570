"""A design's levels, covariates and scores as they may leave. Every test stays the same."""

from collections.abc import Mapping

import pandas as pd

from eegx.base.disclosure import is_shared, shareable


def level_names(column: str, n_people: Mapping[str, int]) -> list[str]:
    return [
        level if is_shared(column, level, n) else f"withheld value {place}"
        for place, (level, n) in enumerate(n_people.items(), start=1)
    ]


def numbers(values: pd.Series, people: pd.Series) -> pd.Series:
    """Those that may not leave are standardised, and named so."""
    shown = shareable(str(values.name), values, people)
    if shown is not None and shown.count() == values.count():
        return values
    return ((values - values.mean()) / values.std()).rename(f"{values.name}, standardised")


def covariates(table: pd.DataFrame, columns: list[str], people: pd.Series) -> pd.DataFrame:
    """A category of one of the ``columns`` stands in the table as 'column: level'."""
    parts = []
    for place, (name, values) in enumerate(table.items(), start=1):
        if name in columns:
            parts.append(numbers(values, people))
            continue
        column = max((one for one in columns if name.startswith(f"{one}: ")), key=len)
        is_open = is_shared(column, name.removeprefix(f"{column}: "), people[values > 0].nunique())
        parts.append(values if is_open else values.rename(f"{column}: withheld value {place}"))
    return pd.concat(parts, axis=1)
