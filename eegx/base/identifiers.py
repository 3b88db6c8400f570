"""Which fields of a result identify people, and replacing them with pseudonyms.

A result declares them in its type, as in ``worst: Subject`` or ``rows: list[tuple[Subject, str]]``.
"""

import dataclasses
import functools
import itertools
import types
import typing
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from string import ascii_uppercase
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    NotRequired,
    Protocol,
    Self,
    TypeVar,
    cast,
    runtime_checkable,
)

import numpy as np
from typing_extensions import is_typeddict

if TYPE_CHECKING:
    import pandas as pd

Value = TypeVar("Value")
COLUMNS = ("subject", "session", "recording")


@dataclass(frozen=True)
class Identifies:
    column: str


Subject = Annotated[str, Identifies("subject")]
Session = Annotated[str, Identifies("session")]
RecordingName = Annotated[str, Identifies("recording")]
NAMED_ROWS = Identifies("rows")
"""Marks a DataFrame whose columns subject, session and recording hold names."""
TRACES = Identifies("traces")
"""Marks an array of EEG samples. A result that has one is shared only on request."""


@runtime_checkable
class HoldsValues(Protocol):
    """A result that holds values of the cohort's table."""

    def without_personal_values(self) -> Self: ...


def holds_traces(kind: type) -> bool:
    hints = typing.get_type_hints(kind, include_extras=True).values()
    return any(TRACES in getattr(hint, "__metadata__", ()) for hint in hints)


@dataclass(frozen=True)
class Pseudonyms:
    by_column: dict[str, dict[str, str]]

    classes: dict[str, str] = field(default_factory=dict)
    """For the few that could name someone. Results do not declare where they hold a class."""

    @classmethod
    def of(cls, table: "pd.DataFrame", personal_classes: Iterable[str] = ()) -> Self:
        """For the names in a table of windows."""
        by_column = {name: _lettered(table.get(name, ()), name.title()) for name in COLUMNS}
        return cls(by_column, _lettered(personal_classes, "Annotation"))

    def of_name(self, column: str, name: str) -> str:
        """A name that the table lacks is hidden all the same."""
        return name and self.by_column[column].get(name, f"Another {column}")

    def in_table(self, table: "pd.DataFrame") -> "pd.DataFrame":
        renamed = {
            column: table[column].map(functools.partial(self.of_name, column))
            for column in COLUMNS
            if column in table
        }
        if self.classes and "label" in table:
            renamed["label"] = table.label.replace(self.classes)
        return table.assign(**renamed)

    def apply(self, value: Value, kind: Any) -> Value:
        """A copy of ``value`` in which every name that its type ``kind`` declares is replaced."""
        return cast(Value, self._replaced(value, kind))

    def _replaced(self, value: Any, kind: Any) -> Any:
        origin, parts = typing.get_origin(kind), typing.get_args(kind)
        if value is None:
            return None
        if origin is Annotated:
            return self._marked(value, parts[0], parts[1:])
        if origin in (typing.Union, types.UnionType, NotRequired):
            return functools.reduce(self._replaced, parts, value)
        if is_typeddict(kind) and isinstance(value, dict):
            hints = typing.get_type_hints(kind, include_extras=True)
            return {key: self._replaced(item, hints.get(key)) for key, item in value.items()}
        if dataclasses.is_dataclass(kind) and type(value) is kind:
            hints = typing.get_type_hints(kind, include_extras=True)
            own = {one.name: getattr(value, one.name) for one in fields(value)}
            copy = replace(value, **{k: self._replaced(v, hints[k]) for k, v in own.items()})
            return copy.without_personal_values() if isinstance(copy, HoldsValues) else copy
        if len(parts) == 2 and isinstance(value, dict):
            return {
                self._replaced(key, parts[0]): self._replaced(item, parts[1])
                for key, item in value.items()
            }
        if parts and isinstance(value, list | tuple):
            kinds = parts if origin is tuple and ... not in parts else itertools.repeat(parts[0])
            return type(value)(map(self._replaced, value, kinds))
        return self._without_classes(value) if self.classes else value

    def _without_classes(self, value: Any) -> Any:
        """A class stands alone, quoted in a sentence, or as the name of a table's row."""
        import pandas as pd

        if isinstance(value, str):
            for name, pseudonym in self.classes.items():
                value = pseudonym if value == name else value.replace(f"“{name}”", f"“{pseudonym}”")
        return value.rename(index=self.classes) if isinstance(value, pd.DataFrame) else value

    def _marked(self, value: Any, kind: Any, marks: Sequence[object]) -> Any:
        if NAMED_ROWS in marks:
            return self.in_table(value)
        for column in COLUMNS:
            if Identifies(column) in marks and isinstance(value, str):
                return self.of_name(column, value)
            if Identifies(column) in marks:
                names = [self.of_name(column, name) for name in value]
                return np.array(names) if isinstance(value, np.ndarray) else names
        return self._replaced(value, kind)


def _lettered(names: Iterable[str], prefix: str) -> dict[str, str]:
    """In the same order as the names, which stored arrays rely on.

    Letters, because 'Subject 13' would be taken for the real Subject13.
    """
    known = sorted(set(names) - {""})
    width = next(n for n in itertools.count(1) if len(ascii_uppercase) ** n >= len(known))
    codes = map("".join, itertools.product(ascii_uppercase, repeat=width))
    return {name: f"{prefix} {code}" for name, code in zip(known, codes, strict=False)}
