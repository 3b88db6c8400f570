"""A comparison's tables, which keep the levels of a second factor apart."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from eegx.explain.comparison import designs
from eegx.inspection.comparison.result import Comparison, Pair

TOGETHER = "all together"


def _level_column(found: Comparison) -> str:
    return f"level of {found.by}"


def by_level(found: Comparison, table_of: Callable[[Comparison], pd.DataFrame]) -> pd.DataFrame:
    """The table at each level, and then with the levels together."""
    if not found.by:
        return table_of(found)
    tables = {name: table_of(one) for name, one in (found.levels | {TOGETHER: found}).items()}
    return pd.concat(tables, names=[_level_column(found)]).reset_index(0).reset_index(drop=True)


def tests(found: Comparison, pair: Pair) -> pd.DataFrame:
    table = by_level(found, lambda one: one.every_test(pair))
    if not found.by:
        return table
    tested = designs.interaction(found, pair)
    row = {name: getattr(tested, name) for name in ("low", "high", "t", "df")} | {
        _level_column(found): "{} minus {}".format(*tested.levels),
        "where": "whole head",
        "level": "interaction",
        "difference": tested.estimate,
        "n": tested.n_subjects,
        "p" if "p" in table else "p_pair": tested.p,
        "difference_of": table.difference_of[0],
    }
    return pd.concat([table, pd.DataFrame([row])], ignore_index=True)


def _whole_head(found: Comparison, pair: Pair) -> pd.DataFrame:
    return found.groups.rename(columns={"label": "class"}).assign(
        value=found.head[:, 0], tested=found.is_tested(found.head[:, 0]) & np.isin(found.y, pair)
    )


def subjects(found: Comparison, pair: Pair) -> pd.DataFrame:
    """Each one's value over the whole head, and the tests that it entered."""
    table = by_level(found, lambda one: _whole_head(one, pair))
    if found.by:
        at_a_level = table[_level_column(found)] != TOGETHER
        left_out = table.subject.isin(designs.interaction(found, pair).left_out)
        table["in_interaction"] = table.tested & at_a_level & ~left_out
    if found.against:
        correlated = table.subject.isin(designs.correlation(found, pair).points.index)
        is_whole = table[_level_column(found)] == TOGETHER if found.by else True
        table["in_correlation"] = correlated & is_whole
    return table
