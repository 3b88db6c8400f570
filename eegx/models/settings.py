"""What the models' settings share."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Protocol

from pydantic import BeforeValidator, Field

from eegx.base.settings import Settings
from eegx.features.bands import BANDS, check_bands

WINDOWS_PER_TREE = 20_000
Standardise = Literal["subject"] | None
TreeCount = Annotated[int, Field(ge=1, le=20_000)]
BandSetting = Annotated[
    dict[str, tuple[float, float]],
    BeforeValidator(check_bands),
    Field(default_factory=lambda: dict(BANDS)),
]


class Form(Protocol):
    """Asks for settings on the Train screen. With no default, a field may be left as 'auto'."""

    def select(
        self, label: str, titles: Mapping[Any, str], default: Any = None, help: str = ""
    ) -> Any: ...

    def number(self, label: str, low: int, high: int, default: int | None = None) -> Any: ...

    def text(self, label: str, default: str) -> str: ...

    def toggle(self, label: str, help: str) -> bool: ...


class ModelSettings(Settings):
    @classmethod
    def ask(cls, form: Form) -> dict[str, Any]:
        """The settings that are worth a field on the Train screen."""
        return {}
