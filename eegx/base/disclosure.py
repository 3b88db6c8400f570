"""Which values of a cohort's table may leave when the names are withheld.

A value leaves only if it is known to be a measurement, or a category that several people share.
Each function takes the values of one column, and beside them whose they are.
"""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

SEVERAL = 3
WITHHELD = "(withheld)"
"""Stands for the rare values of a column whose other values leave."""

_PERSONAL_HEADING = re.compile(
    r"name|initials|birth|geburt|address|phone|mail|postcode|postal|datum|latitude|longitude"
    r"|\b(id|dob|yob|born|mrn|zip|date|fecha|lat|lon|lng|nr)\b|\w (no|num|number) *$"
)
_MEASURED_HEADING = re.compile(
    r"\b(age|years|months|weeks|days|duration|education|weight|height|bmi|dose|volume|latency|rt"
    r"|score|scale|rating|severity|iq|mmse|moca|cdr|adas|updrs|edss|nihss|bdi|bai|hamd|hdrs|madrs"
    r"|phq|gad|stai|panss)\b|\b(ms|mg|kg|cm|ml|hz) *$"
)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATE_OR_CONTACT = re.compile(
    rf"\d(\W?\d){{4}}|\d[-/.]\d+[-/.]\d|\w@\w|\d\W*{_MONTH}[a-z]*\W*\d|\b{_MONTH}[a-z]*\W*\d{{4}}"
    rf"|\d\W*{_MONTH}(r?uary|ch|il|e|y|ust|t|t?ember|ober)?\b",
    re.I,
)
_DATES = (10_000, 60_000), (19_000_000, 21_000_000)
"""As spreadsheets count them, and as 20240311. A fraction is then the time of day."""


def _words(heading: str) -> str:
    """'PatientID_2' gives 'patient id '."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W\d_]+", " ", heading).lower()


def names_a_measurement(heading: str) -> bool:
    return bool(_MEASURED_HEADING.search(_words(heading)))


def looks_personal(text: str) -> bool:
    """A date, a long number or an e-mail address, which points to people even if they share it."""
    return bool(_DATE_OR_CONTACT.search(text))


def is_shared(heading: str, value: object, n_people: int) -> bool:
    """Whether one value of a column is a category that may leave."""
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    return n_people >= SEVERAL and not (
        _PERSONAL_HEADING.search(_words(heading)) or looks_personal(text)
    )


def count_people(values: "pd.Series", people: "pd.Series") -> "pd.Series":
    """By value. Someone with many recordings counts once, and an empty cell not at all."""
    known = values.notna() & (values != "")
    return people[known].groupby(values[known]).nunique()


def is_measurement(heading: str, values: "pd.Series", people: "pd.Series") -> bool:
    """Case numbers and dates are numbers too, so something must show that these are neither."""
    import pandas as pd

    counts, words = count_people(values, people), _words(heading)
    numbers = pd.to_numeric(counts.index.to_series(), errors="coerce").astype(float)
    if counts.empty or numbers.isna().any() or _PERSONAL_HEADING.search(words):
        return False
    largest, has_fractions = numbers.abs().max(), (numbers % 1 != 0).any()
    if names_a_measurement(heading):
        are_dates = any(numbers.between(*span).all() for span in _DATES)
        return bool(largest < 10_000 or (has_fractions and not are_dates))
    # People tie on a scale, and never in a numbering. One tie can be a code for "unknown".
    has_ties = (counts > 1).sum() >= max(1 if largest < 100 else 2, len(counts) / 10)
    has_ties &= not words.rstrip().endswith("id")
    return bool(largest < 1000 and (has_fractions or has_ties))


def shareable(heading: str, values: "pd.Series", people: "pd.Series") -> "pd.Series | None":
    """The column as it may leave, or None if none of it may."""
    if is_measurement(heading, values, people):
        return values
    counts = count_people(values, people)
    shared = [value for value, n in counts.items() if is_shared(heading, value, n)]
    # Where most values are someone's own, the rest are shared by chance, as a surname is.
    # So is a remark on a few people, as on one family.
    if not shared or counts.loc[shared].sum() < max(counts.sum() / 2, people.nunique() / 3):
        return None
    is_rare = values.isin(counts.index.difference(shared))
    return values.mask(is_rare) if values.dtype.kind in "fiu" else values.mask(is_rare, WITHHELD)


def shareable_columns(table: "pd.DataFrame", people: "pd.Series") -> "pd.DataFrame":
    """``people`` has the table's index."""
    found = {name: shareable(str(name), values, people) for name, values in table.items()}
    return table[[]].assign(**{name: own for name, own in found.items() if own is not None})
