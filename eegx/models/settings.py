"""What the models' settings share."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from eegx.base.settings import Settings
from eegx.features.bands import BANDS, check_bands
from eegx.models.entry import Form

WINDOWS_PER_TREE = 20_000
Standardise = Literal["subject"] | None
TreeCount = Annotated[int, Field(ge=1, le=20_000)]
BandSetting = Annotated[
    dict[str, tuple[float, float]],
    BeforeValidator(check_bands),
    Field(default_factory=lambda: dict(BANDS)),
]


class ModelSettings(Settings):
    @classmethod
    def ask(cls, form: Form) -> dict[str, Any]:
        """The settings that are worth a field on the Train screen."""
        return {}
