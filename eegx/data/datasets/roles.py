"""Whether a column of the cohort's table follows from the class, or could be mistaken for it."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

from eegx.base.errors import unknown_choice

if TYPE_CHECKING:
    import pandas as pd

OUTCOME, NUISANCE = ROLES = "outcome", "nuisance"
_NUISANCES = re.compile(
    r"\b(ages?|sex|gender|site|cent(re|er)|hospital|clinic|lab|device|amplifier|system|cap|scanner"
    r"|batch|room|operator|technician|dates?|day|time|year|order|session|med\w*|drugs?|dose\w*"
    r"|edu\w*|school\w*|hand\w*|weight|height|bmi|smok\w*|caffeine|sleep|impedance)\b"
)
_OUTCOMES = re.compile(r"\b(diagnos\w*|dx|stage|severity|subtype|outcome|score|scale|grade|cdr)\b")
_MOST_CODES = 5


def usual_role(name: str, values: "pd.Series") -> str:
    """Without a telling name, a column of many numbers is a score, and any other a circumstance."""
    words = re.sub(r"[\W_\d]+|(?<=[a-z])(?=[A-Z])", " ", name).lower()
    if _NUISANCES.search(words) and not _OUTCOMES.search(words):
        return NUISANCE
    is_score = values.dtype.kind in "fi" and values.nunique() > _MOST_CODES
    return OUTCOME if is_score or _OUTCOMES.search(words) or "mmse" in words else NUISANCE


def checked_roles(given: Mapping[str, str], columns: list[str]) -> dict[str, str]:
    """Under the columns' own spelling."""
    known, found = {name.casefold(): name for name in columns} | {n: n for n in columns}, {}
    for name, role in given.items():
        if not (column := known.get(name) or known.get(name.strip().casefold())):
            raise unknown_choice("column", name, columns)
        if role.strip().lower() not in ROLES:
            raise unknown_choice("role", role, ROLES)
        found[column] = role.strip().lower()
    return found
