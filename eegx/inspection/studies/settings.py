"""The studies on offer, and their settings."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from eegx.base.errors import EegxError
from eegx.base.settings import Settings

STUDIES = {
    "learning": "How much data do I need?",
    "labels": "How few labels will do?",
    "transfer": "Does a model carry over?",
    "sensors": "How few electrodes do I need?",
}


class StudySettings(Settings):
    kind: Literal["learning", "labels", "transfer", "sensors"]
    split: Literal["subject", "session", "recording", "blocked", "random"] | None = None
    features: Literal["tsg", "bf", "both"] = "both"
    between: Literal["subjects", "sessions"] = "subjects"
    repeats: Annotated[int, Field(ge=1, le=100)] = 2
    subsets: Annotated[int, Field(ge=2, le=10_000)] = 30
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.kind == "transfer" and self.split not in (None, "blocked", "random"):
            raise EegxError(
                "In a transfer study the split divides the target's windows, so it is blocked or "
                "random. Choose subjects or sessions with --between."
            )
        return self
