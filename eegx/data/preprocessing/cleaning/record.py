"""What cleaning did to one recording, as it is stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from eegx.data.preprocessing.cleaning.components import Decomposition

_SAME_MAP = 0.9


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


@dataclass(frozen=True)
class Numbered:
    """The decomposition whose components the user has seen, and means by their numbers."""

    cleaned: Cleaned
    channels: tuple[str, ...]
    """Those that were decomposed."""

    def counterparts(self, found: Decomposition, channels: Sequence[str]) -> dict[int, int]:
        """From each old number to the new component with the same map, where there is one."""
        assert self.cleaned.decomposition
        shared = [name for name in channels if name in self.channels]
        old = self.cleaned.decomposition.patterns[:, [self.channels.index(n) for n in shared]]
        new = found.patterns[:, [channels.index(name) for name in shared]]
        alike = np.abs(np.corrcoef(old, new)[: len(old), len(old) :])
        return {
            a + 1: int(b) + 1
            for a, b in enumerate(alike.argmax(axis=1))
            if alike[a, b] >= _SAME_MAP and alike[:, b].argmax() == a
        }


def uncleaned_path(shard: Path) -> Path:
    """Where a shard's samples from before cleaning are kept."""
    return shard.with_suffix(".uncleaned.npy")
