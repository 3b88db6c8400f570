"""The CNN's settings."""

from typing import Annotated, Any, Literal

from pydantic import Field

from eegx.models.settings import Form, ModelSettings

SCALINGS = {
    "training": "each channel by its size in the training data",
    "window": "each window by its own size",
    "subject": "each channel by its size in that subject, as in the paper",
}
_FEWEST_STEPS, _FEWEST_STEPS_OF_PATIENCE = 16, 200


class CNNSettings(ModelSettings):
    scaling: Literal["training", "window", "subject"] = "window"
    max_epochs: Annotated[int, Field(ge=1, le=10_000)] = 35
    patience: Literal["auto"] | Annotated[int, Field(ge=1)] = "auto"
    learning_rate: Annotated[float, Field(gt=0, le=1)] = 0.0075
    batch_size: Literal["auto"] | Annotated[int, Field(ge=2)] = "auto"
    noise: Annotated[float, Field(ge=0)] = 0.7
    dropout: Annotated[float, Field(ge=0, lt=1)] = 0.5
    device: Literal["auto", "cpu", "cuda", "mps"] = "auto"

    def batch_for(self, n_examples: int) -> int:
        """The paper's 128, or fewer where an epoch would otherwise be too few steps to learn."""
        if self.batch_size != "auto":
            return self.batch_size
        return min(128, max(16, n_examples // _FEWEST_STEPS))

    def patience_for(self, n_examples: int) -> int:
        """The paper's 10 epochs, or more where those are too few steps to leave a plateau."""
        if self.patience != "auto":
            return self.patience
        return max(10, _FEWEST_STEPS_OF_PATIENCE * self.batch_for(n_examples) // n_examples)

    @classmethod
    def ask(cls, form: Form) -> dict[str, Any]:
        usual = cls()
        passes = "Passes through the data, at most"
        return {
            "scaling": form.select("Scale", SCALINGS, usual.scaling),
            "max_epochs": form.number(passes, 1, 10_000, usual.max_epochs),
        }
