"""How long-running work reports where it is."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar, runtime_checkable

Item = TypeVar("Item")

Progress = Callable[[str, float, float], None]
"""Called with the stage's name, the work done and the stage's total."""


Epoch = dict[str, float | None]
"""One pass's ``loss`` and ``validation_accuracy``."""


@runtime_checkable
class ShowsCurves(Protocol):
    """A Progress that can also show how each fit is going."""

    def curve(self, name: str, epochs: Sequence[Epoch]) -> None: ...


def silent(stage: str, done: float, total: float) -> None:
    """Report nothing."""


def track(items: Sequence[Item], stage: str, progress: Progress) -> Iterator[Item]:
    """Yield the items, reporting before the first and after each."""
    progress(stage, 0, len(items))
    for done, item in enumerate(items, start=1):
        yield item
        progress(stage, done, len(items))
