"""What cleaning did to one recording, as it is stored."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from eegx.preprocessing.cleaning.components import Decomposition


@dataclass(frozen=True)
class Cleaned:
    interpolated: dict[str, str]
    """Each channel, with the reason."""
    removed: list[int] = field(default_factory=list)
    """Components, counted from 0."""
    decomposition: Decomposition | None = None
    key: str = ""
    """A hash of what was decomposed, so that a derived dataset need not do it again."""

    @classmethod
    def restore(cls, stored: dict[str, Any]) -> Self:
        arrays = {
            name: np.array(values) for name, values in (stored["decomposition"] or {}).items()
        }
        found = Decomposition(**arrays) if arrays else None
        return cls(stored["interpolated"], stored["removed"], found, stored["key"])

    @property
    def removed_kinds(self) -> list[str]:
        kinds = self.decomposition.kinds if self.decomposition else []
        return [kinds[number] for number in self.removed]


def uncleaned_path(shard: Path) -> Path:
    """Where a shard's samples from before cleaning are kept."""
    return shard.with_suffix(".uncleaned.npy")
