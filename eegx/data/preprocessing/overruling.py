"""The user's decisions about one recording, and keeping them true when the dataset changes."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any, Self

from pydantic import Field

from eegx.base.errors import EegxError, unknown_choice
from eegx.base.settings import Settings
from eegx.data.channels import spelled_as

LEFT_OUT = "It was left out by the user."
_OPPOSITES = {"bad": "good", "good": "bad", "remove": "keep", "keep": "remove"}


class OverruleError(EegxError):
    """A mistake in a decision. It stops the import, and never costs the recording."""


class Overrule(Settings):
    """What the user has decided about one recording, whatever the cleaning finds."""

    bad: tuple[str, ...] = ()
    good: tuple[str, ...] = ()
    remove: tuple[Annotated[int, Field(ge=1)], ...] = ()
    keep: tuple[Annotated[int, Field(ge=1)], ...] = ()
    """Components are counted from 1, in the decomposition that the dataset holds."""
    use: bool | None = None

    def then(self, later: Self) -> Self:
        """Both sets of decisions. Where they contradict each other, the later one holds."""
        values: dict[str, Any] = {"use": self.use if later.use is None else later.use}
        for key, opposite in _OPPOSITES.items():
            standing = (one for one in getattr(self, key) if one not in getattr(later, opposite))
            values[key] = tuple(dict.fromkeys([*standing, *getattr(later, key)]))
        return self.of(values)

    def respelled(self, channels: Collection[str]) -> Self:
        """With its channels named as the recordings name them."""
        names = {key: spelled_as(getattr(self, key), channels) for key in ("bad", "good")}
        return self.model_copy(update=names)

    def checked(self, recording: str, channels: Collection[str]) -> Self:
        found = self.respelled(channels)
        for name in (*found.bad, *found.good):
            if name not in channels:
                raise OverruleError(f"{recording}: {unknown_choice('channel', name, channels)}")
        if both := {*found.bad} & {*found.good} or {*found.remove} & {*found.keep}:
            raise OverruleError(f"{recording}: {min(both)} is overruled both ways. Choose one.")
        return found


def merged(earlier: Mapping[str, Overrule], later: Mapping[str, Overrule]) -> dict[str, Overrule]:
    return {
        name: earlier.get(name, Overrule()).then(later.get(name, Overrule()))
        for name in {**earlier, **later}
    }
