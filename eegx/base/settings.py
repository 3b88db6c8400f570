"""Validated settings whose errors read like eegx's own."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from eegx.base.errors import EegxError, unknown_choice


class Settings(BaseModel):
    """Immutable settings. A bad value raises EegxError."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise self._explain(error, values) from None

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        return cls(**values)

    @classmethod
    def _explain(cls, error: ValidationError, values: Mapping[str, Any]) -> EegxError:
        faults = error.errors()
        first = faults[0]
        if isinstance(cause := first.get("ctx", {}).get("error"), EegxError):
            return cause
        name = str(first["loc"][0])
        if first["type"] == "extra_forbidden":
            return unknown_choice("setting", name, cls.model_fields)
        if name not in values:
            return EegxError(f"The setting '{name}' is missing. Give it a value.")
        # A union reports once for each of its members.
        reasons = dict.fromkeys(
            fault["msg"].removeprefix("Input should be ").removeprefix("Input should ")
            for fault in faults
            if fault["loc"][:1] == (name,)
        )
        return EegxError(
            f"The setting '{name}' cannot be {values[name]!r}. Expected: {', or '.join(reasons)}."
        )
