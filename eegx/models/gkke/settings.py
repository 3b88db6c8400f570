"""GKKE's settings, and the graphs and kernels that they leave to choose from."""

import itertools
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from eegx.base.errors import EegxError, unknown_choice
from eegx.features.bands import BANDS
from eegx.features.graphs.edges import (
    BROADBAND,
    DEFAULT_BAND,
    GRAPH_MEASURES,
    Edges,
    density_at_percentile,
)
from eegx.features.graphs.kernels import (
    BATCHED,
    KERNEL_HELP,
    KERNEL_TITLES,
    KERNELS,
    NODE_LABELS,
    GraphKernel,
)
from eegx.models.settings import Form, ModelSettings, Standardise

CLASSIFIERS = {"tree": "decision tree", "forest": "random forest", "svc": "support-vector machine"}
DENSITIES = (0.65, 0.4, 0.15)
_PUBLISHED_PERCENTILES = {"corr": 35, "mplv": 25}


@dataclass(frozen=True)
class Candidate:
    edges: Edges
    kernel: GraphKernel


class GKKESettings(ModelSettings):
    measure: str = "auto"
    band: str | None = None
    kernel: str = "auto"
    density: Literal["auto"] | Annotated[float, Field(gt=0, le=1)] = "auto"
    node_labels: Literal["auto", "electrode", "region", "none"] | None = "auto"
    embedding: Literal["kpca", "koopman"] = "kpca"
    n_components: Annotated[int, Field(ge=1, le=150)] = 20
    lag: Annotated[int, Field(ge=1)] = 1
    classifier: Literal["auto", "tree", "forest", "svc"] = "auto"
    class_weight: Literal["auto", "balanced"] | None = "auto"
    preset: Literal["thesis"] | None = None
    engine: Literal["batched", "grakel"] = "batched"
    standardise: Standardise = None

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.kernel != "auto" and self.kernel not in KERNELS:
            raise unknown_choice("kernel", self.kernel, ["auto", *KERNELS])
        if self.measure == "auto" and self.band:
            raise EegxError("A band needs a measure that has bands. Set measure too, as in coh.")
        if self.kernel == "gaussian" and self.density != "auto":
            raise EegxError(
                "The Gaussian kernel keeps every edge's weight, so it takes no density. Leave the "
                "density out, or choose another kernel."
            )
        _ = self.graphs
        return self

    @property
    def graphs(self) -> list[Edges]:
        names = BROADBAND if self.measure == "auto" else [self.measure]
        return [Edges.of(name, self.band) for name in names]

    @property
    def kernel_names(self) -> tuple[str, ...]:
        if self.kernel != "auto":
            return (self.kernel,)
        binary_only = self.preset or self.density != "auto"
        return tuple(name for name in BATCHED if not (binary_only and name == "gaussian"))

    def candidates(self, edges: Edges, name: str, n_channels: int) -> list[Candidate]:
        """Every density and labelling of one kernel that the settings allow."""
        if name == "gaussian":
            return [Candidate(edges, GraphKernel())]
        densities: tuple[float, ...] = DENSITIES
        if self.density != "auto":
            densities = (self.density,)
        elif self.preset:
            percentile = _PUBLISHED_PERCENTILES.get(edges.measure, _PUBLISHED_PERCENTILES["mplv"])
            densities = (density_at_percentile(percentile, n_channels),)
        labellings: tuple[str | None, ...] = (None,)
        if KERNELS[name].labelled and self.node_labels != "auto":
            labellings = (self.node_labels or "none",)
        elif KERNELS[name].labelled:
            labellings = ("none",) if self.preset else tuple(NODE_LABELS)
        return [
            Candidate(edges, GraphKernel(name, density, labels, bool(self.preset), self.engine))
            for density, labels in itertools.product(densities, labellings)
        ]

    @classmethod
    def ask(cls, form: Form) -> dict[str, Any]:
        chosen = {"measure": form.select("Connectivity measure", GRAPH_MEASURES)}
        if chosen["measure"] not in ("auto", *BROADBAND):
            chosen["band"] = form.select("Band", {band: band for band in BANDS}, DEFAULT_BAND)
        kernel = chosen["kernel"] = form.select("Graph kernel", KERNEL_TITLES, help=KERNEL_HELP)
        if kernel not in ("auto", "gaussian"):
            percent = form.number("Pairs kept as edges (%)", 1, 100)
            chosen["density"] = percent if percent == "auto" else percent / 100
            if KERNELS[kernel].labelled:
                chosen["node_labels"] = form.select("Node labels", NODE_LABELS)
        embeddings = {"kpca": "kernel PCA", "koopman": "Koopman (what changes slowly)"}
        chosen["embedding"] = form.select("Embedding", embeddings, "kpca")
        chosen["classifier"] = form.select("Classifier", CLASSIFIERS)
        published = (
            "Uses the edge threshold, unlabelled nodes and second kernel of Nagawara Muralinath "
            "(2025). It usually scores lower."
        )
        if form.toggle("As first published", published):
            chosen["preset"] = "thesis"
        return chosen
