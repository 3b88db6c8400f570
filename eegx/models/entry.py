"""What the rest of eegx knows of a model before loading it."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from typing import TYPE_CHECKING

from eegx.base.errors import EegxError

if TYPE_CHECKING:
    from eegx.models.base import WindowClassifier
    from eegx.models.settings import ModelSettings

DECISION_PATHS = "credit along the trees' decision paths"
FEATURE_OCCLUSION = (
    "the drop in probability when a channel's features are replaced by the classes' averages"
)
NOT_STORED = (
    "This model was supplied from Python. Its run holds the results but neither code nor weights, "
    "so it cannot judge new recordings or gain further analyses, except through the run object "
    "that Workspace.train returned."
)


@dataclass(frozen=True)
class ModelEntry:
    name: str
    """In commands and stored runs."""
    title: str
    summary: str
    relevance: str
    """How it says which channels mattered."""
    location: str = ""
    """Of its class, which is imported only when it is used. Empty for a user's own model."""
    settings_location: str = ""
    """Apart from the model, so that checking settings loads no heavy library."""
    analyses: tuple[str, ...] = ()
    """Those that only this model has."""
    needs: tuple[str, str] | None = None
    """A package that a plain installation lacks, and the extra that brings it."""
    calibration: str = "standardise"
    """The setting that, as 'subject', measures each person against their own recordings."""
    trainable: bool = True
    """If not, stored models of this kind only predict."""

    @property
    def is_stored(self) -> bool:
        return bool(self.location)

    @property
    def missing(self) -> str | None:
        """What to install, if anything."""
        if self.needs is None or find_spec(self.needs[0]):
            return None
        return (
            f"The {self.title} needs the package {self.needs[0]}, which is not installed. In the "
            f"folder of eegx, run: pip install '.[{self.needs[1]}]'"
        )

    def check_installed(self) -> None:
        if self.missing:
            raise EegxError(self.missing)

    def load(self) -> "Callable[..., WindowClassifier]":
        found: Callable[..., WindowClassifier] = pkgutil.resolve_name(self.location)
        return found

    def settings_type(self) -> "type[ModelSettings]":
        found: type[ModelSettings] = pkgutil.resolve_name(self.settings_location)
        return found
