"""What stored datasets, runs and studies have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import numpy as np

from eegx.base.arrays import Array
from eegx.base.identifiers import Pseudonyms
from eegx.data.preprocessing.recipe import Recipe
from eegx.workspace.store.folders import open_all
from eegx.workspace.store.integrity import check_content, check_present, read_table, reading
from eegx.workspace.store.records import DatasetFacts, recipe_of

if TYPE_CHECKING:
    import pandas as pd

Value = TypeVar("Value")


class Stored(ABC):
    """Opening one reads a small record; the rest is read when it is asked for."""

    parent_name: ClassVar[str]
    record: Any

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._pseudonyms: Pseudonyms | None = None

    @classmethod
    def all_in(cls, root: Path) -> list[Self]:
        """Those of a workspace that open, newest first."""
        found, _ = open_all(root / cls.parent_name, cls)
        return sorted(found, key=lambda one: (one.record["created"], one.id), reverse=True)

    @property
    @abstractmethod
    def dataset_facts(self) -> DatasetFacts: ...

    @abstractmethod
    def parts(self) -> list[Path]:
        """The files that it must have, beside its record."""

    def check_whole(self) -> None:
        """Refuse it if a file is missing or cut short. This reads almost nothing."""
        check_present(self.folder, self.parts())

    def verify(self) -> None:
        """Refuse it if any file has changed. This reads all of it."""
        self.check_whole()
        check_content(self.folder, self.parts())

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def root(self) -> Path:
        """The workspace."""
        return self.folder.parents[1]

    @cached_property
    def recipe(self) -> Recipe:
        return recipe_of(self.dataset_facts["recipe"])

    @property
    def ch_names(self) -> list[str]:
        return list(self.recipe.ch_names)

    @property
    def positions(self) -> Array:
        return np.array(self.dataset_facts["positions"], dtype=float)

    @property
    def simulated(self) -> bool:
        return self.dataset_facts["simulated"]

    @property
    def dataset_title(self) -> str:
        """The dataset's name, saying that it is simulated where the name does not."""
        name = self.dataset_facts["name"]
        return f"{name} (simulated)" if self.simulated and "simulated" not in name.lower() else name

    @property
    def dataset_caption(self) -> str:
        simulated = " Simulated data, not from real people." if self.simulated else ""
        return f"Dataset: {self.dataset_facts['name']}.{simulated}"

    @abstractmethod
    def anonymised(self) -> Self: ...

    @property
    def has_names(self) -> bool:
        return self._pseudonyms is None

    def with_names(self, identifiers: bool) -> Self:
        return self if identifiers else self.anonymised()

    def conceal(self, value: Value, kind: Any) -> Value:
        return self._pseudonyms.apply(value, kind) if self._pseudonyms else value

    def _without_names(self, windows: "pd.DataFrame", classes: Iterable[str] = ()) -> Self:
        """A copy that replaces the names in ``windows`` in all that it reads, and the dataset's."""
        copy = type(self)(self.folder)
        copy._pseudonyms = Pseudonyms.of(windows, classes)  # noqa: SLF001 (a copy of itself)
        copy.dataset_facts["name"] = str(copy.dataset_facts.get("example") or "unnamed data")
        return copy

    def _table(self, name: str) -> "pd.DataFrame":
        with reading(self.folder, file := f"{name}.parquet"):
            table = read_table(self.folder / file)
        return self._pseudonyms.in_table(table) if self._pseudonyms else table
